package gen

import (
	"maps"
	"slices"

	"github.com/bucy-go/bucy/gen/internal/staged"
	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/internal/ir"
	"github.com/bucy-go/bucy/internal/plan"
)

// Job is what a kernel does.
type Job string

// The jobs.
const (
	Reduce  Job = "reduce"  // fold a block's rows into an element
	Combine Job = "combine" // the operator of the scans
	Join    Job = "join"    // the same on two slots, for elements too large for private memory
	Maps    Job = "maps"    // turn a suffix into the smoother's affine map
	Filter  Job = "filter"  // write a block's filtered rows
	Smooth  Job = "smooth"  // write a block's smoothed rows
	Blend   Job = "blend"   // scale the proposed change to a path
	Score   Job = "score"   // weigh the model's numbers by their sensitivities

	Survey Job = "survey" // check and bound the formulas of the data

	Likelihood Job = "likelihood" // filter without writing the rows

	// These scan in lanes, with the blocks' elements as their rows.
	Gather     Job = "gather"      // fold a run of elements into one
	GatherMaps Job = "gather-maps" // likewise, of the smoother's affine maps
	Spread     Job = "spread"      // turn each element into the filter at its end
	SpreadBack Job = "spread-back" // turn each into the information from its start on
	SpreadMaps Job = "spread-maps" // turn each affine map into the adjoint at its start

	// These need a plan that Follows.
	ExtendedFilter Job = "extended-filter" // write a block's rows, filtered in order
	Shoot          Job = "shoot"           // linearise the steps about a path, to high order
	Force          Job = "force"           // integrate a linear model's forcing
	Squares        Job = "squares"         // write each cell's squared residual, over its variance, as its weight
	Tilt           Job = "tilt"            // find the linear cost of the marginal objective
)

var writers = map[Job]func(*kernel){
	Reduce: (*kernel).reduce, Combine: (*kernel).operator, Join: (*kernel).join, Maps: (*kernel).maps, Smooth: (*kernel).smooth,
	Filter: func(k *kernel) { k.filter(true) }, Likelihood: func(k *kernel) { k.filter(false) },
	Blend: (*kernel).blend, Score: (*kernel).score, Survey: (*kernel).survey,
	Gather: func(k *kernel) { k.gatherRun(asIs) }, GatherMaps: func(k *kernel) { k.gatherRun(asMap) }, Spread: (*kernel).spread,
	SpreadBack: func(k *kernel) { k.spreadBack(asIs) }, SpreadMaps: func(k *kernel) { k.spreadBack(asMap) },
	ExtendedFilter: (*kernel).extendedFilter, Shoot: (*kernel).shoot, Force: (*kernel).force, Squares: (*kernel).squares, Tilt: (*kernel).tilt,
}

// Jobs lists all that Program can write.
var Jobs = slices.Sorted(maps.Keys(writers))

// Program returns the kernel that does a job.
func Program(p *plan.Plan, job Job) *ir.Program {
	k := &kernel{Builder: ir.NewBuilder(), plan: p, tolerance: tolerances(p), reports: map[int]ir.Place{}}
	for _, structure := range p.Parts {
		k.parts = append(k.parts, &part{
			kernel: k, Part: structure, n: len(structure.States),
			make: staged.Algebra{Builder: k.Builder, Looped: structure.Looped, Pairs: p.Pairs, Shared: p.Shared},
		})
	}
	writers[job](k)
	layout := p.Layout(string(job))
	layout.Operator = job == Combine
	return k.Finish(layout, p.Pairs)
}

// kernel is a program in the making.
type kernel struct {
	*ir.Builder
	plan      *plan.Plan
	tolerance tolerance
	parts     []*part
	reports   map[int]ir.Place
	// row is the current one's number in the block. It is active if the block has
	// that many rows, and arrives if a step leads to it from an earlier row.
	row, active, arrives *expr.Node
}

// part writes the code for one set of coupled states.
type part struct {
	*kernel
	*plan.Part
	make staged.Algebra
	n    int
	// cache is nil unless the part keeps its steps.
	cache *stepCache
	// offered has the matrices that this part has in common with any that it leads, and taken counts those that it has had from its own lead.
	offered []matrix
	taken   int
	// safe gives the stand-ins that caution, whatever the plan's.
	safe bool
}

func (k *kernel) field(f ir.BlockField) *expr.Node {
	return k.Load(ir.Place{Space: ir.Field, ID: int(f)})
}

func cell(space ir.Space, stream, column int) ir.Place {
	return ir.Place{Space: space, ID: stream, At: ir.At(column)}
}

// rows runs body on each row of the block.
func (k *kernel) rows(reverse bool, body func()) {
	for _, p := range k.parts {
		p.cache = p.newStepCache()
	}
	k.Rows(reverse, func(row *expr.Node) {
		k.row, k.active = row, row.Less(k.field(ir.Length))
		k.arrives = k.active.And(k.field(ir.First).LessEq(row))
		body()
	})
	k.row, k.active, k.arrives = k.Const(0), k.Const(1), nil
}

// when returns value where condition holds, and otherwise 0.
func (k *kernel) when(condition, value *expr.Node) *expr.Node {
	return condition.Select(value, k.Const(0))
}

// stepLength returns the time since the row before, which is 0 if none arrives.
func (k *kernel) stepLength() *expr.Node {
	length := k.Load(cell(ir.Row, plan.Times, 0))
	if !k.plan.Lengths {
		length = length.Sub(k.Load(cell(ir.PreviousRow, plan.Times, 0)))
	}
	return k.when(k.arrives, length)
}

func (k *kernel) tablePlace(symbol *expr.Node) ir.Place {
	if symbol.Kind != expr.Parameter {
		return cell(ir.Row, plan.Coefficients, symbol.Index)
	} else if word, own := k.plan.Own[k.plan.Constants[symbol.Index]]; own {
		return slot(ir.Own).Plus(ir.At(word))
	}
	return cell(ir.Constant, 0, symbol.Index)
}

// evaluator returns a function that writes a plan's expression at the given state.
func (k *kernel) evaluator(state func(i int) *expr.Node) func(*expr.Node) *expr.Node {
	return k.evaluatorAt(state, 0, nil)
}

// evaluatorAt takes a step's formulas at a share of the way through it, or in a plan that Follows at the given time.
func (k *kernel) evaluatorAt(state func(i int) *expr.Node, share float64, time func() *expr.Node) func(*expr.Node) *expr.Node {
	var value func(*expr.Node) *expr.Node
	value = k.Copier(func(n *expr.Node) *expr.Node {
		switch {
		case n.Op == expr.Div: // a Jacobian divides by the same thing many times
			return value(n.Args[0]).Mul(k.Const(1).Div(value(n.Args[1])))
		case n.Op != expr.Symbol:
			return nil
		case n.Kind == expr.State:
			return state(n.Index)
		case n.Kind == expr.Time:
			return time()
		case n.Kind == expr.Local:
			return k.datum(k.plan.Data[n.Index], share)
		}
		return k.Load(k.tablePlace(n))
	})
	return value
}

// evaluate returns a table, or zeros of the given shape if it is empty.
func (p *part) evaluate(t plan.Table, rows, cols int, value func(*expr.Node) *expr.Node) matrix {
	if t.IsZero() {
		return p.make.Zero(rows, cols)
	}
	first, inOrder := t.Entries[0], p.Looped
	for i, entry := range t.Entries {
		inOrder = inOrder && entry.Op == expr.Symbol && (entry.Kind == expr.Parameter || entry.Kind == expr.Input) &&
			entry.Kind == first.Kind && entry.Index == first.Index+i
	}
	if inOrder {
		return p.make.Stored(p.tablePlace(first), rows, cols)
	}
	entries := make([]*expr.Node, len(t.Entries))
	for i, entry := range t.Entries {
		entries[i] = value(entry)
	}
	return p.make.FromEntries(rows, cols, entries)
}

// table returns a table that does not depend on the path.
func (p *part) table(t plan.Table, rows, cols int) matrix {
	return p.evaluate(t, rows, cols, p.evaluator(nil))
}

// supplied returns a table that another kernel computed. Past the end of a block it would be arbitrary, and is zero.
func (p *part) supplied(t plan.Table, cols int) matrix {
	return p.table(t, p.n, cols).Map(func(entry *expr.Node) *expr.Node { return p.when(p.active, entry) }).Computed()
}

// pushes returns the part's share of the Pushes stream, likewise.
func (p *part) pushes() matrix {
	return p.gather(p.States, func(i int) *expr.Node { return p.when(p.active, p.Load(cell(ir.Row, plan.Pushes, i))) })
}

// gather returns the column of f's values at the given indices.
func (p *part) gather(indices []int, f func(int) *expr.Node) matrix {
	entries := make([]*expr.Node, len(indices))
	for i, index := range indices {
		entries[i] = f(index)
	}
	return p.make.FromEntries(len(indices), 1, entries)
}

// scatter stores a column of the part's states in the current row of a stream.
func (p *part) scatter(stream int, column matrix) {
	for i, state := range p.States {
		p.Store(cell(ir.Row, stream, state), column.Get(ir.At(i)))
	}
}

func slot(f ir.BlockField) ir.Place { return ir.Place{Space: ir.Slot, ID: int(f)} }

// load reads an element whose A has the given number of columns.
func (p *part) load(from ir.Place, columns int) element {
	a, b, c, eta, j := p.Offsets()
	stored := func(offset, cols int) matrix { return p.make.Stored(from.Plus(ir.At(offset)), p.n, cols) }
	return element{
		A:   whole(stored(a, p.n).Corner(p.n, columns).Computed()),
		b:   stored(b, 1).Computed(),
		C:   stored(c, p.n).Symmetrised(),
		eta: stored(eta, 1).Corner(columns, 1).Computed(),
		J:   stored(j, p.n).Corner(columns, columns).Symmetrised(),
	}
}

func (p *part) store(to ir.Place, e element) {
	a, b, c, eta, j := p.Offsets()
	for i, m := range e.matrices() {
		start := to.Plus(ir.At([]int{a, b, c, eta, j}[i]))
		if square := i%2 == 0; !square || m.Cols == p.n {
			m.StoreAt(start)
			continue
		}
		for row := range m.Rows { // a filter's state fills only a corner
			m.Row(ir.At(row)).StoreAt(start.Plus(ir.At(row * p.n)))
		}
	}
}

func (p *part) identity() element {
	square, column := p.make.Zero(p.n, p.n), p.make.Zero(p.n, 1)
	return element{whole(p.make.Identity(p.n).Computed()), column, square, column, square}
}

// openReports starts the given words of the block's report at 0. The function
// returned writes them out.
func (k *kernel) openReports(words ...int) (closeReports func()) {
	for _, word := range words {
		k.reports[word] = k.NewVariable(k.Const(0))
	}
	k.row, k.active = k.Const(0), k.Const(1)
	return func() {
		for _, word := range words {
			k.Store(cell(ir.Report, 0, word), k.Load(k.reports[word]))
		}
	}
}

// report changes a word of the report, if this kernel keeps that word.
func (k *kernel) report(word int, change func(old *expr.Node) *expr.Node) {
	if variable, kept := k.reports[word]; kept {
		old := k.Load(variable)
		if changed := change(old); changed != old {
			k.Store(variable, changed)
		}
	}
}

// reportRowUnless notes the current row in a word of the report where fine is false.
func (k *kernel) reportRowUnless(word int, fine *expr.Node) {
	k.report(word, func(old *expr.Node) *expr.Node {
		if word == plan.Contradiction { // the user is told of the first
			return fine.Or(k.Const(0).Less(old)).Select(old, k.row.Add(k.Const(1)))
		}
		return fine.Select(old, k.row.Add(k.Const(1)))
	})
}

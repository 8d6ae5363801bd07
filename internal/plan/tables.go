package plan

import (
	"slices"

	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/internal/sde"
)

// Collocates reports whether the iterated smoother has to linearise the steps
// about the path, there being no exact step.
func Collocates(system *sde.System, euler bool) bool {
	return euler || !system.ExactSteps()
}

// New returns the plan for a model, all but its Taylor series.
func New(system *sde.System, settings Settings) *Plan {
	p := &Plan{
		Settings: settings, Graph: expr.NewGraph(), Own: map[Source]int{}, Parts: Split(system), Angles: system.Angles,
		States: len(system.States), Measurements: len(system.Measurements), Inputs: len(system.Inputs),
		Continuous: system.Continuous && !settings.Iterated, Densities: system.Continuous,
		Collocated: settings.Iterated && Collocates(system, settings.Euler), Opaque: system.Symbolic == nil,
	}
	if p.place(); p.Alike {
		FindLeads(system, p.Parts)
	}
	t := newTabulator(p, system)
	for _, part := range p.Parts {
		t.part = part
		t.jumps()
		t.steps()
		t.nodes()
		t.priors()
	}
	if p.Sensitivities == ForTilt {
		t.placeCurved()
	}
	p.Divergence = p.Graph.Const(0)
	if p.Iterated {
		p.Blend = p.Constant(Source{Quantity: Blend})
	}
	if len(system.Densities()) > 0 {
		p.Caution = p.Constant(Source{Quantity: Caution})
	}
	if t.diverges() {
		t.part = &Part{}
		p.Divergence = t.formulas(Divergence, []int{0}, []int{0}).Entries[0]
	}
	return p
}

// diverges reports whether the cost has the divergence term.
func (t *tabulator) diverges() bool {
	return t.Collocated && !t.Energy && !t.Follows && t.system.Drift.Nonlinear
}

type tabulator struct {
	*Plan
	system *sde.System
	part   *Part
	// symbolic holds the model's expression for each quantity that has one.
	symbolic [quantities][]*expr.Node
	// shared holds the symbol that stands for an expression of a step, and of a node.
	shared  [2]map[*expr.Node]*expr.Node
	formula [2]func(*expr.Node) *expr.Node
	atZero  func(*expr.Node) *expr.Node
}

func newTabulator(p *Plan, system *sde.System) *tabulator {
	t := &tabulator{Plan: p, system: system, shared: [2]map[*expr.Node]*expr.Node{{}, {}}}
	if s := system.Symbolic; s != nil {
		t.symbolic = [quantities][]*expr.Node{
			Drift: s.Drift, F: s.DriftJacobian, Q: s.Diffusion, Divergence: {s.Divergence},
			Gradient: s.DivergenceGradient, Measure: s.Measure, H: s.MeasureJacobian, R: s.Noise,
		}
	}
	scratch := expr.NewGraph()
	t.atZero = scratch.Copier(func(n *expr.Node) *expr.Node {
		if n.Op != expr.Symbol {
			return nil
		} else if n.Kind == expr.State {
			return scratch.Const(0)
		}
		return scratch.Symbol(n.Kind, n.Index)
	})
	t.formula[0], t.formula[1] = t.hoister(StepHoisted, &p.StepHoisted), t.hoister(NodeHoisted, &p.NodeHoisted)
	return t
}

func varies(n *expr.Node) bool { return n.Uses.Has(expr.Time) || n.Uses.Has(expr.Input) }

func (t *tabulator) symbol(s Source, varies bool) *expr.Node {
	if varies {
		return t.Column(s)
	}
	return t.Constant(s)
}

// side is 0 for a quantity of a step and 1 for one of a node.
func side(q Quantity) int {
	if q < Measure {
		return 0
	}
	return 1
}

func (t *tabulator) stride(q Quantity) int {
	switch q {
	case F, Q, G, H, PriorCovariance:
		return t.States
	case R:
		return t.Measurements
	default:
		return 1
	}
}

func (t *tabulator) table(q Quantity, rows, cols []int, entry func(Source) *expr.Node) Table {
	table := Table{Rows: len(rows), Cols: len(cols)}
	for i, row := range rows {
		for j, col := range cols {
			if symmetric := q == Q || q == G || q == R || q == PriorCovariance; symmetric && j < i && !t.part.Looped {
				table.Entries = append(table.Entries, table.Entries[j*len(cols)+i])
			} else {
				table.Entries = append(table.Entries, entry(Source{q, row*t.stride(q) + col}))
			}
		}
	}
	return table
}

// dense gives every entry a symbol of its own, in order, so that loops can index them.
func (t *tabulator) dense(q Quantity, rows, cols []int, varies bool) Table {
	return t.table(q, rows, cols, func(s Source) *expr.Node { return t.symbol(s, varies) })
}

func (t *tabulator) dependence(q Quantity) sde.Dependence {
	switch q {
	case Q:
		return t.system.Diffusion
	case Measure, H:
		return t.system.Measure
	case R:
		return t.system.Noise
	default:
		return t.system.Drift
	}
}

// coefficients tabulates a quantity that does not depend on the state, or one that does at x = 0.
func (t *tabulator) coefficients(q Quantity, rows, cols []int) Table {
	if t.system.Symbolic == nil {
		d := t.dependence(q)
		return t.dense(q, rows, cols, d.Time || d.Inputs)
	}
	model := func(s Source) *expr.Node { return t.atZero(t.symbolic[q][s.Index]) }
	if entries := t.table(q, rows, cols, model).Entries; t.part.Looped && len(entries) > 2*t.States {
		if zeros := count(entries, func(n *expr.Node) bool { return n.Is(0) }); zeros < len(entries)-2*len(rows) {
			// A formula for each entry of a large table would take too long to compile.
			const mostFormulas = 256
			if changes := slices.ContainsFunc(entries, varies); !changes || !t.evaluatesData() || len(entries)-zeros > mostFormulas {
				return t.dense(q, rows, cols, changes)
			}
		}
	}
	return t.table(q, rows, cols, func(s Source) *expr.Node {
		n := model(s)
		switch {
		case n.Is(0):
			return t.Graph.Const(0)
		case t.Scaled():
			return t.symbol(s, varies(n))
		case n.Is(1) && (q == F || q == H):
			return t.Graph.Const(1)
		case n.Op == expr.Const && q != F: // noise levels that happen to be equal are no structure
			return t.Constant(s)
		case t.shared[side(q)][n] != nil:
		case varies(n):
			t.shared[side(q)][n] = t.formulaOf(s, n)
		default:
			t.shared[side(q)][n] = t.Constant(s)
		}
		return t.shared[side(q)][n]
	})
}

func count(nodes []*expr.Node, holds func(*expr.Node) bool) int {
	n := 0
	for _, node := range nodes {
		if holds(node) {
			n++
		}
	}
	return n
}

// formulas tabulates a quantity as a function of the path. The host computes
// those of a model made of Go functions.
func (t *tabulator) formulas(q Quantity, rows, cols []int) Table {
	if t.Opaque && t.Follows {
		return Table{}
	} else if t.Opaque {
		return t.dense(q, rows, cols, true)
	}
	return t.table(q, rows, cols, func(s Source) *expr.Node { return t.formula[side(q)](t.symbolic[q][s.Index]) })
}

var column = []int{0}

func (t *tabulator) steps() {
	part, states := t.part, t.part.States
	if t.Collocated {
		t.stepsAboutPath()
		return
	}
	part.Q, part.F = t.coefficients(Q, states, states), t.coefficients(F, states, states)
	t.bound(Q, part.Q)
	t.bound(F, part.F)
	if part.Timed = t.Forced && t.timed(); part.Timed {
		part.Drift = t.zeros(states, column)
	} else {
		part.Drift = t.coefficients(Drift, states, column)
	}
	for i, drift := range part.Drift.Entries {
		if byRow(drift) {
			part.Forced = append(part.Forced, i)
		}
	}
	h, r := t.system.Measure, t.system.Noise
	observationVaries := t.Continuous && (t.Gaps || h.Time || h.Inputs || r.Time || r.Inputs)
	part.Varying = part.F.Varies() || part.Q.Varies() || observationVaries
	if part.Varying {
		first := Term{A: part.F, B: part.Drift, C: part.Q}
		if t.Continuous {
			first.Eta, first.J = t.observation(Info, states, column), t.observation(G, states, states)
		}
		part.Terms = []Term{first}
	}
}

// observation tabulates G or Info, with its low words if the arithmetic can hold them.
func (t *tabulator) observation(q Quantity, rows, cols []int) Table {
	if !t.Pairs || t.Bits == 32 {
		return t.dense(q, rows, cols, true)
	}
	return t.table(q, rows, cols, func(s Source) *expr.Node { return t.Column(s).Add(t.Column(Source{q.low(), s.Index})) })
}

func (t *tabulator) nodes() {
	part, states, measured := t.part, t.part.States, t.part.Measurements
	if t.Continuous && part.Varying {
		return
	}
	part.R = t.coefficients(R, measured, measured)
	if !t.Iterated {
		part.H = t.coefficients(H, measured, states)
		if !t.Scaled() { // otherwise the host takes r out of y
			part.Measure = t.coefficients(Measure, measured, column)
		}
		return
	}
	part.Measure, part.H = t.formulas(Measure, measured, column), t.formulas(H, measured, states)
	part.Penalty = t.dense(Penalty, states, column, false)
	t.standIns()
}

func (t *tabulator) standIns() {
	formula := t.formula[side(Measure)]
	for k := range t.part.StandIns {
		s := &t.part.StandIns[k]
		s.Cost, s.Deviance, s.Pull, s.Bend = formula(s.model.Cost), formula(s.model.Deviance), formula(s.model.Pull), formula(s.model.Bend)
		if s.Slopes = t.table(Measure, t.part.States, column, func(at Source) *expr.Node { return formula(s.model.Slopes[at.Index]) }); s.Second {
			t.secondDraws++
		}
	}
}

// jumps tabulates them for float64 alone, as a step that has no length still needs the inputs of the row before.
func (t *tabulator) jumps() {
	if !t.system.Jumps() {
		return
	}
	part, s := t.part, t.system.Symbolic
	formula := t.dataCopier(StepInput, StepTime, t.hoist(StepHoisted, &t.StepHoisted))
	part.Jump = t.table(Drift, part.States, column, func(at Source) *expr.Node {
		if t.Iterated {
			return formula(s.Jump[at.Index])
		}
		return formula(t.atZero(s.Jump[at.Index]))
	})
	part.JumpSlopes = t.table(F, part.States, part.States, func(at Source) *expr.Node { return formula(s.JumpJacobian[at.Index]) })
}

func (t *tabulator) priors() {
	part, states := t.part, t.part.States
	if t.Iterated || t.Sensitivities == ForScore {
		part.PriorMean = t.dense(PriorMean, states, column, false)
		part.PriorCovariance = t.dense(PriorCovariance, states, states, false)
	}
	if part.Diffuse > 0 && !t.Collocated && t.turns() {
		part.Floor = t.dense(Floor, states[:part.Columns], column, false)
	}
}

// turns reports whether two of the part's states drive each other, as in an oscillator.
func (t *tabulator) turns() bool {
	n, F := len(t.part.States), t.part.F.Entries
	for k, entry := range F {
		if k/n != k%n && !entry.Is(0) && !F[k%n*n+k/n].Is(0) {
			return true
		}
	}
	return false
}

package plan

import (
	"slices"

	"github.com/bucy-go/bucy/internal/expr"
)

// Formulas lists what the kernels work out from the data.
type Formulas struct {
	// Data has what each Local symbol stands for.
	Data []Datum
	// OfSteps has the formulas that belong to a step. They are 0 where it has no length.
	OfSteps []*expr.Node
	// Bounded has those that are entries of F or Q, whose size sets the length of a short step.
	Bounded []Bounded
}

// Datum is a number that a kernel reads where it lies.
type Datum struct {
	Kind DatumKind
	// Input is the column, for the kinds that are inputs.
	Input int
}

// DatumKind says which number a Datum is.
type DatumKind int

// The kinds of Datum. A step has the inputs of the row before it, and the time at which it is linearised.
const (
	NodeInput DatumKind = iota
	NodeTime
	StepInput
	StepTime
	StepLength
	// StepMiddle is where a switch in t is read for the whole step, which ends at any that there are.
	StepMiddle
	// A Magnus step mixes the coefficients at two times, of which one is beyond its ends.
	NearTime
	FarTime
)

// The two Gauss points of a pair of Magnus steps are GaussOffset steps either side of its
// middle. A step's coefficients are those at the nearer, moved FarShare of the way to the other's.
const (
	GaussOffset = 0.57735026918962576451 // the root of a third
	FarShare    = 0.5 - GaussOffset
)

// Bounded is a formula, and the coefficient that it gives.
type Bounded struct {
	Source
	Formula *expr.Node
}

// FirstBound is the word of the Survey kernel's report from which it gives the largest size of each Bounded.
const FirstBound = Doubt + 1

// byRow reports whether a plan's expression reads the row, other than for the path.
func byRow(n *expr.Node) bool { return n.Uses.Has(expr.Input) || n.Uses.Has(expr.Local) }

// evaluatesData reports whether the kernels can take the inputs and the time as they are.
// Float32 would round them before any formula saw them.
func (t *tabulator) evaluatesData() bool { return !t.Opaque && t.Bits == 64 }

func (p *Plan) datum(d Datum) *expr.Node {
	if !slices.Contains(p.Data, d) {
		p.Data = append(p.Data, d)
	}
	return p.Graph.Symbol(expr.Local, slices.Index(p.Data, d))
}

// hoister returns a copier that leaves to the host what needs neither the state nor the
// row, and all that needs no state if the kernels cannot evaluate it.
func (t *tabulator) hoister(q Quantity, hoisted *[]*expr.Node) func(*expr.Node) *expr.Node {
	hoist := t.hoist(q, hoisted)
	atNode, atStep, atMiddle := t.dataCopier(NodeInput, NodeTime, hoist), t.dataCopier(StepInput, StepTime, hoist), t.dataCopier(StepInput, StepMiddle, hoist)
	if t.Magnus {
		near, far := t.dataCopier(StepInput, NearTime, hoist), t.dataCopier(StepInput, FarTime, hoist)
		atStep = func(n *expr.Node) *expr.Node {
			if !n.Uses.Has(expr.Time) {
				return near(n)
			}
			return near(n).Add(far(n).Sub(near(n)).Scale(FarShare))
		}
	}
	return t.Graph.Copier(func(n *expr.Node) *expr.Node {
		switch {
		case t.Follows && q == StepHoisted && n.Uses.Has(expr.Time):
			if n.Op == expr.Symbol {
				return t.Graph.Symbol(expr.Time, 0)
			} else if n.Steps() && !n.Uses.Has(expr.State) {
				return atMiddle(n)
			}
		case n.Op.IsTruth(): // which a table of numbers cannot hold
		case n.Uses.Has(expr.State):
			if n.Op == expr.Symbol {
				return t.Graph.Symbol(expr.State, n.Index)
			}
		case !varies(n) || !t.evaluatesData():
			return hoist(n)
		case q == StepHoisted: // an input may be missing where no time passes
			zero := t.Graph.Const(0)
			formula := zero.Less(t.datum(Datum{Kind: StepLength})).Select(atStep(n), zero)
			t.OfSteps = append(t.OfSteps, formula)
			return formula
		default:
			return atNode(n)
		}
		return nil
	})
}

func (t *tabulator) hoist(q Quantity, hoisted *[]*expr.Node) func(*expr.Node) *expr.Node {
	return func(n *expr.Node) *expr.Node {
		*hoisted = append(*hoisted, n)
		return t.symbol(Source{q, len(*hoisted) - 1}, varies(n))
	}
}

// dataCopier returns a copier for a kernel that reads the inputs and the time itself.
func (t *tabulator) dataCopier(input, time DatumKind, hoist func(*expr.Node) *expr.Node) (rebuild func(*expr.Node) *expr.Node) {
	rebuild = t.Graph.Copier(func(n *expr.Node) *expr.Node {
		switch {
		case n.Op == expr.Symbol && n.Kind == expr.State:
			return t.Graph.Symbol(expr.State, n.Index)
		case n.Op.IsTruth() || n.Uses.Has(expr.State):
		case !varies(n):
			return hoist(n)
		case n.Op == expr.Symbol && n.Kind == expr.Input:
			return t.datum(Datum{input, n.Index})
		case n.Op == expr.Symbol:
			return t.datum(Datum{Kind: time})
		case n.Op == expr.Sin || n.Op == expr.Cos || n.Op == expr.Tan:
			angle := rebuild(n.Args[0])
			return expr.ExactZeros(t.Graph.Apply(n.Op, angle), angle)
		}
		return nil
	})
	return rebuild
}

// formulaOf returns a coefficient that varies, as a formula if the kernels can evaluate it.
func (t *tabulator) formulaOf(s Source, n *expr.Node) *expr.Node {
	if !t.evaluatesData() {
		return t.Column(s)
	}
	return t.formula[side(s.Quantity)](n)
}

// bound asks for the size of each formula in a part's F or Q.
func (t *tabulator) bound(q Quantity, table Table) {
	for k, entry := range table.Entries {
		if entry.Uses.Has(expr.Local) {
			source := Source{q, t.part.States[k/table.Cols]*t.States + t.part.States[k%table.Cols]}
			t.Bounded = append(t.Bounded, Bounded{source, entry})
		}
	}
}

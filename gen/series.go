package gen

import (
	"math"
	"slices"

	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/internal/linalg"
	"github.com/bucy-go/bucy/internal/plan"
	"github.com/bucy-go/bucy/internal/sde"
)

// With constant coefficients a step's element is a power series in its length,
// whose terms the host computes once. A kernel then spends n^2 and not n^3 on
// each order.

// varyingOrder is the order of a series that the kernel computes for each step.
const varyingOrder = 8

// seriesShape returns the order, and the largest product of rate and step, at
// which a series is exact to the working precision.
func seriesShape(p *plan.Plan, part *plan.Part) (order int, reach float64) {
	order, reach = 14, 1.0/4
	if part.Varying {
		order, reach = varyingOrder, 1.0/32
	}
	if p.Continuous { // the Riccati equation has poles, so its terms fall more slowly
		reach /= 2
	}
	switch {
	case p.Bits == 64 && p.Pairs:
		reach /= 64
	case p.Bits == 32 && !p.Pairs && part.Varying:
		reach *= 8
	case p.Bits == 32 && !p.Pairs:
		order = 7
	}
	return order, reach
}

// Plan returns the complete plan of a model's kernels.
func Plan(system *sde.System, settings plan.Settings) *plan.Plan {
	p := plan.New(system, settings)
	if p.Collocated {
		return p
	}
	p.Group(system)
	c := newClassifier(p)
	for i, part := range p.Parts {
		for _, stepped := range part.Stepped() {
			c.classify(stepped)
			if len(stepped.Rates.Entries) > 0 { // so that the part checks for decay
				part.Rates = stepped.Rates
			}
		}
		if p.Continuous && !p.Euler {
			part.Recall = plan.Table{Rows: 1, Cols: 1, Entries: []*expr.Node{p.Constant(plan.Source{Quantity: plan.Recall, Index: i})}}
		}
	}
	return p
}

// numericTerms returns a part's series in the variable rate times step.
func numericTerms(p *plan.Plan, part *plan.Part, v *plan.Numbers, rate float64, order int) []parameters[numeric] {
	n, drivers := len(part.States), 1+len(part.Forced)
	observed := drivers
	if p.Continuous {
		drivers += len(part.Measurements)
	}
	observation := func(q plan.Quantity, k int) linalg.Pair {
		if p.Scaled() { // a change of units leaves out the low words, and float32 has no use for them
			return linalg.Pair{High: v[q][k] / rate}
		}
		return v.Pair(q, k).Div(linalg.Pair{High: rate})
	}
	// Straight-line code needs the low words to tell which terms are exact literals.
	pairs := !part.Looped || p.Pairs && p.Bits == 64
	room := func(cols int) numeric { return newNumeric(n, cols, pairs) }
	F, Q, G, c, g, identity := room(n), room(n), room(n), room(drivers), room(drivers), room(n)
	for i, row := range part.States {
		identity.high[i*n+i] = 1
		for j, col := range part.States {
			k := row*p.States + col
			F.high[i*n+j], Q.high[i*n+j] = v[plan.F][k]/rate, v[plan.Q][k]/rate
			if p.Continuous {
				G.set(i*n+j, observation(plan.G, k))
			}
		}
		if forced := slices.Index(part.Forced, i); forced >= 0 {
			c.high[i*drivers+1+forced] = 1 / rate
		} else {
			c.high[i*drivers] = v[plan.Drift][row] / rate
		}
		for j := range drivers - observed {
			g.set(i*drivers+observed+j, observation(plan.Gain, row*p.Measurements+part.Measurements[j]))
		}
	}
	square, columns := numeric{rows: n, cols: n}, numeric{rows: n, cols: drivers}
	return taylor(
		coefficients[numeric]{F: F.finished(), c: c.finished(), Q: Q.finished(), g: g.finished(), G: G.finished()},
		parameters[numeric]{A: identity, b: columns, C: square, eta: columns, J: square}, order)
}

func (p parameters[M]) list() []M { return []M{p.A, p.b, p.C, p.eta, p.J} }

// FillSeries computes the Rates and Terms of v from its other quantities, which
// for a part with varying coefficients must be bounds on their size. The step
// is a typical one, and stands in where the coefficients give no time scale.
func FillSeries(p *plan.Plan, v *plan.Numbers, step float64) {
	v[plan.Rates], v[plan.Terms], v[plan.TermsLow] = nil, nil, nil
	for _, part := range p.Parts {
		for _, stepped := range part.Stepped() {
			rate, longest := timeScale(p, stepped, v, step)
			v[plan.Rates] = append(v[plan.Rates], rate, longest)
			if !stepped.Varying && !p.Collocated {
				appendTerms(v, stepped.Terms, numericTerms(p, stepped, v, rate, len(stepped.Terms)))
			}
		}
	}
}

// timeScale returns the unit of a part's series, and the longest step that it covers in that unit.
func timeScale(p *plan.Plan, part *plan.Part, v *plan.Numbers, step float64) (rate, longest float64) {
	if len(part.Rates.Entries) == 0 {
		return 1, math.MaxFloat32
	}
	rate, longest = v.Rate(part.States), math.MaxFloat32
	if part.Varying && len(part.States) > varyingOrder/2 {
		rate = max(rate, 1/step) // a long chain of integrators outlasts the series
	}
	if rate == 0 && !part.Varying && len(part.Terms) < 2*len(part.States)-1 {
		// The chain may outlast the series. Spread over 256 short steps, the 511 orders
		// of the longest leave more than 24 to any one with a weight of only 1e-16.
		rate = 64 / step
	}
	if rate > 0 {
		_, longest = seriesShape(p, part)
	} else {
		rate = 1 / step
	}
	exact := linalg.PowerOfTwo(rate)
	return exact, min(longest*exact/rate, math.MaxFloat32)
}

// appendTerms adds the matrices of a series that have a table.
func appendTerms(v *plan.Numbers, terms []plan.Term, series []parameters[numeric]) {
	words := 0
	for _, term := range terms {
		for _, table := range tablesOf(term) {
			words += table.Rows * table.Cols
		}
	}
	at := len(v[plan.Terms])
	v[plan.Terms] = append(v[plan.Terms], make([]float64, words)...)
	v[plan.TermsLow] = append(v[plan.TermsLow], make([]float64, words)...)
	for k, term := range terms {
		for i, m := range series[k].list() {
			table := tablesOf(term)[i]
			size := table.Rows * table.Cols
			copy(v[plan.Terms][at:][:size], m.high)
			copy(v[plan.TermsLow][at:][:size], m.low)
			at += size
		}
	}
}

func tablesOf(t plan.Term) [5]plan.Table { return [5]plan.Table{t.A, t.B, t.C, t.Eta, t.J} }

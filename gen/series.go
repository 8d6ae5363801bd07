package gen

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/internal/linalg"
	"github.com/bucy-go/bucy/internal/plan"
	"github.com/bucy-go/bucy/internal/sde"
)

// With constant coefficients a step's element is a power series in its length,
// whose terms the host computes once. A kernel then spends n^2 and not n^3 on
// each order. Which terms are zero, literal or equal is found by computing the
// series for two sets of random coefficients of the model's structure.

// mostExtraOrders bounds the orders added for entries that start late in the series.
const mostExtraOrders = 10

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
	draws := [2]*plan.Numbers{draw(p, 1), draw(p, 2)}
	c := classifier{Plan: p, known: map[[2]float64]*expr.Node{}}
	for i, part := range p.Parts {
		ends := p.Euler || !part.Varying && draws[0].Rate(part.States) == 0
		if !ends {
			part.Rates = c.rates(i)
		}
		if !part.Varying {
			c.series(part, draws, ends, slices.IndexFunc(p.Parts, func(q *plan.Part) bool {
				return slices.Equal(q.Rates.Entries, part.Rates.Entries)
			}))
		}
		if p.Continuous && !p.Euler {
			part.Recall = plan.Table{Rows: 1, Cols: 1, Entries: []*expr.Node{p.Constant(plan.Source{Quantity: plan.Recall, Index: i})}}
		}
	}
	return p
}

// draw returns random coefficients with the plan's zeros, ones and repeats.
func draw(p *plan.Plan, seed uint64) *plan.Numbers {
	random, symbols := rand.New(rand.NewPCG(seed, 0)), map[*expr.Node]float64{}
	n, m := p.States, p.Measurements
	numbers := plan.NewNumbers(n, m)
	fill := func(q plan.Quantity, table plan.Table, rows, cols []int, stride int) {
		for k, entry := range table.Entries {
			if _, drawn := symbols[entry]; !drawn {
				symbols[entry] = 0.5 + random.Float64()
			}
			if entry.Op == expr.Const {
				symbols[entry] = entry.Value
			}
			numbers[q][rows[k/table.Cols]*stride+cols[k%table.Cols]] = symbols[entry]
		}
	}
	for _, part := range p.Parts {
		fill(plan.Drift, part.Drift, part.States, []int{0}, 1)
		fill(plan.F, part.F, part.States, part.States, n)
		fill(plan.Q, part.Q, part.States, part.States, n)
		fill(plan.H, part.H, part.Measurements, part.States, n)
		fill(plan.R, part.R, part.Measurements, part.Measurements, m)
	}
	if p.Continuous {
		for j := range m {
			numbers[plan.R][j*m+j] += 2 * float64(m) // positive definite
		}
		numbers.Observe(make([]float64, m), nil, make([]linalg.Pair, m*(m+n)))
	}
	return numbers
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
	square := func() numeric { return newNumeric(n, n) }
	m := coefficients[numeric]{F: square(), Q: square(), G: square(), c: newNumeric(n, drivers), g: newNumeric(n, drivers)}
	identity := parameters[numeric]{A: square(), b: newNumeric(n, drivers), C: square(), eta: newNumeric(n, drivers), J: square()}
	for i, row := range part.States {
		identity.A.entries[i*n+i].High = 1
		for j, col := range part.States {
			k := row*p.States + col
			m.F.entries[i*n+j].High, m.Q.entries[i*n+j].High = v[plan.F][k]/rate, v[plan.Q][k]/rate
			m.G.entries[i*n+j] = observation(plan.G, k)
		}
		if forced := slices.Index(part.Forced, i); forced >= 0 {
			m.c.entries[i*drivers+1+forced].High = 1 / rate
		} else {
			m.c.entries[i*drivers].High = v[plan.Drift][row] / rate
		}
		for j := range drivers - observed {
			m.g.entries[i*drivers+observed+j] = observation(plan.Gain, row*p.Measurements+part.Measurements[j])
		}
	}
	return taylor(m, identity, order)
}

func (p parameters[M]) list() []M { return []M{p.A, p.b, p.C, p.eta, p.J} }

// classifier turns two draws of the terms into tables.
type classifier struct {
	*plan.Plan
	known map[[2]float64]*expr.Node
	next  int // the index among all parts' terms
}

// rates gives parts with the same coefficients the same symbols, so that they share their steps.
func (c *classifier) rates(index int) plan.Table {
	part := c.Parts[index]
	for _, earlier := range c.Parts[:index] {
		same := func(a, b plan.Table) bool { return slices.Equal(a.Entries, b.Entries) }
		if !part.Varying && same(part.F, earlier.F) && same(part.Q, earlier.Q) && same(part.H, earlier.H) && same(part.R, earlier.R) {
			return earlier.Rates
		}
	}
	return plan.Table{Rows: 2, Cols: 1, Entries: []*expr.Node{
		c.Constant(plan.Source{Quantity: plan.Rates, Index: 2 * index}),
		c.Constant(plan.Source{Quantity: plan.Rates, Index: 2*index + 1}),
	}}
}

// series fills a part's terms. Clock is the first part with the same Rates.
func (c *classifier) series(part *plan.Part, draws [2]*plan.Numbers, ends bool, clock int) {
	base, _ := seriesShape(c.Plan, part)
	order := base + min(mostExtraOrders, 2*len(part.States))
	if c.Euler {
		order = 1
	} else if ends {
		order = 2*len(part.States) + 1
	}
	var series [2][]parameters[numeric]
	for i, numbers := range draws {
		rate := 1.0
		if !ends { // each part's rate is its own, so that only true literals and repeats are found
			rate = math.Sqrt(float64(i+2)) + math.Log(float64(clock+2))
		}
		series[i] = numericTerms(c.Plan, part, numbers, rate, order)
		latestStart, lastUsed := extent(series[i])
		if ends {
			order = lastUsed
		} else {
			order = min(order, base+latestStart-1)
		}
	}
	for k := range order {
		var tables [5]plan.Table
		for i, first := range series[0][k].list() {
			tables[i] = c.table(part, first, series[1][k].list()[i])
		}
		part.Terms = append(part.Terms, plan.Term{A: tables[0], B: tables[1], C: tables[2], Eta: tables[3], J: tables[4]})
	}
}

// extent returns the highest orders at which an entry is first not zero, and last not zero.
func extent(series []parameters[numeric]) (latestStart, lastUsed int) {
	latestStart, lastUsed = 1, 1
	started := map[[2]int]bool{}
	for k, term := range series {
		for i, m := range term.list() {
			for j, entry := range m.entries {
				if entry.High == 0 {
					continue
				}
				lastUsed = k + 1
				if !started[[2]int{i, j}] {
					started[[2]int{i, j}], latestStart = true, k+1
				}
			}
		}
	}
	return latestStart, lastUsed
}

func (c *classifier) table(part *plan.Part, first, second numeric) plan.Table {
	table := plan.Table{Rows: first.rows, Cols: first.cols}
	dense := part.Looped && !first.isZero()
	for k, entry := range first.entries {
		key := [2]float64{entry.High, second.entries[k].High}
		source := plan.Source{Quantity: plan.Terms, Index: c.next}
		c.next++
		switch {
		case dense:
			table.Entries = append(table.Entries, c.Constant(source))
			continue
		case c.known[key] != nil:
		case key[0] == key[1] && entry.Low == 0:
			c.known[key] = c.Graph.Const(entry.High)
		default:
			c.known[key] = c.Constant(source)
		}
		table.Entries = append(table.Entries, c.known[key])
	}
	return table
}

// FillSeries computes the Rates and Terms of v from its other quantities, which
// for a part with varying coefficients must be bounds on their size. The step
// is a typical one, and stands in where the coefficients give no time scale.
func FillSeries(p *plan.Plan, v *plan.Numbers, step float64) {
	v[plan.Rates], v[plan.Terms], v[plan.TermsLow] = nil, nil, nil
	for _, part := range p.Parts {
		rate, longest := 1.0, math.MaxFloat32
		if len(part.Rates.Entries) > 0 {
			rate = v.Rate(part.States)
			if part.Varying && len(part.States) > varyingOrder/2 {
				rate = max(rate, 1/step) // a long chain of integrators outlasts the series
			}
			if rate > 0 {
				_, longest = seriesShape(p, part)
			} else {
				rate = 1 / step
			}
			exact := linalg.PowerOfTwo(rate)
			rate, longest = exact, min(longest*exact/rate, math.MaxFloat32)
		}
		v[plan.Rates] = append(v[plan.Rates], rate, longest)
		if part.Varying || p.Collocated {
			continue
		}
		for _, term := range numericTerms(p, part, v, rate, len(part.Terms)) {
			for _, m := range term.list() {
				for _, entry := range m.entries {
					v[plan.Terms], v[plan.TermsLow] = append(v[plan.Terms], entry.High), append(v[plan.TermsLow], entry.Low)
				}
			}
		}
	}
}

package gen

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/internal/linalg"
	"github.com/bucy-go/bucy/internal/plan"
)

// Which terms of a series are zero, literal or equal is found by computing it for
// two sets of random coefficients of the model's structure. Loops only need to know
// which whole matrices are zero, and one set shows that.

// mostExtraOrders bounds the orders added for entries that start late in the series.
const mostExtraOrders = 10

// longestSeries is the order by which a chain of 64 integrators has ended. A longer series
// would be huge and its terms would underflow, so it is cut short and its step doubled.
const longestSeries = 127

// classifier turns draws of the terms into tables.
type classifier struct {
	*plan.Plan
	draws [2]*plan.Numbers
	known map[[2]float64]*expr.Node
	// done has the parts so far, in the order of their Rates. Next is the index among all their terms.
	done []*plan.Part
	next int
}

func newClassifier(p *plan.Plan) *classifier {
	return &classifier{Plan: p, draws: [2]*plan.Numbers{draw(p, 1), draw(p, 2)}, known: map[[2]float64]*expr.Node{}}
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
		for _, stepped := range part.Stepped() {
			fill(plan.F, stepped.F, stepped.States, stepped.States, n)
			fill(plan.Q, stepped.Q, stepped.States, stepped.States, n)
		}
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

// classify fills the Rates and Terms of the next part.
func (c *classifier) classify(part *plan.Part) {
	ends := c.Euler || !part.Varying && c.ends(part)
	if !ends {
		part.Rates = c.rates(part)
	}
	c.done = append(c.done, part)
	switch {
	case part.Varying:
	case part.Looped:
		c.loopedSeries(part, ends)
	default:
		c.unrolledSeries(part, ends)
	}
}

// ends reports whether a part's series is a polynomial short enough to sum whole.
func (c *classifier) ends(part *plan.Part) bool {
	if c.draws[0].Rate(part.States) != 0 {
		return false
	} else if 2*len(part.States)-1 <= longestSeries {
		return true
	}
	_, lastUsed := extent(numericTerms(c.Plan, part, c.draws[0], 1, longestSeries+1))
	return lastUsed <= longestSeries
}

// rates gives parts with the same coefficients the same symbols, so that they share their steps.
func (c *classifier) rates(part *plan.Part) plan.Table {
	for _, earlier := range c.done {
		same := func(a, b plan.Table) bool { return slices.Equal(a.Entries, b.Entries) }
		if !part.Varying && same(part.F, earlier.F) && same(part.Q, earlier.Q) && same(part.H, earlier.H) && same(part.R, earlier.R) {
			return earlier.Rates
		}
	}
	return plan.Table{Rows: 2, Cols: 1, Entries: []*expr.Node{
		c.Constant(plan.Source{Quantity: plan.Rates, Index: 2 * len(c.done)}),
		c.Constant(plan.Source{Quantity: plan.Rates, Index: 2*len(c.done) + 1}),
	}}
}

// drawn returns at most that many orders of the series for one draw, and how many the kernels need.
func (c *classifier) drawn(part *plan.Part, draw int, ends bool, most int) (series []parameters[numeric], needed int) {
	if ends {
		if most = min(2*len(part.States)+1, longestSeries); c.Euler {
			most = 1
		}
		series = numericTerms(c.Plan, part, c.draws[draw], 1, most)
		_, lastUsed := extent(series)
		return series, lastUsed
	}
	// Each part's rate is its own, so that only true literals and repeats are found.
	clock := slices.IndexFunc(c.done, func(q *plan.Part) bool { return slices.Equal(q.Rates.Entries, part.Rates.Entries) })
	rate := math.Sqrt(float64(draw+2)) + math.Log(float64(clock+2))
	series = numericTerms(c.Plan, part, c.draws[draw], rate, most)
	base, _ := seriesShape(c.Plan, part)
	latestStart, _ := extent(series)
	return series, base + min(mostExtraOrders, 2*len(part.States), latestStart-1)
}

// extent returns the highest orders at which an entry is first not zero, and last not zero.
func extent(series []parameters[numeric]) (latestStart, lastUsed int) {
	latestStart, lastUsed = 1, 1
	for i, first := range series[0].list() {
		started := make([]bool, first.rows*first.cols)
		for k, term := range series {
			for j, entry := range term.list()[i].high {
				if entry == 0 {
					continue
				}
				if lastUsed = max(lastUsed, k+1); !started[j] {
					started[j], latestStart = true, max(latestStart, k+1)
				}
			}
		}
	}
	return latestStart, lastUsed
}

func termOf(table func(i int) plan.Table) plan.Term {
	return plan.Term{A: table(0), B: table(1), C: table(2), Eta: table(3), J: table(4)}
}

func (c *classifier) unrolledSeries(part *plan.Part, ends bool) {
	base, _ := seriesShape(c.Plan, part)
	first, order := c.drawn(part, 0, ends, base+min(mostExtraOrders, 2*len(part.States)))
	second, _ := c.drawn(part, 1, ends, order)
	for k := range order {
		part.Terms = append(part.Terms, termOf(func(i int) plan.Table { return c.table(first[k].list()[i], second[k].list()[i]) }))
	}
}

func (c *classifier) table(first, second numeric) plan.Table {
	table := plan.Table{Rows: first.rows, Cols: first.cols}
	for k := range first.rows * first.cols {
		entry := first.at(k)
		key := [2]float64{entry.High, second.at(k).High}
		switch {
		case c.known[key] != nil:
		case key[0] == key[1] && entry.Low == 0:
			c.known[key] = c.Graph.Const(entry.High)
		default:
			c.known[key] = c.Constant(plan.Source{Quantity: plan.Terms, Index: c.next})
		}
		table.Entries = append(table.Entries, c.known[key])
		c.next++
	}
	return table
}

func (c *classifier) loopedSeries(part *plan.Part, ends bool) {
	// An entry starts at most two orders after another, so these show how many extra are needed.
	series, order := c.drawn(part, 0, ends, mostExtraOrders+2)
	for k := range order {
		part.Terms = append(part.Terms, termOf(func(i int) plan.Table {
			// Without continuous observation each order is linear in the one before, so a zero stays.
			m := series[min(k, len(series)-1)].list()[i]
			if m.IsZero() && (k < len(series) || !c.Continuous) {
				return plan.Table{}
			}
			return c.run(m.rows, m.cols)
		}))
	}
}

// run returns a table of the next terms, in order.
func (c *classifier) run(rows, cols int) plan.Table {
	first := c.Constant(plan.Source{Quantity: plan.Terms, Index: c.next})
	for k := 1; k < rows*cols; k++ {
		c.Constants = append(c.Constants, plan.Source{Quantity: plan.Terms, Index: c.next + k})
	}
	c.next += rows * cols
	return plan.Table{Rows: rows, Cols: cols, Entries: []*expr.Node{first}}
}

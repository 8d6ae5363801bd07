package fit

import (
	"fmt"
	"math"
	"slices"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/smoothers/internal/chain"
	"github.com/bucy-go/bucy/smoothers/internal/solve"
)

// A diffuse state has a flat prior. That leaves the likelihood sound only in what
// the data determine, and only for parameters that do not set the state's scale.

const passedOver = "this series is passed over: it has too few measurements to say anything of the parameters"

var errUninformative error = &core.DataError{Row: -1, Reason: "there are too few measurements to say anything of the parameters, so there is no likelihood to fit"}

// keepInformative checks the data, and passes over each series whose cells all go to determining its start.
func (l *likelihood) keepInformative() error {
	c, diffuse := l.Chain, 0
	for i := range c.System.States {
		if c.System.Diffuse(i) {
			diffuse++
		}
	}
	var kept []int
	for i := range c.Count() {
		if err := c.Fault(l.ctx, i); err != nil {
			return solve.ShiftRow(err, c.Starts[i])
		}
		if l.informative(i, diffuse) {
			kept, l.rows = append(kept, i), append(l.rows, c.Starts[i])
			continue
		}
		l.passedOver = append(l.passedOver, core.Warning{Row: c.Starts[i], Text: passedOver})
	}
	const mostListed = 20 // as a summary bounds its other warnings
	if count := len(l.passedOver); count > mostListed {
		l.passedOver = []core.Warning{{Row: l.passedOver[0].Row,
			Text: fmt.Sprintf("this is the first of %d series that are passed over: they have too few measurements to say anything of the parameters", count)}}
	}
	if l.kept = c; len(kept) == 0 {
		return errUninformative
	} else if len(kept) < c.Count() {
		l.kept = c.Select(kept, c.Length)
	}
	return nil
}

func (l *likelihood) informative(series, diffuse int) bool {
	cells := 0
	for _, y := range l.Chain.Series(series).Values {
		if !math.IsNaN(y) {
			if cells++; cells > diffuse {
				return true
			}
		}
	}
	one := l.Chain.Select([]int{series}, l.Chain.Length)
	p := l.Smoother.NewPosterior(new(core.BatchEstimate), one)
	if one.System.Linear() {
		_ = l.Smoother.Linear(l.ctx, one, solve.Likelihood, p) // a failure leaves nothing open
	} else {
		_, _ = l.Smoother.Likelihood(l.ctx, one, p, nil, math.Inf(-1))
	}
	return cells > diffuse-len(p.Innovations[0].Open)
}

// warnOfOpen names each state that the data do not determine: once if that is so in every series.
func warnOfOpen(c *chain.Chain, p *solve.Posterior) {
	for state, name := range c.System.States {
		var rows []int
		for i, v := range p.Innovations {
			if slices.Contains(v.Open, state) {
				rows = append(rows, c.Starts[i])
			}
		}
		if len(rows) == c.Count() {
			rows = []int{-1}
		}
		for _, row := range rows {
			p.Warn(core.Warning{Row: row, Text: fmt.Sprintf("the data do not determine the state %s, so the likelihood leaves it out", name)})
		}
	}
}

// loadings are the factors by which free parameters scale all that is measured of diffuse
// states. A flat prior on x is one of density 1/|s| on s x, so the likelihood would rise
// without bound as s shrank. Putting the flat prior on s x takes that away.
type loadings struct {
	factors *expr.Program
	// series has for each factor how many series measure its state. The likelihood of the others does not feel the prior.
	series   []float64
	warnings []string
}

func findLoadings(c *chain.Chain, free []int) (found loadings) {
	system, n := c.System, len(c.System.States)
	if system.Symbolic == nil { // Go functions do not show their factors
		return found
	}
	var factors []*expr.Node
	for state, name := range system.States {
		drives, fixed := false, false
		for i := range n {
			drives = drives || i != state && !system.Symbolic.DriftJacobian[i*n+state].Is(0)
		}
		var first []*expr.Node
		var columns []int
		for k := state; k < len(system.Symbolic.MeasureJacobian); k += n {
			if loading := system.Symbolic.MeasureJacobian[k]; !loading.Is(0) {
				columns = append(columns, k/n)
				own := freeFactors(loading, free)
				if fixed = fixed || len(own) == 0; first == nil {
					first = own
				}
			}
		}
		if system.Diffuse(state) && !drives && !fixed && len(first) > 0 && measuring(c, columns) > 0 {
			factors = append(factors, first...)
			found.series = append(found.series, slices.Repeat([]float64{measuring(c, columns)}, len(first))...)
			found.warnings = append(found.warnings, fmt.Sprintf(
				"a free parameter scales all that is measured of the diffuse state %s, so its flat prior is put on the scaled value", name))
		}
	}
	found.factors = expr.Compile(factors)
	return found
}

// measuring counts the series that have a cell in any of the columns.
func measuring(c *chain.Chain, columns []int) (count float64) {
	for i := range c.Count() {
		for k, y := range c.Series(i).Values {
			if !math.IsNaN(y) && slices.Contains(columns, k%len(c.System.Measurements)) {
				count++
				break
			}
		}
	}
	return count
}

// freeFactors returns those factors of a product that depend on free parameters and on nothing else.
func freeFactors(n *expr.Node, free []int) []*expr.Node {
	switch {
	case n.Uses == 1<<expr.Parameter:
		if slices.ContainsFunc(free, func(i int) bool { return expr.Mentions([]*expr.Node{n}, expr.Parameter, i) }) {
			return []*expr.Node{n}
		}
	case n.Op == expr.Mul:
		return append(freeFactors(n.Args[0], free), freeFactors(n.Args[1], free)...)
	case n.Op == expr.Neg, n.Op == expr.Div:
		return freeFactors(n.Args[0], free)
	}
	return nil
}

// logScale is what the change of prior adds to the log-likelihood.
func (l loadings) logScale(parameters []float64) (sum float64) {
	if len(l.series) == 0 {
		return 0
	}
	values := make([]float64, len(l.series))
	l.factors.NewMachine().Eval(values, nil, nil, parameters, 0)
	for k, value := range values {
		sum += l.series[k] * math.Log(math.Abs(value))
	}
	return sum
}

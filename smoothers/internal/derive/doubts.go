package derive

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/internal/family"
	"github.com/bucy-go/bucy/internal/plan"
	"github.com/bucy-go/bucy/internal/sde"
	"github.com/bucy-go/bucy/smoothers/internal/chain"
	"github.com/bucy-go/bucy/smoothers/internal/nodes"
	"github.com/bucy-go/bucy/smoothers/internal/solve"
)

// Doubt warns of what makes a result rough, or not what was meant. It needs the estimate only at the measured rows.
func Doubt(ctx context.Context, c *chain.Chain, p *solve.Posterior) {
	judgeDiffusion(c, p)
	warnOfPartialJumps(c, p)
	warnOfEdges(ctx, c, p)
}

// judgeDiffusion looks at a Q that depends on the state, at a sample of the rows. The kernels take it as it is on the path.
func judgeDiffusion(c *chain.Chain, p *solve.Posterior) {
	// A change of a half within a deviation skews the band by about a quarter of one. A few such rows are usual near a zero.
	const samples, mostChange, mostRows = 512, 0.5, 0.25
	system, n := c.System, len(c.System.States)
	if !system.Diffusion.Nonlinear {
		return
	}
	rows, model, written := c.Timeline(), system.NewEvaluator(), system.WrittenVariances().NewMachine()
	r, Q, here, there := rows.NewReader(), make([]float64, n*n), make([]float64, n), make([]float64, n)
	r.Path = p.Estimate.Means
	uneven, negative, seen := make([]float64, n), false, 0.0
	for row := 0; row < rows.Len(); row += 1 + rows.Len()/samples {
		for row < rows.Len()-1 && !rows.Measured(row) {
			row++
		}
		series, at := rows.SeriesOf(row), r.NodePoint(row)
		if !rows.Measured(row) || !solve.Usable(p.Errors[series]) || system.MissingInput(at.U) >= 0 {
			continue
		} else if p.Errors[series], seen = cmp.Or(model.Diffusion(Q, at), p.Errors[series]), seen+1; !solve.Usable(p.Errors[series]) {
			continue
		}
		written.Eval(here, at.X, at.U, system.Values, at.T)
		change := make([]float64, n)
		for k, sd := range p.Estimate.SD(row) {
			at.X[k] += sd
			written.Eval(there, at.X, at.U, system.Values, at.T)
			at.X[k] = p.Estimate.Mean(row)[k]
			for i := range change {
				change[i] = max(change[i], math.Abs(there[i]-here[i]))
			}
		}
		for i, variance := range here {
			if change[i] > mostChange*math.Abs(variance) {
				uneven[i]++
			}
			if variance < 0 && !negative {
				negative = true
				p.Warn(core.Warning{Row: row, Text: fmt.Sprintf("the diffusion of %s is negative on the estimated path, and was taken as 0", system.States[i])})
			}
		}
	}
	if i := floats.MaxIdx(uneven); uneven[i] > mostRows*seen {
		p.Warn(core.Warning{Row: -1, Text: fmt.Sprintf("the diffusion of %s often changes by over half within a standard deviation of the path, so the "+
			"result is only rough: a change of variable, such as to the logarithm, can make it constant", system.States[i])})
	}
}

// warnOfPartialJumps finds a row that has one of a jump's occasional inputs and lacks another, so that a dose may go unused.
func warnOfPartialJumps(c *chain.Chain, p *solve.Posterior) {
	system, width := c.System, len(c.System.Inputs)
	for state := 0; system.Jumps() && state < len(system.States); state++ {
		occasional := slices.DeleteFunc(expr.Symbols(expr.Input, system.Symbolic.Jump[state]), func(i int) bool {
			for k := i; k < len(c.Rows.Inputs); k += width {
				if math.IsNaN(c.Rows.Inputs[k]) {
					return false
				}
			}
			return true
		})
		for row := 0; row < c.Rows.Rows() && len(occasional) > 1; row++ {
			inputs := c.Rows.Inputs[row*width:]
			given := slices.IndexFunc(occasional, func(i int) bool { return math.Abs(inputs[i]) > 0 })
			if empty := slices.IndexFunc(occasional, func(i int) bool { return math.IsNaN(inputs[i]) }); given >= 0 && empty >= 0 {
				p.Warn(core.Warning{Row: row, Text: fmt.Sprintf("%s does not jump here, though %s is given, because %s is empty: write 0 if that is meant",
					system.States[state], system.Inputs[occasional[given]], system.Inputs[occasional[empty]])})
				break
			}
		}
	}
}

// warnOfEdges finds a count whose mode is at the end of its mean's range, where no Gaussian describes the posterior.
func warnOfEdges(ctx context.Context, c *chain.Chain, p *solve.Posterior) {
	const near = 0.25 // deviations, so that two fifths of the band are impossible
	edged := slices.DeleteFunc(slices.Clone(c.System.Densities()), func(d sde.Density) bool { return !family.HasEdge(d.Family, d.Terms[family.Centre].Node) })
	if len(edged) == 0 {
		return
	}
	n, m := len(c.System.States), len(c.System.Measurements)
	atEdge := errors.New("the path takes a count's mean to the end of its range, so the band and the likelihood " +
		"are only rough: a mean such as exp(x), or a probability such as logistic(x), has no such end")
	var edge firstFault
	overRows(ctx, c, p, func(r *nodes.Reader) func(int) {
		return func(row int) {
			_ = r.Node(row) // the kernels have used every cell that is present
			for _, d := range edged {
				j := d.Measurement
				centre, margin := r.Numbers[plan.Measure][j], near*math.Sqrt(variance(&p.Estimate, row, r.Numbers[plan.H][j*n:][:n]))
				if !math.IsNaN(c.Rows.Values[row*m+j]) && !math.IsInf(margin, 1) && (!d.Family.Allows(centre-margin) || !d.Family.Allows(centre+margin) || r.Outside(row) != nil) {
					edge.keep(row, atEdge)
				}
			}
		}
	})
	if edge.err != nil {
		p.Warn(core.Warning{Row: edge.row, Text: edge.err.Error()})
	}
}

package oracle

import (
	"math"
	"slices"

	"github.com/bucy-go/bucy/core"
)

const (
	// Over the 13 standard deviations that matter, these are half of one apart.
	// The trapezoid rule is good to 1e-8 on a Gaussian even at twice that.
	nodesPerRate = 27
	// faint is how far below its peak a log density stops mattering: 6 standard deviations.
	faint = 18
)

type interval struct{ low, high float64 }

func (v interval) spacing() float64 { return (v.high - v.low) / (nodesPerRate - 1) }

// Quadrature returns the posterior means and standard deviations of a model
// whose last states, one or two, are constant rates with independent priors.
// Given those it must be linear and constant in at most two others, with no
// offset in h and R diagonal. The result may come with ErrNotGaussian.
func Quadrature(model *Nonlinear, series core.Series, rates int) (*core.Estimate, error) {
	n := len(model.States)
	first, rows := n-rates, make([]smallRow, series.Rows())
	logDensity := func(node []float64) float64 {
		sum := given(model, node).filter(rows, series)
		for j, rate := range node {
			sum -= square(rate-model.Mean[first+j]) / model.Prior.At(first+j, first+j) / 2
		}
		if math.IsNaN(sum) {
			return math.Inf(-1)
		}
		return sum
	}
	var box []interval
	for i := first; i < n; i++ {
		reach := 8 * math.Sqrt(model.Prior.At(i, i))
		box = append(box, interval{model.Mean[i] - reach, model.Mean[i] + reach})
	}
	nodes, peak := locate(box, logDensity)
	cells := make([]mixture, n*series.Rows())
	for _, node := range nodes {
		weight := math.Exp(logDensity(node) - peak)
		smoothRows(rows)
		for k, row := range rows {
			for i := range first {
				cells[k*n+i].add(weight, row.state.mean[i], row.state.covariance[i][i])
			}
			for j, rate := range node {
				cells[k*n+first+j].add(weight, rate, 0)
			}
		}
	}
	return summarise(cells, n)
}

// locate shrinks the box about the nodes that matter until they fill it, and returns those.
func locate(box []interval, logDensity func([]float64) float64) (nodes [][]float64, peak float64) {
	for shrunk := true; shrunk; {
		all := lattice(box)
		densities := make([]float64, len(all))
		for i, node := range all {
			densities[i] = logDensity(node)
		}
		nodes, peak, shrunk = nil, slices.Max(densities), false
		for i, node := range all {
			if densities[i] >= peak-faint {
				nodes = append(nodes, node)
			}
		}
		for j, old := range box {
			box[j] = interval{math.Inf(1), math.Inf(-1)}
			for _, node := range nodes {
				box[j] = interval{min(box[j].low, node[j]-old.spacing()), max(box[j].high, node[j]+old.spacing())}
			}
			shrunk = shrunk || box[j].spacing() < 0.75*old.spacing()
		}
	}
	return nodes, peak
}

func lattice(box []interval) (nodes [][]float64) {
	if len(box) == 0 {
		return [][]float64{nil}
	}
	for _, rest := range lattice(box[1:]) {
		for i := range nodesPerRate {
			nodes = append(nodes, append([]float64{box[0].low + float64(i)*box[0].spacing()}, rest...))
		}
	}
	return nodes
}

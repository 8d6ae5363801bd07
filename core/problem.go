package core

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
)

// Problem is a linear estimation problem on a chain of nodes. Its methods give
// a row, with its covariance, for every node.
//
// The log-likelihood is the sum of the log-densities of the filter's
// innovations at the Measurements. With d diffuse states it is the limit of
// that for prior variance k, plus (d/2) log(2 pi k). A noise-free sample of
// what is already known adds nothing to it. There is none if a step has G.
// Where a row repeats only in part, its later cells count as the repeats.
//
// An estimate that depends on the last bits of G and Y is a *NumericalError.
type Problem struct {
	// Mean and Covariance are the prior at node 0, before its measurement. The
	// covariance is row-major, and +Inf on its diagonal makes a state diffuse.
	Mean, Covariance []float64
	// Nodes is at least 1.
	Nodes int
	// Step leads from node k-1 to node k. It may be called more than once for
	// each k, and may reuse its matrices from call to call.
	Step func(k int) Step
	// Measurement is that at node k, on the same terms. It may be nil.
	Measurement func(k int) Measurement
}

// Filter estimates each node from the data up to it.
func (p *Problem) Filter(ctx context.Context) (*Estimate, error) {
	if p.inPaperSetting() {
		return p.eulerFilter(ctx)
	}
	estimate, _, err := p.confirmed(ctx, (*Problem).filter)
	return estimate, err
}

func (p *Problem) filter(ctx context.Context) (*Estimate, []*rootFilter, error) {
	estimate, err := p.newEstimate("filter")
	if err != nil {
		return nil, nil, err
	}
	last := make([]*rootFilter, 1)
	err = p.forward(ctx, estimate, func(k int, b *rootFilter) error {
		last[0] = b
		return b.record(estimate, k)
	})
	if err != nil {
		return nil, nil, err
	}
	return estimate, last, nil
}

// newEstimate checks the shape of p and returns room for its result.
func (p *Problem) newEstimate(method string) (*Estimate, error) {
	n := len(p.Mean)
	switch {
	case n == 0:
		return nil, &ModelError{Key: "Mean", Reason: "there are no states"}
	case len(p.Covariance) != n*n:
		return nil, &ModelError{Key: "Covariance", Reason: fmt.Sprintf("has %d entries, and must have %d", len(p.Covariance), n*n)}
	case p.Nodes < 1:
		return nil, &DataError{Row: -1, Reason: "there are no rows"}
	case p.Nodes > 1 && p.Step == nil:
		return nil, &ModelError{Key: "Step", Reason: "is nil"}
	}
	return &Estimate{
		States: n, Means: make([]float64, p.Nodes*n), SDs: make([]float64, p.Nodes*n),
		Covariances: make([]float64, p.Nodes*n*n),
		Summary: Summary{
			Device: "reference", Precision: 64, Method: method, Sequential: true,
			Nodes: p.Nodes, Iterations: 1, Converged: true,
		},
	}, nil
}

func (p *Problem) prior() (*rootFilter, error) {
	n := len(p.Mean)
	b := &rootFilter{n: n, mean: append(slices.Clone(p.Mean), 0), extent: make([]float64, n)}
	covariance := mat.NewDense(n, n, slices.Clone(p.Covariance))
	for i := range n {
		if math.IsInf(covariance.At(i, i), 1) {
			covariance.Set(i, i, 0)
			b.diffuse = append(b.diffuse, unitColumn(n+1, i))
		}
	}
	if !finite(covariance, mat.NewVecDense(n, p.Mean)) {
		return nil, &ModelError{Key: "prior", Reason: "is not finite"}
	}
	pivots, deficit := factorise(covariance)
	if deficit > indefinite {
		return nil, &ModelError{Key: "Covariance", Reason: "is not positive semi-definite"}
	}
	b.proper = squareRoot(pivots, n+1)
	return b, nil
}

func (p *Problem) samples(k int) ([]sample, error) {
	if p.Measurement == nil {
		return nil, nil
	}
	return p.Measurement(k).samples(len(p.Mean), k)
}

// forward runs the filter, shows each node's filter to visit, which may keep
// it, and stores the likelihood in dst.
func (p *Problem) forward(ctx context.Context, dst *Estimate, visit func(k int, b *rootFilter) error) error {
	b, err := p.prior()
	if err != nil {
		return err
	}
	continuous := false
	var last lastStep
	for k := range p.Nodes {
		if err := ctx.Err(); err != nil {
			return err
		}
		if k > 0 {
			step := p.Step(k)
			e, err := last.crossing(step, b.n, k)
			if err != nil {
				return err
			}
			continuous = continuous || step.G != nil
			b = b.successor()
			b.fragile = b.fragile || step.G != nil && hasFaintPivot(step.G)
			b.cross(e)
		}
		if err := p.update(b, k); err != nil {
			return err
		}
		if err := visit(k, b); err != nil {
			return err
		}
	}
	if dst.HasLikelihood = !continuous && len(b.diffuse) == 0; dst.HasLikelihood {
		dst.LogLikelihood = b.logLikelihood
	}
	return nil
}

func (p *Problem) update(b *rootFilter, k int) error {
	samples, err := p.samples(k)
	if err != nil {
		return err
	}
	for _, s := range samples {
		logDensity, consistent := b.observe(s)
		b.logLikelihood += logDensity
		if !isFinite(b.logLikelihood) || !finite(mat.NewVecDense(b.n, b.mean[:b.n])) {
			return &NumericalError{Row: k, Reason: "the filter overflows"}
		}
		if !consistent {
			return &DataError{Row: k, Reason: "a noise-free sample contradicts what is already known exactly"}
		}
	}
	return nil
}

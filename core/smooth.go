package core

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// RTS estimates each node from all the data: it filters forwards, then applies
// the smoother's affine maps (the paper's Φ and β) backwards. The maps act on
// the filter's whitened sources, so no predicted covariance is inverted. A
// diffuse state that the data do not determine is a *DataError.
func (p *Problem) RTS(ctx context.Context) (*Estimate, error) {
	if p.inPaperSetting() {
		return p.eulerSmooth(ctx, "rts", adjointSmoother)
	}
	estimate, _, err := p.confirmed(ctx, (*Problem).rts)
	return estimate, err
}

func (p *Problem) rts(ctx context.Context) (*Estimate, []*rootFilter, error) {
	estimate, filtered, err := p.filterAll(ctx)
	if err != nil {
		return nil, nil, err
	}
	if err := backward(ctx, estimate, filtered); err != nil {
		return nil, nil, err
	}
	return estimate, filtered, nil
}

// filterAll returns room for a smoother's result, and the filter at every node.
func (p *Problem) filterAll(ctx context.Context) (*Estimate, []*rootFilter, error) {
	estimate, err := p.newEstimate("rts")
	if err != nil {
		return nil, nil, err
	}
	filtered := make([]*rootFilter, p.Nodes)
	err = p.forward(ctx, estimate, func(k int, b *rootFilter) error {
		filtered[k] = b
		return nil
	})
	if err != nil {
		return nil, nil, err
	}
	if len(filtered[p.Nodes-1].diffuse) > 0 {
		return nil, nil, &DataError{Row: -1, Reason: "the data do not determine a state whose prior variance is infinite"}
	}
	return estimate, filtered, nil
}

func backward(ctx context.Context, dst *Estimate, filtered []*rootFilter) error {
	// The posterior of the current node's sources; at the end, standard normal.
	count := len(filtered[len(filtered)-1].proper)
	mean, root := make([]float64, count), make([][]float64, count)
	for j := range root {
		root[j] = unitColumn(count, j)
	}
	for k, b := range slices.Backward(filtered) {
		if err := ctx.Err(); err != nil {
			return err
		}
		sources, zero := b.sources(), make([]float64, len(b.mean))
		smoothed := rootFilter{n: b.n, mean: mix(b.mean, sources, mean)}
		for _, weights := range root {
			smoothed.proper = append(smoothed.proper, mix(zero, sources, weights))
		}
		if err := smoothed.record(dst, k); err != nil {
			return err
		}
		mean, root = smoothed.mean[b.n+1:], nil
		for _, column := range slices.Concat(smoothed.proper, b.spent) {
			root = append(root, slices.Clone(column[b.n+1:]))
		}
		root, _ = compress(root, len(mean))
	}
	return nil
}

// mix returns base plus the weighted sum of the columns.
func mix(base []float64, columns [][]float64, weights []float64) []float64 {
	sum := slices.Clone(base)
	for j, column := range columns {
		floats.AddScaled(sum, weights[j], column)
	}
	return sum
}

// TwoFilter is RTS by the paper's second method: the filter at each node is
// joined with the information (Eta, J) of all later elements. That information
// is infinite after a noise-free sample, and can overflow or lose its digits.
// So the result is checked against that of RTS, which is returned if the two
// differ; the summary then says so.
func (p *Problem) TwoFilter(ctx context.Context) (*Estimate, error) {
	if p.inPaperSetting() {
		return p.eulerSmooth(ctx, "two-filter", informationSmoother)
	}
	rts, filtered, err := p.confirmed(ctx, (*Problem).rts)
	if err != nil {
		return nil, err
	}
	joined, err := p.join(ctx, filtered, rts)
	var trouble *NumericalError
	if errors.As(err, &trouble) {
		rts.Summary.Retries = []string{"two-filter: " + trouble.Reason}
		return rts, nil
	}
	return joined, err
}

func (p *Problem) join(ctx context.Context, filtered []*rootFilter, rts *Estimate) (*Estimate, error) {
	joined, err := p.newEstimate("two-filter")
	if err != nil {
		return nil, err
	}
	joined.LogLikelihood, joined.HasLikelihood = rts.LogLikelihood, rts.HasLikelihood
	later := Identity(joined.States)
	later.A.Zero() // Only Eta and J are wanted, and this keeps the rest from growing.
	for k, b := range slices.Backward(filtered) {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		b.inform(decompose(widen(later.J), widen(later.Eta), exhausted, cancelled))
		if err := b.record(joined, k); err != nil {
			return nil, err
		}
		if !agree(joined, rts, k, sameAnswer) {
			return nil, &NumericalError{Row: k, Reason: "the backward filter loses its digits"}
		}
		if k > 0 {
			if later, err = p.prepend(k, later); err != nil {
				return nil, err
			}
		}
	}
	return joined, nil
}

// prepend puts the step to node k and the measurement there in front of later.
func (p *Problem) prepend(k int, later Element) (Element, error) {
	n := len(p.Mean)
	samples, err := p.samples(k)
	if err != nil {
		return Element{}, err
	}
	step, err := p.Step(k).crossing(n, k)
	if err != nil {
		return Element{}, err
	}
	later = step.Combine(sampledElement(samples, n).Combine(later))
	if !later.finite() {
		return Element{}, &NumericalError{Row: k, Reason: "the backward filter's information is infinite"}
	}
	return later, nil
}

// sameAnswer is how far apart, in standard deviations, the two smoothers may be:
// a tenth of the 1e-6 that the conformance suite allows either.
const sameAnswer = 1e-7

// agree reports whether row k of a is within so many standard deviations of b's.
func agree(a, b *Estimate, k int, deviations float64) bool {
	// A mean has been through some tens of roundings, however small its deviation.
	const rounding = 1e-14
	for i, sd := range b.SD(k) {
		mean := b.Mean(k)[i]
		if math.Abs(a.Mean(k)[i]-mean) > deviations*sd+rounding*math.Abs(mean) || math.Abs(a.SD(k)[i]-sd) > deviations*sd {
			return false
		}
	}
	return true
}

// Sample draws whole paths from the posterior, each flat and row-major like
// Estimate.Means. The same seed gives the same paths.
func (p *Problem) Sample(ctx context.Context, count int, seed uint64) ([][]float64, error) {
	if count < 0 {
		return nil, &OptionError{Option: "count", Reason: "must not be negative"}
	}
	_, filtered, err := p.filterAll(ctx)
	if err == nil && filtered[p.Nodes-1].fragile {
		_, _, err = p.confirmed(ctx, (*Problem).rts)
	}
	if err != nil {
		return nil, err
	}
	random := rand.New(rand.NewPCG(seed, 0))
	paths := make([][]float64, count)
	for i := range paths {
		if paths[i], err = drawPath(ctx, filtered, random); err != nil {
			return nil, err
		}
	}
	return paths, nil
}

func drawPath(ctx context.Context, filtered []*rootFilter, random *rand.Rand) ([]float64, error) {
	normals := func(count int) []float64 {
		draws := make([]float64, count)
		for i := range draws {
			draws[i] = random.NormFloat64()
		}
		return draws
	}
	last := filtered[len(filtered)-1]
	n := last.n
	path, sources := make([]float64, len(filtered)*n), normals(len(last.proper))
	for k, b := range slices.Backward(filtered) {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		draw := mix(mix(b.mean, b.sources(), sources), b.spent, normals(len(b.spent)))
		if !finite(mat.NewVecDense(n, draw[:n])) {
			return nil, &NumericalError{Row: k, Reason: "a sampled path overflows"}
		}
		copy(path[k*n:], draw[:n])
		sources = draw[n+1:]
	}
	return path, nil
}

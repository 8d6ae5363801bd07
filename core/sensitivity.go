package core

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"
)

// G and Y arrive rounded. Where they sum a sharp sensor and a blunt one, the
// blunt one is left in their last digits, and no later precision brings it back.
const (
	// faint is the share of its diagonal entry below which a pivot of G has lost
	// four digits, enough to be worth a second solution.
	faint = 1e-4
	// steady is how far, in standard deviations, the last bits of G and Y may move
	// the estimate. One trial can fall short of the true error, so this is a tenth
	// of the 1e-4 that results are held to.
	steady = 1e-5
)

func hasFaintPivot(g *mat.Dense) bool {
	pivots, _ := factorise(g)
	return slices.ContainsFunc(pivots, func(p pivot) bool {
		return p.variance.hi > 0 && p.variance.hi < faint*g.At(p.index, p.index)
	})
}

// A solver returns an estimate, and the filter at the last node or at all.
type solver func(*Problem, context.Context) (*Estimate, []*rootFilter, error)

// confirmed solves p, and refuses an estimate that depends on the last bits of G and Y.
func (p *Problem) confirmed(ctx context.Context, solve solver) (*Estimate, []*rootFilter, error) {
	estimate, filtered, err := solve(p, ctx)
	if err != nil || !filtered[len(filtered)-1].fragile {
		return estimate, filtered, err
	}
	nudged := *p
	nudged.Step = func(k int) Step { return p.Step(k).nudged(k) }
	other, _, err := solve(&nudged, ctx)
	if err != nil {
		return nil, nil, err
	}
	for k := range p.Nodes {
		if !agree(other, estimate, k, steady) {
			return nil, nil, &NumericalError{Row: k, Reason: "the continuous measurements differ too much in precision: rounding H'R⁻¹H changes the estimate"}
		}
	}
	return estimate, filtered, nil
}

// nudged changes the last bits of G and Y. Raising the diagonal of G against
// the rest adds to every faint pivot, where random signs could cancel.
func (s Step) nudged(node int) Step {
	if s.G == nil {
		return s
	}
	const bit = 0x1p-52
	s.G = mat.DenseCopyOf(s.G)
	s.G.Apply(func(i, j int, v float64) float64 {
		if i == j {
			return v * (1 + bit)
		}
		return v
	}, s.G)
	if s.Y != nil {
		random := rand.New(rand.NewPCG(uint64(node), 0))
		s.Y = vector(s.Y)
		for i := range s.Y.Len() {
			s.Y.SetVec(i, s.Y.AtVec(i)*(1+math.Copysign(bit, random.NormFloat64())))
		}
	}
	return s
}

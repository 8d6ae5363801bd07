package core

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
)

// known spans the h for which noise-free samples have fixed h'x, in echelon
// form. The filter's columns cannot tell that a sample repeats them: they keep
// the rounding of their earlier size, which may dwarf what is left.
type known []constraint

// constraint says that h'x is known. Later constraints are 0 at its index.
type constraint struct {
	h     []float64
	index int
}

// reduce returns what is left of h outside the span, and the size of what was subtracted.
func (k known) reduce(h []float64) (rest, size []float64) {
	rest, size = slices.Clone(h), make([]float64, len(h))
	for _, c := range k {
		share := rest[c.index] / c.h[c.index]
		for i, v := range c.h {
			size[i] += math.Abs(share * v)
			rest[i] = significant(rest[i]-share*v, size[i], cancelled)
		}
	}
	return rest, size
}

// with returns the span with h added, and whether h was outside it.
func (k known) with(h []float64) (known, bool) {
	rest, size := k.reduce(h)
	// The entry that has cancelled least has the most digits.
	index, best := -1, 0.0
	for i, v := range rest {
		if share := math.Abs(v) / (math.Abs(h[i]) + size[i]); share > best {
			index, best = i, share
		}
	}
	if index < 0 {
		return k, false
	}
	return append(slices.Clip(k), constraint{rest, index}), true
}

// after returns what is still known once x has become a x plus the noise
// columns' sources: the h that no column loads on, and whose h'a was known.
func (k known) after(a *mat.Dense, noise [][]float64) known {
	if len(k) == 0 {
		return nil
	}
	n, _ := a.Dims()
	quiet := make([][]float64, n)
	for i := range quiet {
		quiet[i] = unitColumn(n, i)
	}
	for _, column := range noise {
		if concentrate(quiet, loadsOn(quiet, column[:n], cancelled), cancelled) != 0 {
			quiet = quiet[1:]
		}
	}
	// Each h goes behind the part of h'a that was not known, and rotations find
	// the combinations that have no such part.
	for j, h := range quiet {
		before := make([]float64, n)
		for i := range before {
			before[i] = project(mat.Col(nil, i, a), h, cancelled)
		}
		rest, _ := k.reduce(before)
		quiet[j] = append(rest, h...)
	}
	_, fixed := compress(quiet, n)
	var still known
	for _, column := range fixed {
		still, _ = still.with(column[n:])
	}
	return still
}

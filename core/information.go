package core

import "math"

// information is the factor exp(eta'x - x'j x/2) of a density, as measurements
// for the part of eta in the range of j, and a linear term for the rest.
type information struct {
	// Measurement k is of pivots[k].column'x. Its weight is the pivot's variance,
	// and weighted[k] is its value times that.
	pivots   []pivot
	weighted []wide
	linear   []float64
}

// decompose takes pivots under the share floor for rounding, and likewise a
// linear term under the share stray.
func decompose(j, eta wideMatrix, floor, stray float64) information {
	pivots, _ := factoriseWide(j, floor)
	rest, size := eta.transposed()[0], make([]float64, len(j))
	f := information{linear: make([]float64, len(j))}
	for _, p := range pivots {
		weighted := rest[p.index]
		if p.variance.hi == 0 {
			f.linear[p.index] = significant(weighted.hi, size[p.index], stray)
			continue
		}
		f.pivots, f.weighted = append(f.pivots, p), append(f.weighted, weighted)
		addScaled(rest, wide{}.minus(weighted), p.column)
		for i, v := range p.column {
			size[i] += math.Abs(v.hi * weighted.hi)
		}
	}
	return f
}

// compose is the inverse of decompose.
func (f information) compose() (j, eta wideMatrix) {
	n := len(f.linear)
	eta = buildWide(1, n, func(_, i int) wide { return wide{hi: f.linear[i]} })
	for k, p := range f.pivots {
		addScaled(eta[0], f.weighted[k], p.column)
	}
	return expand(f.pivots, n), eta.transposed()
}

func (f information) samples() []sample {
	samples := make([]sample, len(f.pivots))
	for k, p := range f.pivots {
		samples[k] = sample{h: p.scaled(1, len(p.column)), y: f.weighted[k].over(p.variance).hi, sd: 1 / math.Sqrt(p.variance.hi)}
	}
	return samples
}

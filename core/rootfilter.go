package core

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

const (
	// unseen is the share below which a measurement misses a diffuse direction.
	unseen = 1e-10
	// agreed is the share of their size to which noise-free samples must agree.
	agreed = 1e-11
	// unexplained is the share of a step's Eta outside the range of J that is taken
	// for rounding, lest a vague prior magnify it.
	unexplained = 1e-6
)

// rootFilter is the filter in square-root form. It writes a vector as
//
//	mean + Σ proper[j] u[j] + Σ diffuse[j] d[j] + Σ spent[j] e[j],
//
// where the sources u and e are standard normal and the sources d are flat.
// Prediction and update only change the sources, mostly by rotations, so
// nothing is inverted and no variance can turn negative.
//
// The vector's entries are the n states; then a linear term of the log-density,
// which waits there until the flat sources it loads on are determined; then
// the sources u and d of the node before. Carrying the last through the same
// changes yields the smoother's backward map. The states
// do not load on e, so later data say nothing about it.
type rootFilter struct {
	n                      int
	mean                   []float64
	proper, diffuse, spent [][]float64
	// extent is the largest size that each state's mean has had, which bounds its rounding.
	extent        []float64
	logLikelihood float64
	known         known
	// fragile says that some G so far has had a faint pivot.
	fragile bool
}

// sources returns the columns of u and then those of d.
func (b *rootFilter) sources() [][]float64 { return slices.Concat(b.proper, b.diffuse) }

// successor returns a copy of b whose node before is b.
func (b *rootFilter) successor() *rootFilter {
	own, columns := b.n+1, b.sources()
	widen := func(column []float64) []float64 {
		wide := make([]float64, own+len(columns))
		copy(wide, column[:own])
		return wide
	}
	for j, column := range columns {
		columns[j] = widen(column)
		columns[j][own+j] = 1
	}
	u := len(b.proper)
	return &rootFilter{
		n: b.n, mean: widen(b.mean), proper: columns[:u:u], diffuse: columns[u:],
		extent: slices.Clone(b.extent), logLikelihood: b.logLikelihood, known: b.known, fragile: b.fragile,
	}
}

// cross moves b to the end of the interval of e.
func (b *rootFilter) cross(e crossing) {
	b.inform(e.seen)
	moved := make([]float64, b.n)
	move := func(column []float64, share float64) {
		for i := range moved {
			moved[i] = project(e.A.RawRowView(i), column, share)
		}
		copy(column, moved)
	}
	move(b.mean, 0)
	floats.Add(b.mean[:b.n], e.B.RawVector().Data)
	for _, column := range b.sources() {
		move(column, cancelled)
	}
	noise := squareRoot(e.noise, len(b.mean))
	b.known = b.known.after(e.A, noise)
	b.proper, b.spent = compress(append(b.proper, noise...), b.n)
}

// inform multiplies the density by f.
func (b *rootFilter) inform(f information) {
	for _, s := range f.samples() {
		b.observe(s)
	}
	for _, column := range b.sources() {
		column[b.n] += project(f.linear, column, cancelled)
	}
	b.settle()
}

// settle absorbs the linear term where it can: exp(a u) shifts a standard
// normal source u by a.
func (b *rootFilter) settle() {
	for _, column := range b.proper {
		if shift := column[b.n]; shift != 0 {
			column[b.n] = 0
			floats.AddScaled(b.mean, shift, column)
		}
	}
}

// observe conditions b on s and returns the log-density of s. It reports false
// if s has no noise and contradicts what is known exactly.
func (b *rootFilter) observe(s sample) (logDensity float64, consistent bool) {
	innovation, size := s.y, math.Abs(s.y)+s.size
	for i, h := range s.h {
		b.extent[i] = max(b.extent[i], math.Abs(b.mean[i]))
		innovation -= h * b.mean[i]
		size += math.Abs(h) * b.extent[i]
	}
	learnt := b.known
	if s.sd == 0 {
		var novel bool
		if learnt, novel = b.known.with(s.h); !novel {
			return 0, math.Abs(innovation) <= agreed*size
		}
	}
	loads := loadsOn(b.proper, s.h, cancelled)
	if s.sd > 0 {
		b.proper, loads = append(b.proper, make([]float64, len(b.mean))), append(loads, s.sd)
	}
	spread := concentrate(b.proper, loads, cancelled)
	flat := concentrate(b.diffuse, loadsOn(b.diffuse, s.h, unseen), unseen)
	if flat != 0 || spread != 0 {
		b.known = learnt
	}
	// Now innovation = spread u[0] + flat d[0]. Solve for d[0] if it is there, else for u[0].
	switch {
	case flat != 0:
		b.determine(innovation/flat, spread/flat)
		return -math.Log(math.Abs(flat)), true
	case spread != 0:
		u := innovation / spread
		floats.AddScaled(b.mean, u, b.proper[0])
		b.proper = b.proper[1:]
		return -(u*u+math.Log(2*math.Pi))/2 - math.Log(math.Abs(spread)), true
	}
	return 0, math.Abs(innovation) <= agreed*size
}

// determine substitutes value - slope u[0] for d[0].
func (b *rootFilter) determine(value, slope float64) {
	column := b.diffuse[0]
	b.diffuse = b.diffuse[1:]
	floats.AddScaled(b.mean, value, column)
	if slope == 0 {
		return
	}
	for i, v := range b.proper[0] {
		b.proper[0][i] = significant(v-slope*column[i], math.Abs(v), cancelled)
	}
	b.settle()
}

func loadsOn(columns [][]float64, h []float64, share float64) []float64 {
	loads := make([]float64, len(columns), len(columns)+1)
	for j, column := range columns {
		loads[j] = project(h, column, share)
	}
	return loads
}

// record stores the distribution of the states as row k of dst. A state that
// is not determined has infinite variance and no covariance with the others.
func (b *rootFilter) record(dst *Estimate, k int) error {
	n := b.n
	copy(dst.Mean(k), b.mean)
	covariance := mat.NewDense(n, n, dst.Covariances[k*n*n:(k+1)*n*n])
	covariance.Zero()
	for _, column := range b.proper {
		for i, v := range column[:n] {
			floats.AddScaled(covariance.RawRowView(i), v, column[:n])
		}
	}
	if !finite(covariance, mat.NewVecDense(n, dst.Mean(k))) {
		return &NumericalError{Row: k, Reason: "the estimate overflows"}
	}
	for i := range n {
		if slices.ContainsFunc(b.diffuse, func(column []float64) bool { return column[i] != 0 }) {
			covariance.SetRow(i, make([]float64, n))
			covariance.SetCol(i, make([]float64, n))
			covariance.Set(i, i, math.Inf(1))
		}
		dst.SD(k)[i] = math.Sqrt(covariance.At(i, i))
	}
	return nil
}

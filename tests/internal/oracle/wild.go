package oracle

import (
	"fmt"
	"math"
	"slices"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/internal/conformance"
	"gonum.org/v1/gonum/mat"
)

// Trial is a problem with its precise solution.
type Trial struct {
	// Kind says in a few words what makes it hard.
	Kind           string
	Model          Linear
	Series         core.Series
	Filter, Smooth *core.Estimate
}

// Sensing is how a wild model is measured.
type Sensing string

const (
	// Sampled has R positive definite.
	Sampled Sensing = "sampled"
	// Continuous holds each row's values until the next row.
	Continuous Sensing = "continuous"
	// Singular has samples of which some, or some combinations, are free of noise.
	Singular Sensing = "singular R"
)

// Wild returns a model of 1 to 6 states with data simulated from it. Its
// covariances have condition numbers up to 1e12, besides what its units add,
// and it may have singular Q, known or diffuse states, gaps, repeated times
// and missing cells. The data determine every state.
func Wild(seed uint64, sensing Sensing) Trial {
	s := newSource(seed)
	for {
		if trial, wellPosed := s.wild(sensing); wellPosed {
			return trial
		}
	}
}

// survivesRounding reports whether the answer stays put when the data's last
// bits change. Noise-free samples can magnify those without limit, and then
// float64 data have no one right answer.
func (t *Trial) survivesRounding() bool {
	// A hundredth of what the sweep allows in float64.
	const tolerance = 1e-6
	s, moved := newSource(0), core.Series{Times: t.Series.Times}
	for _, v := range t.Series.Values {
		moved.Values = append(moved.Values, math.Nextafter(v, math.Inf(s.IntN(2)-1)))
	}
	filter, smooth := Precise(t.Model, moved)
	change := max(conformance.Distance(filter, t.Filter), conformance.Distance(smooth, t.Smooth))
	return max(change, math.Abs(filter.LogLikelihood-t.Filter.LogLikelihood)) <= tolerance
}

// singular returns a covariance of less than full rank, along the axes or not.
func (s source) singular(m int) *mat.Dense {
	if m > 1 && s.chance(0.5) {
		return s.gram(m, 1+s.IntN(m-1))
	}
	r := mat.NewDense(m, m, nil)
	for _, i := range s.Perm(m)[:s.IntN(m)] {
		r.Set(i, i, s.decades(-2, 0))
	}
	return r
}

func (s source) wild(sensing Sensing) (trial Trial, wellPosed bool) {
	n, m := 1+s.IntN(6), 1+s.IntN(3)
	condition := s.decades(0, 12)
	drift, f, longest := s.drift(n)
	model := Linear{F: f, C: make([]float64, n), Mean: s.normals(n), H: s.sensors(m, n)}
	if s.chance(0.3) {
		model.C = s.normals(n)
	}
	var diffusion, prior string
	diffusion, model.Q = s.diffusion(n, condition)
	prior, model.Prior = s.prior(n, condition, drift != "stiff")
	noise := 10.0
	if s.chance(0.3) {
		noise = condition
	}
	model.R = s.conditioned(m, noise, s.decades(-2, 0)*math.Sqrt(noise))
	model.Continuous = sensing == Continuous
	if sensing == Singular {
		model.R, noise = s.singular(m), math.Inf(1)
	}

	times, gap := s.times(20+s.IntN(60)), 0.0
	if s.chance(0.4) {
		gap = math.Round(s.decades(0, math.Log10(longest)))
		for k := 1 + s.IntN(len(times)-1); k < len(times); k++ {
			times[k] += gap
		}
	}
	flow := newFlow(model)
	trial = Trial{
		Kind: fmt.Sprintf("%s, %d states, %d measurements, %s drift, %s Q, %s prior, condition %.0e (R %.0e), gap %g",
			sensing, n, m, drift, diffusion, prior, condition, noise, gap),
		Model: model, Series: flow.simulate(s, times),
	}
	s.blank(trial.Series.Values, []float64{0, 0.1, 0.4}[s.IntN(3)])
	trial.Filter, trial.Smooth = flow.solve(trial.Series)
	wellPosed = !slices.Contains(trial.Smooth.SDs, math.Inf(1)) && (sensing != Singular || trial.survivesRounding())
	if s.chance(0.5) {
		trial.changeUnits(s.units(n), s.units(m), s.units(1)[0])
		if sensing == Singular {
			// A sample that repeats what is known has no density to change with the units.
			again, _ := Precise(trial.Model, trial.Series)
			trial.Filter.LogLikelihood, trial.Smooth.LogLikelihood = again.LogLikelihood, again.LogLikelihood
		}
	}
	return trial, wellPosed
}

// drift also returns the longest gap after which float64 still resolves the data.
func (s source) drift(n int) (kind string, f *mat.Dense, longestGap float64) {
	f = mat.NewDense(n, n, nil)
	switch s.IntN(5) {
	case 0:
		order := 1 + s.IntN(min(n, 3))
		for i := range n - 1 {
			if (i+1)%order != 0 {
				f.Set(i, i+1, 1)
			}
		}
		return "integrator", f, []float64{2.5e5, 1e4, 100}[order-1]
	case 1:
		for i := 0; i+1 < n; i += 2 {
			frequency, damping := s.decades(-1, 1), float64(s.IntN(2))*s.decades(-3, 0)
			block(f, i, i, 2, 2).Copy(mat.NewDense(2, 2, []float64{0, 1, -frequency * frequency, -damping}))
		}
		return "oscillating", f, 1e4
	case 2:
		for i := range n {
			f.Set(i, i, -s.decades(-2, 4))
			if i+1 < n {
				f.Set(i, i+1, s.NormFloat64()*math.Sqrt(-f.At(i, i)))
			}
		}
		return "stiff", f, 2.5e5
	case 3:
		return "growing", s.withGrowth(n, 0.2*s.Float64()), 20
	}
	return "stable", s.withGrowth(n, -s.decades(-2, 0)), 2.5e5
}

// withGrowth returns a dense matrix whose eigenvalues' largest real part is rate.
func (s source) withGrowth(n int, rate float64) *mat.Dense {
	f := s.dense(n, n)
	f.Scale(1/math.Sqrt(float64(n)), f)
	var eigen mat.Eigen
	if !eigen.Factorize(f, mat.EigenNone) {
		return s.withGrowth(n, rate)
	}
	largest := math.Inf(-1)
	for _, v := range eigen.Values(nil) {
		largest = max(largest, real(v))
	}
	for i := range n {
		f.Set(i, i, f.At(i, i)+rate-largest)
	}
	return f
}

// sensors either mixes all states or picks single ones.
func (s source) sensors(m, n int) *mat.Dense {
	if s.chance(0.6) {
		return s.dense(m, n)
	}
	h := mat.NewDense(m, n, nil)
	for i := range m {
		h.Set(i, i*n/m, 1)
	}
	return h
}

func (s source) diffusion(n int, condition float64) (kind string, q *mat.Dense) {
	switch s.IntN(4) {
	case 0:
		return "singular", s.gram(n, max(1, s.IntN(n)))
	case 1:
		q = mat.NewDense(n, n, nil)
		for i := range n {
			q.Set(i, i, float64(s.IntN(2))*s.decades(-3, 1))
		}
		return "sparse", q
	}
	return "full", s.conditioned(n, condition, s.decades(-2, 1))
}

// A stiff model gets no diffuse prior: Precise stands a finite variance in for
// infinity, and a fast mode would forget it.
func (s source) prior(n int, condition float64, mayBeDiffuse bool) (kind string, p *mat.Dense) {
	choice := s.IntN(5)
	if choice == 2 && !mayBeDiffuse {
		choice = 1
	}
	if choice > 2 {
		return "full", s.conditioned(n, condition, math.Pow(condition, s.Float64()))
	}
	p = mat.NewDense(n, n, nil)
	for i := range n {
		p.Set(i, i, s.decades(-1, 1))
		if s.chance(0.6) {
			p.Set(i, i, []float64{0, condition, math.Inf(1)}[choice])
		}
	}
	return []string{"known", "vague", "diffuse"}[choice], p
}

// conditioned returns a covariance whose eigenvalues fall from largest by the
// factor condition, along the axes or in random directions.
func (s source) conditioned(n int, condition, largest float64) *mat.Dense {
	c := mat.NewDense(n, n, nil)
	if n == 1 {
		largest /= math.Sqrt(condition)
	}
	for rank, i := range s.Perm(n) {
		c.Set(i, i, largest*math.Pow(condition, -float64(rank)/float64(max(1, n-1))))
	}
	if s.chance(0.5) {
		return c
	}
	var qr mat.QR
	var rotation, rotated mat.Dense
	qr.Factorize(s.dense(n, n))
	qr.QTo(&rotation)
	rotated.Product(&rotation, c, rotation.T())
	c.Add(&rotated, rotated.T())
	c.Scale(0.5, c)
	return c
}

// units are powers of two from 1e-6 to 1e6, so changing to them is exact.
func (s source) units(count int) []float64 {
	units := make([]float64, count)
	for i := range units {
		units[i] = math.Ldexp(1, s.IntN(41)-20)
	}
	return units
}

func (t *Trial) changeUnits(states, measurements []float64, clock float64) {
	shift := 0.0 // of the log-likelihood
	for i, unit := range states {
		if math.IsInf(t.Model.Prior.At(i, i), 1) {
			shift += math.Log(unit)
		}
	}
	for cell, v := range t.Series.Values {
		if !math.IsNaN(v) {
			shift -= math.Log(measurements[cell%len(measurements)])
		}
	}
	t.Kind += ", odd units"
	t.Model = t.Model.InUnits(states, measurements, clock)
	t.Series = core.Series{Times: ScaleColumns(t.Series.Times, []float64{clock}), Values: ScaleColumns(t.Series.Values, measurements)}
	for _, e := range []*core.Estimate{t.Filter, t.Smooth} {
		e.Means, e.SDs = ScaleColumns(e.Means, states), ScaleColumns(e.SDs, states)
		if e.HasLikelihood {
			e.LogLikelihood += shift
		}
	}
}

// ScaleColumns returns a flat table with each column multiplied by its factor.
func ScaleColumns(table, factors []float64) []float64 {
	scaled := make([]float64, len(table))
	for i, v := range table {
		scaled[i] = v * factors[i%len(factors)]
	}
	return scaled
}

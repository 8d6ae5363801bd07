package extended

import (
	"math"
	"slices"

	"github.com/bucy-go/bucy/internal/sde"
)

// belief is a normal distribution with covariance root root' + k diffuse
// diffuse', in the limit of large k.
type belief struct {
	mean          []float64
	root, diffuse factor
	// seen and seenDiffuse are scratch for a row of H times each factor.
	seen, seenDiffuse []float64
}

func newBelief(n int) *belief {
	// A step adds a root of Q for each of its quadrature nodes.
	capacity := (1 + len(gaussNodes)) * n
	return &belief{
		mean: make([]float64, n), root: newFactor(n, capacity), diffuse: newFactor(n, n),
		seen: make([]float64, capacity), seenDiffuse: make([]float64, n),
	}
}

func (b *belief) setPrior(system *sde.System) {
	n := len(b.mean)
	copy(b.mean, system.PriorMean)
	proper, root := slices.Clone(system.PriorCovariance), make([]float64, n*n)
	for i := range n {
		if math.IsInf(proper[i*n+i], 1) {
			proper[i*n+i] = 0
			b.diffuse.data[i*n+b.diffuse.columns] = 1
			b.diffuse.columns++
		}
	}
	rank, _ := sde.NewRooter(n).Root(root, proper)
	b.root.appendColumns(root, n, rank)
}

func (b *belief) copyFrom(other *belief) {
	copy(b.mean, other.mean)
	b.root.copyFrom(&other.root)
	b.diffuse.copyFrom(&other.diffuse)
}

func (b *belief) isDiffuse(i int) bool { return b.diffuse.columns > 0 && b.diffuse.variance(i) > 0 }

func (b *belief) sd(i int) float64 {
	if b.isDiffuse(i) {
		return math.Inf(1)
	}
	return math.Sqrt(b.root.variance(i))
}

func (b *belief) covarianceTo(dst []float64) {
	n := len(b.mean)
	for i := range n {
		for j := range i + 1 {
			v := dot(b.root.row(i), b.root.row(j))
			unbounded := dot(b.diffuse.row(i), b.diffuse.row(j))
			if unbounded != 0 && math.Abs(unbounded) > cancelled*math.Sqrt(b.diffuse.variance(i)*b.diffuse.variance(j)) {
				v = math.Copysign(math.Inf(1), unbounded)
			}
			dst[i*n+j], dst[j*n+i] = v, v
		}
	}
}

// isFinite reports whether the mean and the variances are in range.
func (b *belief) isFinite() bool {
	sum := 0.0
	for i, v := range b.mean {
		sum += v*0 + b.root.variance(i)*0 + b.diffuse.variance(i)*0
	}
	return sum == 0
}

// varianceOf returns the variance of h x.
func (b *belief) varianceOf(h []float64) float64 {
	if b.diffuse.columns > 0 {
		if g := b.diffuse.project(b.seenDiffuse, h, true); dot(g, g) > 0 {
			return math.Inf(1)
		}
	}
	g := b.root.project(b.seen, h, false)
	return dot(g, g)
}

// observe conditions on h (x - mean) + v = innovation, where v has variance r,
// and returns the log-density of the innovation. It reports false, and changes
// nothing, if the innovation has no variance.
//
// Once the factor's columns are turned so that h sees only the first, the
// update merely shrinks that one. Nothing is subtracted, so a prior of any size
// and a noise of zero lose no digits.
func (b *belief) observe(h []float64, innovation, r float64) (logDensity float64, informative bool) {
	if b.diffuse.columns > 0 {
		if g := b.diffuse.reflect(b.diffuse.project(b.seenDiffuse, h, true), 0, true); g != 0 {
			b.resolve(h, innovation, r, g)
			return -math.Log(math.Abs(g)), true
		}
	}
	s := &b.root
	g := s.reflect(s.project(b.seen, h, r == 0), 0, r == 0)
	variance := g*g + r
	if variance == 0 {
		return 0, false
	}
	gain, shrink := g/variance*innovation, math.Sqrt(r)/math.Sqrt(variance)
	for i := 0; g != 0 && i < s.rows; i++ {
		b.mean[i] += gain * s.data[i*s.stride]
		s.data[i*s.stride] *= shrink
	}
	return -(math.Log(2*math.Pi*variance) + innovation/variance*innovation) / 2, true
}

// resolve lets a measurement fix the first diffuse column, of which it sees g.
func (b *belief) resolve(h []float64, innovation, r, g float64) {
	seen := b.root.project(b.seen, h, false)
	s := &b.root
	for i := range b.mean {
		gain := b.diffuse.data[i*b.diffuse.stride] / g
		b.mean[i] += gain * innovation
		addScaled(s.row(i), -gain, seen)
		s.data[i*s.stride+s.columns] = gain * math.Sqrt(r)
	}
	s.columns++
	s.compress()
	b.diffuse.dropFirstColumn()
}

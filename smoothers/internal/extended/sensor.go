package extended

import (
	"fmt"
	"math"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/internal/sde"
)

// reading is what a row measured. Weights may be empty.
type reading struct{ values, weights []float64 }

// sensor linearises the cells that a row has, and mixes them so that their
// noises are independent.
type sensor struct {
	system *sde.System
	model  sde.Evaluator
	n, m   int

	noise, h, jacobian []float64
	haveNoise          bool
	// present lists the measurements that are not missing. Their R is
	// mix diag(variances) mix', with mix unit lower triangular.
	present        []int
	mix, variances []float64
	// residuals and slopes are y - h and H after mixing, and sizes bounds the
	// terms that each residual came from.
	residuals, slopes, sizes []float64
	moved                    []float64
}

func newSensor(system *sde.System, model sde.Evaluator) *sensor {
	n, m := len(system.States), len(system.Measurements)
	return &sensor{
		system: system, model: model, n: n, m: m,
		noise: make([]float64, m*m), h: make([]float64, m), jacobian: make([]float64, m*n),
		mix: make([]float64, m*m), variances: make([]float64, m),
		residuals: make([]float64, m), slopes: make([]float64, m*n), sizes: make([]float64, m),
		moved: make([]float64, n),
	}
}

func (s *sensor) slope(a int) []float64 { return s.slopes[a*s.n : (a+1)*s.n] }

// prepare finds the cells present and factors their noise.
func (s *sensor) prepare(y reading, at sde.Point) error {
	s.present = s.present[:0]
	for i, v := range y.values {
		if !math.IsNaN(v) {
			s.present = append(s.present, i)
		}
	}
	if len(s.present) > 0 && (!s.haveNoise || s.system.Noise.Varies()) {
		if err := s.model.Noise(s.noise, at); err != nil {
			return err
		}
		s.haveNoise = true
	}
	for a, i := range s.present {
		row := s.mix[a*s.m : a*s.m+a+1]
		for c, j := range s.present[:a+1] {
			whole := s.noise[i*s.m+j]
			if len(y.weights) > 0 {
				whole /= math.Sqrt(y.weights[i]) * math.Sqrt(y.weights[j])
			}
			left := whole
			for k := range c {
				left -= row[k] * s.mix[c*s.m+k] * s.variances[k]
			}
			switch {
			case c == a && left <= 0x1p-44*whole:
				s.variances[a] = 0
			case c == a:
				s.variances[a] = left
			case s.variances[c] == 0:
				row[c] = 0
			default:
				row[c] = left / s.variances[c]
			}
		}
	}
	return nil
}

// linearise follows prepare. A measurement that is missing may be undefined.
func (s *sensor) linearise(y reading, at sde.Point) error {
	if len(s.present) == 0 {
		return nil
	}
	err := s.model.Measure(s.h, s.jacobian, at)
	for a, i := range s.present {
		slope, residual := s.slope(a), y.values[i]-s.h[i]
		copy(slope, s.jacobian[i*s.n:])
		if err != nil && (len(s.present) == s.m || !finite(residual+dot(slope, slope))) {
			return err
		}
		if s.system.Angles[i] {
			residual = sde.Wrap(residual)
		}
		size := math.Abs(y.values[i]) + math.Abs(s.h[i])
		for c, share := range s.mix[a*s.m : a*s.m+a] {
			if share != 0 {
				residual, size = residual-share*s.residuals[c], size+math.Abs(share)*s.sizes[c]
				subtractExactly(slope, share, s.slope(c))
			}
		}
		s.residuals[a], s.sizes[a] = residual, size
	}
	return nil
}

func subtractExactly(dst []float64, scale float64, src []float64) {
	for j, v := range dst {
		if dst[j] -= scale * src[j]; math.Abs(dst[j]) <= cancelled*math.Abs(v) {
			dst[j] = 0
		}
	}
}

// linearResidual is residual a at x, by the linearisation that was made at about.
func (s *sensor) linearResidual(a int, x, about []float64) float64 {
	residual := s.residuals[a]
	for j, v := range s.slope(a) {
		residual -= v * (x[j] - about[j])
	}
	return residual
}

// update conditions b on the linearisation that was made at about, with the
// noise divided by exposure. It returns the log-density of the cells.
func (s *sensor) update(b *belief, about []float64, exposure float64) (logDensity float64, err error) {
	copy(s.moved, about)
	for a, i := range s.present {
		innovation := s.linearResidual(a, b.mean, s.moved)
		density, informative := b.observe(s.slope(a), innovation, s.variances[a]/exposure)
		if !informative && math.Abs(innovation) > 1e-9*s.size(a, b.mean) {
			return 0, &core.DataError{Row: -1, Column: s.system.Measurements[i], Reason: fmt.Sprintf(
				"this noise-free value contradicts what is already known exactly, by %g", innovation)}
		}
		logDensity += density
	}
	return logDensity, nil
}

func (s *sensor) size(a int, x []float64) float64 {
	size := s.sizes[a]
	for j, v := range s.slope(a) {
		size += math.Abs(v * x[j])
	}
	return size
}

// gain is the sum over the cells of their predicted variance over their noise.
func (s *sensor) gain(b *belief) float64 {
	sum := 0.0
	for a := range s.present {
		if predicted := b.varianceOf(s.slope(a)); predicted > 0 {
			sum += predicted / s.variances[a]
		}
	}
	return sum
}

func finite(v float64) bool { return v-v == 0 }

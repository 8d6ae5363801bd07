package extended

import (
	"math"

	"github.com/bucy-go/bucy/internal/sde"
)

// probe tells whether a step resolves the way in which part of a model
// depends on time.
type probe struct {
	evaluate func(dst []float64, at sde.Point) error
	samples  [3][]float64
	// largest is the greatest size that each entry has had since reset.
	largest []float64
}

func newProbe(size int, evaluate func(dst []float64, at sde.Point) error) *probe {
	p := &probe{evaluate: evaluate, largest: make([]float64, size)}
	for k := range p.samples {
		p.samples[k] = make([]float64, size)
	}
	return p
}

// timeProbes returns probes for Q and, if measuring, for h, H and R, leaving
// out what does not depend on time.
func timeProbes(system *sde.System, model sde.Evaluator, measuring bool) []*probe {
	n, m := len(system.States), len(system.Measurements)
	var probes []*probe
	if system.Diffusion.Time {
		probes = append(probes, newProbe(n*n, model.Diffusion))
	}
	if measuring && system.Noise.Time {
		probes = append(probes, newProbe(m*m, model.Noise))
	}
	if measuring && system.Measure.Time {
		probes = append(probes, newProbe(m+m*n, func(dst []float64, at sde.Point) error {
			return model.Measure(dst[:m], dst[m:], at)
		}))
	}
	return probes
}

// bend returns how far the part strays from a straight line over a step, as a
// share of its size. Where it is undefined, the step itself will say so.
func (p *probe) bend(at sde.Point, h float64) float64 {
	// No period divides both the golden section and the whole.
	const golden = 0.3819660112501051
	for k, node := range [3]float64{0, golden, 1} {
		if p.evaluate(p.samples[k], sde.Point{X: at.X, U: at.U, T: at.T + node*h}) != nil {
			return 0
		}
	}
	bend := 0.0
	for k, first := range p.samples[0] {
		inner, last := p.samples[1][k], p.samples[2][k]
		p.largest[k] = max(p.largest[k], math.Abs(first), math.Abs(inner), math.Abs(last))
		if stray := math.Abs(inner - first - golden*(last-first)); stray > 0 {
			bend = max(bend, stray/p.largest[k])
		}
	}
	return bend
}

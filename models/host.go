package models

import "github.com/bucy-go/bucy/internal/sde"

// vectorFunction is f or h of a model that is evaluated on the host. Each
// goroutine uses its own clone.
type vectorFunction interface {
	clone() vectorFunction
	dependence(s *sde.System) sde.Dependence
	eval(dst, jacobian []float64, at sde.Point) error
	// divergence sums over the states that have noise in the diffusion q.
	divergence(gradient, q []float64, at sde.Point) (float64, error)
}

// hostParts is the sde.Evaluator of a model that calls Go functions.
type hostParts struct {
	drift, measure   vectorFunction
	diffusion, noise *matrixReader
}

func (p hostParts) attach(s *sde.System) {
	s.Drift, s.Measure = p.drift.dependence(s), p.measure.dependence(s)
	s.Diffusion, s.Noise = p.diffusion.dependence(s), p.noise.dependence(s)
	s.NewEvaluator = func() sde.Evaluator {
		return &hostParts{p.drift.clone(), p.measure.clone(), p.diffusion.clone(), p.noise.clone()}
	}
}

func (p *hostParts) Drift(f, jacobian []float64, at sde.Point) error {
	return p.drift.eval(f, jacobian, at)
}

func (p *hostParts) Divergence(gradient []float64, at sde.Point) (float64, error) {
	if err := p.diffusion.update(at); err != nil {
		return 0, err
	}
	return p.drift.divergence(gradient, p.diffusion.values, at)
}

func (p *hostParts) Measure(h, jacobian []float64, at sde.Point) error {
	return p.measure.eval(h, jacobian, at)
}

func (p *hostParts) Diffusion(q []float64, at sde.Point) error { return p.diffusion.copyTo(q, at) }

func (p *hostParts) Noise(r []float64, at sde.Point) error { return p.noise.copyTo(r, at) }

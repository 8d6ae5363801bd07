package oracle

import (
	"errors"
	"math"
	"slices"

	"github.com/bucy-go/bucy/core"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// ErrNotGaussian says that one Gaussian is no fair summary of a posterior.
var ErrNotGaussian = errors.New("the posterior is far from Gaussian")

// drift is a model's equation, with no noise, from one row to the next.
type drift struct {
	model  *Nonlinear
	inputs []float64
}

func (d drift) rate(x []float64, t float64) []float64 {
	return d.model.Drift.values(Point{x, d.inputs, t})
}

func (d drift) jacobian(x []float64, t float64) []float64 {
	return d.model.Drift.slopes(Point{x, d.inputs, t})
}

func (drift) sizes(x []float64) []float64 {
	sizes := make([]float64, len(x))
	for i, v := range x {
		sizes[i] = math.Abs(v) + negligible
	}
	return sizes
}

// shooting is the fit of a noise-free path. Its unknowns z are the uncertain
// states at the first row, in prior standard deviations from the prior mean.
type shooting struct {
	model  *Nonlinear
	series core.Series
	free   []int
}

// shot is the path from some z. The gradient and the Gauss-Newton Hessian are those of the cost.
type shot struct {
	path     []jet
	cost     float64
	gradient *mat.VecDense
	hessian  *mat.SymDense
}

// LeastSquares fits the model's differential equation, with no process noise,
// by Gauss-Newton from the given first state. The standard deviations are those
// of the linearised fit. R and the prior must be diagonal, and the prior finite.
// The result comes with ErrNotGaussian if the cost is far from quadratic.
func LeastSquares(model *Nonlinear, series core.Series, start []float64) (*core.Estimate, error) {
	s := shooting{model: model, series: series}
	var z []float64
	for i, mean := range model.Mean {
		if variance := model.Prior.At(i, i); variance > 0 {
			s.free, z = append(s.free, i), append(z, (start[i]-mean)/math.Sqrt(variance))
		}
	}
	// In standard deviations. A fit that needs more iterations has a curved valley.
	const converged, mostIterations = 1e-3, 15
	for range mostIterations {
		fit, err := s.shoot(z)
		if err != nil {
			return nil, err
		}
		var eigen mat.EigenSym
		if !eigen.Factorize(fit.hessian, true) {
			break
		}
		// The posterior covariance is axes axes'.
		var axes mat.Dense
		eigen.VectorsTo(&axes)
		curvatures := eigen.Values(nil)
		axes.Apply(func(_, j int, v float64) float64 { return v / math.Sqrt(curvatures[j]) }, &axes)
		var distance, step mat.VecDense
		distance.MulVec(axes.T(), fit.gradient)
		if distance.Norm(2) < converged {
			return fit.estimate(&axes), s.checkQuadratic(z, fit.cost, &axes)
		}
		step.MulVec(&axes, &distance)
		floats.Sub(z, step.RawVector().Data)
	}
	return nil, ErrNotGaussian
}

func (s shooting) shoot(z []float64) (shot, error) {
	n, d := len(s.model.States), len(z)
	at := jet{slices.Clone(s.model.Mean), make([]float64, n*d)}
	fit := shot{cost: floats.Dot(z, z) / 2, gradient: mat.NewVecDense(d, slices.Clone(z)), hessian: mat.NewSymDense(d, nil)}
	for j, i := range s.free {
		at.tangents[i*d+j] = math.Sqrt(s.model.Prior.At(i, i))
		at.y[i] += at.tangents[i*d+j] * z[j]
		fit.hessian.SetSym(j, j, 1)
	}
	var steps integrator
	for k, t := range s.series.Times {
		if k > 0 {
			last := s.model.point(s.series, k-1, nil)
			var err error
			if at, err = steps.advance(drift{s.model, last.U}, at, last.T, s.series.Origin+t); err != nil {
				return fit, err
			}
		}
		fit.path = append(fit.path, at)
		v, measured := s.model.innovate(s.series, k, s.model.point(s.series, k, at.y))
		if !measured {
			continue
		}
		var slopes mat.Dense
		slopes.Mul(v.h, mat.NewDense(n, d, at.tangents))
		for i, e := range v.residual.RawVector().Data {
			weight := 1 / v.r.At(i, i)
			fit.cost += weight * e * e / 2
			fit.gradient.AddScaledVec(fit.gradient, -weight*e, slopes.RowView(i))
			fit.hessian.SymRankOne(fit.hessian, weight, slopes.RowView(i))
		}
	}
	return fit, nil
}

func (fit shot) estimate(axes *mat.Dense) *core.Estimate {
	d, _ := axes.Dims()
	result := &core.Estimate{States: len(fit.path[0].y)}
	for _, at := range fit.path {
		var spread mat.Dense
		spread.Mul(mat.NewDense(result.States, d, at.tangents), axes)
		result.Means = append(result.Means, at.y...)
		for i := range result.States {
			result.SDs = append(result.SDs, floats.Norm(spread.RawRowView(i), 2))
		}
	}
	return result
}

// checkQuadratic goes one standard deviation each way along each axis, where a
// quadratic cost rises by 1/2. A rise within a factor of 2 of that leaves the
// width on that side within a factor of 1.4.
func (s shooting) checkQuadratic(z []float64, least float64, axes *mat.Dense) error {
	for j := range z {
		for _, side := range []float64{-1, 1} {
			fit, err := s.shoot(floats.AddScaledTo(make([]float64, len(z)), z, side, mat.Col(nil, j, axes)))
			if rise := fit.cost - least; err != nil || !(rise > 0.25 && rise < 1) {
				return ErrNotGaussian
			}
		}
	}
	return nil
}

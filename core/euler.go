package core

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
)

// inPaperSetting reports whether p is observed only continuously, from a proper
// prior, by Euler steps alone.
func (p *Problem) inPaperSetting() bool {
	if p.Nodes < 2 || p.Step == nil || slices.Contains(p.Covariance, math.Inf(1)) {
		return false
	}
	observed := false
	for k := range p.Nodes {
		if p.Measurement != nil && p.Measurement(k).H != nil {
			return false
		}
		if k > 0 {
			step := p.Step(k)
			if step.Rule != Euler && step.Length != 0 {
				return false
			}
			observed = observed || step.Rule == Euler && step.G != nil
		}
	}
	return observed
}

// checkStable refuses an Euler step of h on dP/dt = F P + P F', which is stable
// only while h times the fastest rate of F is below 1.
func checkStable(f mat.Matrix, h float64, node int) error {
	if rate := spectralRadius(f); h*rate > 1 {
		return diverged(node, min(h, 1/rate))
	}
	return nil
}

func diverged(node int, h float64) error {
	return &NumericalError{Row: node, Reason: fmt.Sprintf("Euler's method diverges: try a maximum step of %.2g or less", h/10)}
}

// eulerFilter integrates the Kalman-Bucy equations (section 2.5). The filter is
// the element with A = 0, B = m and C = P.
func (p *Problem) eulerFilter(ctx context.Context) (*Estimate, error) {
	estimate, err := p.newEstimate("filter")
	if err != nil {
		return nil, err
	}
	if _, err := p.prior(); err != nil {
		return nil, err
	}
	n := estimate.States
	filter := Identity(n)
	filter.A.Zero()
	filter.B, filter.C = mat.NewVecDense(n, p.Mean), mat.NewDense(n, n, p.Covariance)
	estimate.setRow(0, filter.B, filter.C)
	for k := 1; k < p.Nodes; k++ {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		step := p.Step(k)
		if err := step.check(n, k); err != nil {
			return nil, err
		}
		c := step.filled(n)
		if err := checkStable(sub(c.F, mul(filter.C, c.G)), step.Length, k); err != nil {
			return nil, err
		}
		filter = filter.plus(step.Length, c.Forward(filter))
		if !estimate.setRow(k, filter.B, filter.C) {
			return nil, diverged(k, step.Length)
		}
	}
	return estimate, nil
}

// setRow stores row k and reports whether it is finite with no negative variance.
func (e *Estimate) setRow(k int, mean, covariance mat.Matrix) bool {
	n := e.States
	mat.Col(e.Mean(k), 0, mean)
	mat.NewDense(n, n, e.Covariances[k*n*n:(k+1)*n*n]).Copy(covariance)
	for i := range n {
		e.SD(k)[i] = math.Sqrt(covariance.At(i, i))
	}
	return finite(mean, covariance, mat.NewVecDense(n, e.SD(k)))
}

// An eulerSmoother takes later, which stands for the data after a step, back
// over the step, and joins it with the filter (m, p) at the start.
type eulerSmoother func(later *Element, c Coefficients, h float64, m *mat.VecDense, p *mat.Dense) (mean, covariance *mat.Dense)

// adjointSmoother is the RTS equation dx/dt = F x + C + Q P⁻¹(x - m) in terms
// of λ = P⁻¹(x - m), kept in Eta, and its covariance Λ, kept in J. So P may be singular.
func adjointSmoother(later *Element, c Coefficients, h float64, m *mat.VecDense, p *mat.Dense) (mean, covariance *mat.Dense) {
	closedLoop := Coefficients{F: sub(c.F, mul(p, c.G)), G: c.G, Y: vector(sub(c.Y, mul(c.G, m)))}
	*later = later.plus(-h, closedLoop.Backward(*later))
	return add(m, mul(p, later.Eta)), symmetric(sub(p, mul(p, later.J, p)))
}

// informationSmoother integrates the backward filter (section 4.2).
func informationSmoother(later *Element, c Coefficients, h float64, m *mat.VecDense, p *mat.Dense) (mean, covariance *mat.Dense) {
	*later = later.plus(-h, c.Backward(*later))
	gain := inverse(add(eye(m.Len()), mul(p, later.J)))
	return mul(gain, add(m, mul(p, later.Eta))), symmetric(mul(gain, p))
}

func (p *Problem) eulerSmooth(ctx context.Context, method string, smoother eulerSmoother) (*Estimate, error) {
	estimate, err := p.eulerFilter(ctx)
	if err != nil {
		return nil, err
	}
	estimate.Summary.Method = method
	n := estimate.States
	later := Identity(n)
	later.A.Zero()
	for k := p.Nodes - 1; k > 0; k-- {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		step := p.Step(k)
		c := step.filled(n)
		if method == "two-filter" {
			if err := checkStable(sub(c.F, mul(c.Q, later.J)), step.Length, k); err != nil {
				return nil, err
			}
		}
		mean, covariance := smoother(&later, c, step.Length,
			mat.NewVecDense(n, estimate.Mean(k-1)), mat.NewDense(n, n, estimate.Covariances[(k-1)*n*n:k*n*n]))
		if !estimate.setRow(k-1, mean, covariance) {
			return nil, diverged(k, step.Length)
		}
	}
	return estimate, nil
}

package solve

import (
	"cmp"
	"context"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/internal/linalg"
	"github.com/bucy-go/bucy/internal/plan"
	"github.com/bucy-go/bucy/smoothers/internal/nodes"
)

// problem is one series as package core takes it, with the first failure to evaluate its model.
type problem struct {
	core.Problem
	Linearisation
	reader  *nodes.Reader
	failure error
}

// newProblem poses a linear model if path is nil, and otherwise one linearised about it.
func (s Solver) newProblem(ctx context.Context, l Linearisation, path []float64) (*problem, error) {
	system, r := l.Timeline.System, l.Timeline.NewReader()
	p := &problem{Problem: core.Problem{Mean: system.PriorMean, Covariance: system.PriorCovariance, Nodes: l.Timeline.Len()}, Linearisation: l, reader: r}
	r.Path, r.Observed, r.Affine = path, r.Observed && path == nil, path == nil || !plan.Collocates(system, s.Euler)
	r.Diverges = !r.Affine && l.Objective == MAP && system.Drift.Nonlinear
	rule := core.Exact
	switch {
	case !r.Affine && s.Euler:
		rule = core.Explicit
	case !r.Affine:
		rule = core.Midpoint
	case s.Euler:
		rule = core.Euler
	}
	horizon := l.Timeline.Horizon(0)
	if p.Step = func(k int) core.Step { return p.step(k, rule, horizon) }; !r.Observed {
		p.Measurement = p.measurement
	}
	if !l.Shot {
		return p, nil
	}
	steps, err := s.shootOnce(ctx, l, path)
	p.Step = func(k int) core.Step { return p.shotStep(k, steps, horizon) }
	p.Nodes++
	return p, err
}

func (p *problem) step(k int, rule core.Rule, horizon int) core.Step {
	r, n, h := p.reader, len(p.Mean), p.Timeline.Length(k)
	if h == 0 || p.failed(r.Step(k)) {
		return core.Step{Rule: rule}
	}
	v := r.Numbers
	if p.Timeline.Rule == nodes.Magnus {
		linalg.DropNegative(v[plan.Q], n)
		linalg.DropNegative(v[plan.G], n)
	}
	c := core.Coefficients{F: mat.NewDense(n, n, v[plan.F]), Q: mat.NewDense(n, n, v[plan.Q]), C: mat.NewVecDense(n, nil)}
	c.C.MulVec(c.F, mat.NewVecDense(n, r.StepPoint(k).X))
	c.C.SubVec(mat.NewVecDense(n, v[plan.Drift]), c.C)
	if r.Observed {
		c.G, c.Y = mat.NewDense(n, n, v[plan.G]), mat.NewVecDense(n, v[plan.Info])
	} else if r.Diverges || p.Tilt != nil {
		c.Y = mat.NewVecDense(n, nil)
		c.Y.AddScaledVec(c.Y, -1/h, p.linearCost(k, horizon))
	}
	return core.Step{Coefficients: c, Length: h, Rule: rule}
}

// linearCost returns what the objective adds to the energy over a step that the reader is at.
func (p *problem) linearCost(k, horizon int) *mat.VecDense {
	n := len(p.Mean)
	cost := make([]float64, n)
	if p.Tilt != nil {
		copy(cost, p.Tilt[k*n:])
	} else if p.reader.Diverges && k < horizon {
		floats.AddScaled(cost, p.Timeline.Length(k)/2, p.reader.Numbers[plan.Gradient])
	}
	return mat.NewVecDense(n, cost)
}

// shotStep gives core a finished step as an explicit one of length 1. That has its
// linear cost at the start, so a node gets half from each side, and the last needs a step after it.
func (p *problem) shotStep(k int, steps shotSteps, horizon int) core.Step {
	n, path := len(p.Mean), p.reader.Path
	c := core.Coefficients{Y: mat.NewVecDense(n, nil)}
	for _, side := range []int{k - 1, k} {
		if side > 0 && side < p.Timeline.Len() && p.Timeline.Length(side) > 0 && !p.failed(p.reader.Step(side)) {
			c.Y.AddScaledVec(c.Y, -0.5, p.linearCost(side, horizon))
		}
	}
	if k < p.Timeline.Len() {
		change, b, C := steps.at(k)
		before, offset := mat.NewVecDense(n, path[(k-1)*n:][:n]), mat.NewVecDense(n, nil)
		offset.MulVec(change, before)
		b.AddVec(b, mat.NewVecDense(n, path[k*n:][:n]))
		b.SubVec(b, before)
		b.SubVec(b, offset)
		linalg.DropNegative(C.RawMatrix().Data, n)
		c.F, c.C, c.Q = change, b, C
	}
	return core.Step{Coefficients: c, Length: 1, Rule: core.Explicit}
}

func (p *problem) measurement(k int) core.Measurement {
	r, l := p.reader, p.Timeline
	if k == l.Len() || !l.Measured(k) || p.failed(r.Node(k)) {
		return core.Measurement{}
	}
	n, m := len(p.Mean), len(l.System.Measurements)
	H, R, y := mat.NewDense(m, n, r.Numbers[plan.H]), mat.NewDense(m, m, r.Numbers[plan.R]), mat.NewVecDense(m, nil)
	y.MulVec(H, mat.NewVecDense(n, r.NodePoint(k).X))
	for i, value := range l.Values[k*m:][:m] {
		if y.SetVec(i, y.AtVec(i)+r.Residual(k, i)); len(l.Weights) > 0 && !math.IsNaN(value) {
			for other := range m {
				R.Set(i, other, R.At(i, other)/math.Sqrt(l.Weights[k*m+i]))
				R.Set(other, i, R.At(other, i)/math.Sqrt(l.Weights[k*m+i]))
			}
		}
	}
	return core.Measurement{H: H, R: R, Y: y}
}

func (p *problem) failed(err error) bool {
	p.failure = cmp.Or(p.failure, err)
	return err != nil
}

// explain returns the cause of an error, with its node turned into a row.
func (p *problem) explain(err error) error {
	return cmp.Or(p.failure, MoveRow(err, func(node int) int { return p.Timeline.Row(min(node, p.Timeline.Len()-1)) }))
}

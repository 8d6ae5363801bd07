package solve

import (
	"cmp"
	"context"
	"math"
	"slices"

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
	// corrections has what the stand-ins of each node leave out of the log-likelihood.
	corrections map[int]float64
}

// newProblem poses a linear model if path is nil, and otherwise one linearised about it.
func (s Solver) newProblem(ctx context.Context, l Linearisation, path []float64) (*problem, error) {
	system, r := l.Timeline.System, l.Timeline.NewReader()
	p := &problem{Problem: core.Problem{Mean: system.PriorMean, Covariance: system.PriorCovariance, Nodes: l.Timeline.Len()}, Linearisation: l, reader: r}
	p.corrections = map[int]float64{}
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
	if l.Shot {
		steps, err := s.shootOnce(ctx, l, path)
		if err != nil {
			return nil, err
		}
		p.Step = func(k int) core.Step { return p.shotStep(k, steps, horizon) }
		p.Nodes++
	}
	if system.Jumps() {
		p.addJumps(horizon)
	}
	return p, nil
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
	c := core.Coefficients{Y: p.halfCost(k, horizon)}
	if !p.Timeline.System.Jumps() { // or else the jump's step has it
		c.Y.AddVec(c.Y, p.halfCost(k-1, horizon))
	}
	if k < p.Timeline.Len() {
		change, b, C := steps.at(k)
		before, offset := mat.NewVecDense(n, p.reader.AfterJump(k-1)), mat.NewVecDense(n, nil)
		offset.MulVec(change, before)
		b.AddVec(b, mat.NewVecDense(n, path[k*n:][:n]))
		b.SubVec(b, before)
		b.SubVec(b, offset)
		linalg.DropNegative(C.RawMatrix().Data, n)
		c.F, c.C, c.Q = change, b, C
	}
	return core.Step{Coefficients: c, Length: 1, Rule: core.Explicit}
}

// halfCost returns the pull on each end of the step to a node, if there is such a step.
func (p *problem) halfCost(k, horizon int) *mat.VecDense {
	pull := mat.NewVecDense(len(p.Mean), nil)
	if k > 0 && k < p.Timeline.Len() && p.Timeline.Length(k) > 0 && !p.failed(p.reader.Step(k)) {
		pull.ScaleVec(-0.5, p.linearCost(k, horizon))
	}
	return pull
}

// addJumps gives core a further node after each, which an explicit step of length 1 leads to.
func (p *problem) addJumps(horizon int) {
	step, n := p.Step, len(p.Mean)
	p.Nodes = 2*p.Nodes - 1
	p.Measurement = func(k int) core.Measurement {
		if k%2 == 1 {
			return core.Measurement{}
		}
		return p.measurement(k / 2)
	}
	p.Step = func(k int) core.Step {
		if k%2 == 0 {
			return step(k / 2)
		}
		var c core.Coefficients
		if p.Shot {
			c.Y = p.halfCost(k/2, horizon)
		}
		if k/2 == p.Timeline.Len()-1 { // no row follows it
			return core.Step{Coefficients: c, Length: 1, Rule: core.Explicit}
		}
		if change, slopes, err := p.reader.Jump(k / 2); change != nil && !p.failed(err) {
			c.F, c.C = mat.NewDense(n, n, slopes), mat.NewVecDense(n, nil)
			c.C.MulVec(c.F, mat.NewVecDense(n, p.reader.NodePoint(k/2).X))
			c.C.SubVec(mat.NewVecDense(n, change), c.C)
		}
		return core.Step{Coefficients: c, Length: 1, Rule: core.Explicit}
	}
}

// stride is the number of core's nodes to one of the timeline's.
func (p *problem) stride() int {
	if p.Timeline.System.Jumps() {
		return 2
	}
	return 1
}

// atNodes cuts one of core's tables down to the timeline's nodes.
func (p *problem) atNodes(table []float64) []float64 {
	width, stride := len(table)/p.Nodes, p.stride()
	for node := range p.Timeline.Len() {
		copy(table[node*width:][:width], table[node*stride*width:])
	}
	return table[:p.Timeline.Len()*width]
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
	return p.withStandIns(k, core.Measurement{H: H, R: R, Y: y})
}

// withStandIns puts normal measurements in place of the cells that have a density.
func (p *problem) withStandIns(k int, m core.Measurement) core.Measurement {
	// Core needs a finite variance. A bend this far below a typical prior's changes as little as its rounding does.
	const faintest = 1e-8
	densities, n, correction := p.Timeline.System.Densities(), len(p.Mean), 0.0
	for i := range densities {
		d := &densities[i]
		for second := 0; second < len(d.StandIns) && !math.IsNaN(m.Y.AtVec(d.Measurement)); second++ {
			s, row, typical := p.reader.Parabola(k, d, second, p.Caution), d.Measurement, 0.0
			for state, slope := range s.Slopes {
				typical += slope * slope * p.Typical[state] * p.Typical[state]
			}
			if second > 0 {
				row = m.Y.Len()
				m.H, m.R = m.H.Grow(1, 0).(*mat.Dense), m.R.Grow(1, 1).(*mat.Dense)
				m.Y = mat.NewVecDense(row+1, append(slices.Clone(m.Y.RawVector().Data), 0))
			}
			bend := max(s.Bend, faintest/cmp.Or(typical, 1))
			m.H.SetRow(row, s.Slopes[:n])
			m.R.Set(row, row, 1/bend)
			m.Y.SetVec(row, floats.Dot(s.Slopes, p.reader.NodePoint(k).X)+s.Pull/bend)
			correction += math.Log(2*math.Pi/bend)/2 + s.Pull*s.Pull/bend/2 - s.Cost
		}
	}
	if correction != 0 {
		p.corrections[k] = correction
	}
	return m
}

func (p *problem) failed(err error) bool {
	p.failure = cmp.Or(p.failure, err)
	return err != nil
}

// explain returns the cause of an error, with its node turned into a row.
func (p *problem) explain(err error) error {
	return cmp.Or(p.failure, MoveRow(err, func(node int) int { return p.Timeline.Row(min(node/p.stride(), p.Timeline.Len()-1)) }))
}

package smoothers

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/internal/plan"
	"github.com/bucy-go/bucy/internal/sde"
	"github.com/bucy-go/bucy/smoothers/internal/engine"
	"github.com/bucy-go/bucy/smoothers/internal/nodes"
)

// problem is one series as package core takes it, with the first failure to evaluate its model.
type problem struct {
	core.Problem
	grid    *nodes.Timeline
	failure error
}

// newProblem poses a linear model, or one linearised about a path on the nodes.
func (j *job) newProblem(grid *nodes.Timeline, path []float64) *problem {
	n, m, euler := len(j.system.States), len(j.system.Measurements), j.options.Integration.Euler
	p := &problem{Problem: core.Problem{Mean: j.system.PriorMean, Covariance: j.system.PriorCovariance, Nodes: grid.Len()}, grid: grid}
	r, rule := grid.NewReader(), core.Exact
	r.Path, r.Observed, r.Affine = path, r.Observed && path == nil, path == nil || !plan.Collocates(j.system, euler)
	r.Diverges = !r.Affine && !j.options.Iteration.Energy && j.system.Drift.Nonlinear
	switch {
	case !r.Affine && euler:
		rule = core.Explicit
	case !r.Affine:
		rule = core.Midpoint
	case euler:
		rule = core.Euler
	}
	v := r.Numbers
	p.Step = func(k int) core.Step {
		if grid.Length(k) == 0 || p.failed(r.Step(k)) {
			return core.Step{Rule: rule}
		}
		if grid.Rule == nodes.Magnus {
			dropNegative(v[plan.Q], n)
			dropNegative(v[plan.G], n)
		}
		c := core.Coefficients{F: mat.NewDense(n, n, v[plan.F]), Q: mat.NewDense(n, n, v[plan.Q]), C: mat.NewVecDense(n, nil)}
		c.C.MulVec(c.F, mat.NewVecDense(n, r.StepPoint(k).X))
		c.C.SubVec(mat.NewVecDense(n, v[plan.Drift]), c.C)
		if r.Observed {
			c.G, c.Y = mat.NewDense(n, n, v[plan.G]), mat.NewVecDense(n, v[plan.Info])
		} else if r.Diverges {
			c.Y = mat.NewVecDense(n, nil)
			c.Y.ScaleVec(-0.5, mat.NewVecDense(n, v[plan.Gradient]))
		}
		return core.Step{Coefficients: c, Length: grid.Length(k), Rule: rule}
	}
	if r.Observed {
		return p
	}
	p.Measurement = func(k int) core.Measurement {
		if !r.Measured(k) || p.failed(r.Node(k)) {
			return core.Measurement{}
		}
		H, R, y := mat.NewDense(m, n, v[plan.H]), mat.NewDense(m, m, v[plan.R]), mat.NewVecDense(m, nil)
		y.MulVec(H, mat.NewVecDense(n, r.NodePoint(k).X))
		for i, value := range grid.Values[k*m:][:m] {
			residual := value - v[plan.Measure][i]
			if len(j.system.Angles) > 0 && j.system.Angles[i] {
				residual = sde.Wrap(residual)
			}
			if y.SetVec(i, y.AtVec(i)+residual); len(grid.Weights) > 0 && !math.IsNaN(value) {
				for other := range m {
					R.Set(i, other, R.At(i, other)/math.Sqrt(grid.Weights[k*m+i]))
					R.Set(other, i, R.At(other, i)/math.Sqrt(grid.Weights[k*m+i]))
				}
			}
		}
		return core.Measurement{H: H, R: R, Y: y}
	}
	return p
}

// dropNegative clears the negative eigenvalues of a symmetric matrix, in the units
// of its diagonal. A Magnus step's mix of two singular matrices can have slight
// ones, and package core works on square roots.
func dropNegative(matrix []float64, n int) {
	if _, fault := sde.NewRooter(n).Root(nil, matrix); fault < 0 {
		return
	}
	scaled := mat.NewSymDense(n, nil)
	size := func(i int) float64 { return math.Sqrt(max(0, matrix[i*n+i])) }
	for k, entry := range matrix {
		if unit := size(k/n) * size(k%n); unit > 0 {
			scaled.SetSym(k/n, k%n, entry/unit)
		}
	}
	var eigen mat.EigenSym
	if !eigen.Factorize(scaled, true) {
		return // core refuses the matrix as it is
	}
	var root mat.Dense
	eigen.VectorsTo(&root)
	values := eigen.Values(nil)
	root.Apply(func(i, j int, v float64) float64 { return size(i) * v * math.Sqrt(max(0, values[j])) }, &root)
	mat.NewDense(n, n, matrix).Mul(&root, root.T())
}

func (p *problem) failed(err error) bool {
	if p.failure == nil {
		p.failure = err
	}
	return err != nil
}

// explain returns the cause of an error, with its node turned into a row.
func (p *problem) explain(err error) error {
	if p.failure != nil {
		return p.failure
	}
	if data, ok := errors.AsType[*core.DataError](err); ok && data.Row >= 0 {
		data.Row = p.grid.Row(data.Row)
	} else if numerical, ok := errors.AsType[*core.NumericalError](err); ok && numerical.Row >= 0 {
		numerical.Row = p.grid.Row(numerical.Row)
	}
	return err
}

func (j *job) solveProblem(ctx context.Context, p *problem) (*core.Estimate, error) {
	solve := p.RTS
	if j.filter {
		solve = p.Filter
	} else if j.options.Method == TwoFilter {
		solve = p.TwoFilter
	}
	estimate, err := solve(ctx)
	if err = p.explain(err); err != nil {
		return nil, err
	}
	s := j.summary()
	s.Extended, s.Compiled, s.BlockSize = false, false, 0
	s.Device, s.Precision, s.Sequential, s.Nodes, s.Method = reference, 64, true, p.Nodes, estimate.Summary.Method
	for _, retry := range estimate.Summary.Retries {
		j.noteRetry(retry)
	}
	return estimate, nil
}

// linearReference solves the only series in package core.
func (j *job) linearReference(ctx context.Context) error {
	grid, err := j.linearGrid(ctx)
	if grid == nil {
		return errors.Join(err, j.out.Errors[0])
	}
	estimate, err := j.solveProblem(ctx, j.newProblem(grid, nil))
	if numerical, ok := errors.AsType[*core.NumericalError](err); ok && j.options.Integration.Euler {
		return j.refusal(&distrust{row: numerical.Row}, measure(grid, nil))
	} else if err != nil {
		return err
	}
	j.toRows(grid, [3][]float64{estimate.Means, estimate.SDs, estimate.Covariances})
	j.out.LogLikelihoods[0] = estimate.LogLikelihood
	j.out.Estimate.HasLikelihood = j.out.Estimate.HasLikelihood && estimate.HasLikelihood
	return nil
}

// referenceSession takes the iterated smoother's steps in package core. The cost
// of a path, which only steers the line search, comes from the Go engine.
type referenceSession struct {
	job               *job
	task              engine.Task
	current, proposed []float64
	logLikelihood     float64
}

func (s *referenceSession) Reduce(ctx context.Context) ([]engine.Report, error) {
	task := s.task
	task.Means = s.proposed
	session, err := s.job.devices.host.Open(ctx, task)
	if err != nil {
		return nil, err
	}
	reports, err := session.Reduce(ctx)
	return slices.Clone(reports), errors.Join(err, session.Close())
}

func (s *referenceSession) Smooth(ctx context.Context) ([]engine.Report, error) {
	s.current = s.proposed
	estimate, err := s.job.solveProblem(ctx, s.job.newProblem(s.task.Timeline, s.current))
	if err != nil {
		return nil, err
	}
	s.proposed, s.logLikelihood = estimate.Means, estimate.LogLikelihood
	copy(s.task.SDs, estimate.SDs)
	copy(s.task.Covariances, estimate.Covariances)
	r := engine.Report{Doubt: -1, Seam: -1, Singular: -1, Contradiction: -1, Undetermined: -1}
	for k, mean := range s.proposed {
		r.Step = max(r.Step, math.Abs(mean-s.current[k])/max(estimate.SDs[k], 1e-6/s.task.Penalty[k%estimate.States]))
	}
	return []engine.Report{r}, nil
}

func (s *referenceSession) Blend(_ context.Context, factor float64) error {
	for k, mean := range s.current {
		s.proposed[k] = mean + factor*(s.proposed[k]-mean)
	}
	return nil
}

func (s *referenceSession) Reject() { s.current, s.proposed = s.proposed, s.current }

func (s *referenceSession) Collect(context.Context) error {
	copy(s.task.Means, s.proposed)
	return nil
}

func (s *referenceSession) Close() error { return nil }

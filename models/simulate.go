package models

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/internal/linalg"
	"github.com/bucy-go/bucy/internal/sde"
)

// Simulate draws a path and its measurements at the Times, Origin and Inputs of
// at, and returns at with new Values, and the true state at each row, flat and
// row-major. The same seed gives the same result.
//
// Steps are exact where the drift is linear and does not depend on time, and
// otherwise are divided as finely as the path needs. A diffuse state starts at
// its prior mean. With continuous observation, a row's value stands for the
// time dt until the next row and its noise has covariance R/dt.
func (m *Model) Simulate(ctx context.Context, at core.Series, seed uint64) (series core.Series, truth []float64, err error) {
	system := m.system()
	if len(system.States) == 0 {
		return core.Series{}, nil, system.Fault("states", "the model has no states")
	}
	if err := checkSchedule(system, at); err != nil {
		return core.Series{}, nil, err
	}
	s := &simulation{
		system: system, model: system.NewEvaluator(),
		series: core.Series{Times: at.Times, Origin: at.Origin, Inputs: at.Inputs},
		inputs: make([]float64, at.Rows()*len(system.Inputs)),
		random: rand.New(rand.NewPCG(seed, seed^0x9e3779b97f4a7c15)),
	}
	system.Derive(s.inputs, s.series)
	if k := s.firstMissing(); k >= 0 {
		return core.Series{}, nil, &core.DataError{Row: k / len(system.Inputs), Column: system.Inputs[k%len(system.Inputs)], Reason: "the input is not finite"}
	}
	if err := s.drawPath(ctx); err != nil {
		return core.Series{}, nil, err
	}
	if err := s.drawValues(ctx); err != nil {
		return core.Series{}, nil, err
	}
	return s.series, s.path, nil
}

func checkSchedule(system *sde.System, at core.Series) error {
	width := len(system.GivenInputs())
	switch {
	case at.Rows() == 0:
		return &core.DataError{Row: -1, Reason: "there are no rows"}
	case len(at.Inputs) != at.Rows()*width:
		return &core.DataError{Row: -1, Reason: fmt.Sprintf("%d rows of the inputs %q need %d numbers, not %d",
			at.Rows(), system.GivenInputs(), at.Rows()*width, len(at.Inputs))}
	}
	for k, t := range at.Times {
		if !finite(at.Origin + t) {
			return &core.DataError{Row: k, Column: "t", Reason: "the time is not finite"}
		}
		if k > 0 && t < at.Times[k-1] {
			return &core.DataError{Row: k, Column: "t", Reason: fmt.Sprintf("the time goes back from %v to %v", at.Times[k-1], t)}
		}
	}
	return nil
}

// firstMissing returns the first input that is infinite, or is NaN where the model may need it, or else -1.
func (s *simulation) firstMissing() int {
	for k, u := range s.inputs {
		width := len(s.system.Inputs)
		if math.IsInf(u, 0) || math.IsNaN(u) && s.system.MissingInput(s.inputs[k-k%width:][:width]) == k%width {
			return k
		}
	}
	return -1
}

// checkEvery is the number of rows or substeps between looks at the context.
const checkEvery = 1024

type simulation struct {
	system *sde.System
	model  sde.Evaluator
	random *rand.Rand
	series core.Series
	// inputs has those that the system derives too.
	path, inputs []float64
}

func (s *simulation) point(k int) sde.Point {
	n, width := len(s.system.States), len(s.system.Inputs)
	return sde.Point{X: s.path[k*n : (k+1)*n], U: s.inputs[k*width : (k+1)*width], T: s.series.Origin + s.series.Times[k]}
}

// addNoise adds a draw of covariance scale^2 root root' to dst.
func (s *simulation) addNoise(dst, root []float64, rank int, scale float64) {
	for j := range rank {
		z := scale * s.random.NormFloat64()
		for i := range dst {
			dst[i] += root[i*len(dst)+j] * z
		}
	}
}

// stepFunc stores in next the state dt after from.
type stepFunc func(next []float64, from sde.Point, dt float64) error

func (s *simulation) drawPath(ctx context.Context) error {
	n := len(s.system.States)
	s.path = make([]float64, s.series.Rows()*n)
	s.drawStart(s.path[:n])
	step := newSubstepper(ctx, s).step
	if s.system.ExactSteps() {
		step = s.exactStep()
	}
	if s.system.Switches() {
		step = s.betweenSwitches(step)
	}
	jump := s.newJump()
	for k := 1; k < s.series.Rows(); k++ {
		if k%checkEvery == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		from, next := s.point(k-1), s.point(k).X
		if err := jump(&from); err != nil {
			return err
		}
		if dt := s.series.Times[k] - s.series.Times[k-1]; dt == 0 {
			copy(next, from.X)
		} else if err := step(next, from, dt); err != nil {
			return err
		}
		if i := slices.IndexFunc(next, notFinite); i >= 0 {
			return &core.NumericalError{Row: k, Reason: fmt.Sprintf("the simulated %s overflows", s.system.States[i])}
		}
	}
	return ctx.Err()
}

// newJump returns what moves a row's point to just after its jump.
func (s *simulation) newJump() func(at *sde.Point) error {
	if !s.system.Jumps() {
		return func(*sde.Point) error { return nil }
	}
	jump, after := s.system.NewJump(), make([]float64, len(s.system.States))
	return func(at *sde.Point) error {
		err := jump.Eval(after, nil, *at)
		floats.Add(after, at.X)
		at.X = after
		return err
	}
}

// betweenSwitches returns steps that stop at each switch in t, so that none is stepped over.
func (s *simulation) betweenSwitches(step stepFunc) stepFunc {
	finder := s.system.NewSwitchFinder()
	return func(next []float64, from sde.Point, dt float64) error {
		switches, start, done := finder.Within(from, dt, maxSubsteps), from.T, 0.0
		if len(switches) > maxSubsteps {
			return &core.NumericalError{Row: -1, Reason: fmt.Sprintf("after t = %v the model switches more than %d times between two rows", start, maxSubsteps)}
		}
		for _, end := range append(switches, dt) {
			if err := step(next, from, end-done); err != nil {
				return err
			}
			from.X, from.T, done = next, start+end, end
		}
		return nil
	}
}

func notFinite(v float64) bool { return !finite(v) }

func (s *simulation) drawStart(x []float64) {
	covariance := slices.Clone(s.system.PriorCovariance)
	for k, v := range covariance {
		if math.IsInf(v, 1) {
			covariance[k] = 0
		}
	}
	root := make([]float64, len(covariance))
	rank, _ := linalg.NewRooter(len(x)).Root(root, covariance)
	copy(x, s.system.PriorMean)
	s.addNoise(x, root, rank, 1)
}

func (s *simulation) exactStep() stepFunc {
	n := len(s.system.States)
	transition := linalg.NewTransition(n)
	zero, offset, slope, q := make([]float64, n), make([]float64, n), make([]float64, n*n), make([]float64, n*n)
	last := 0.0
	return func(next []float64, from sde.Point, dt float64) error {
		origin := sde.Point{X: zero, U: from.U, T: from.T}
		if err := s.model.Drift(offset, slope, origin); err != nil {
			return err
		}
		if err := s.model.Diffusion(q, origin); err != nil {
			return err
		}
		// The steps of a regular grid differ by the rounding of its times.
		if math.Abs(dt-last) > min(0x1p-51*math.Abs(from.T), 1e-9*dt) {
			last = dt
		}
		if !transition.Set(slope, q, last) {
			return &core.NumericalError{Row: -1, Reason: fmt.Sprintf("the simulated state overflows after t = %v", from.T)}
		}
		transition.Move(next, from.X, offset)
		s.addNoise(next, transition.Root, transition.Rank, 1)
		return nil
	}
}

func (s *simulation) drawValues(ctx context.Context) error {
	m, rows := len(s.system.Measurements), s.series.Rows()
	s.series.Values = make([]float64, rows*m)
	rooter, r, root, rank := linalg.NewRooter(m), make([]float64, m*m), make([]float64, m*m), 0
	middle := make([]float64, len(s.system.States))
	held, densities := s.firstInterval(), s.system.NewDensityEvaluator()
	for k := range rows {
		if k%checkEvery == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		at, y := s.point(k), s.series.Values[k*m:(k+1)*m]
		if s.system.Continuous && k+1 < rows && s.series.Times[k+1] > s.series.Times[k] {
			held = s.series.Times[k+1] - s.series.Times[k]
			for i, end := range s.point(k + 1).X {
				middle[i] = (at.X[i] + end) / 2
			}
			at.X, at.T = middle, at.T+held/2
		}
		if err := s.model.Measure(y, nil, at); err != nil {
			return err
		}
		if k == 0 || s.system.Noise.Varies() {
			if err := s.model.Noise(r, at); err != nil {
				return err
			}
			rank, _ = rooter.Root(root, r)
		}
		s.addNoise(y, root, rank, 1/math.Sqrt(held))
		if err := densities.Outside(at, nil); err != nil {
			return err
		}
		for j, arguments := range densities.At(at) {
			d := &s.system.Densities()[j]
			if y[d.Measurement] = d.Family.Draw(s.random, arguments); notFinite(y[d.Measurement]) {
				return &core.NumericalError{Row: k, Reason: fmt.Sprintf("the simulated %s overflows", s.system.Measurements[d.Measurement])}
			}
		}
		for i, wraps := range s.system.Angles {
			if wraps {
				y[i] = sde.Wrap(y[i])
			}
		}
	}
	return nil
}

// firstInterval is what R is divided by until a row has a duration of its own.
// Continuous rows that have none are not used, and borrow their neighbour's.
func (s *simulation) firstInterval() float64 {
	for k := 1; s.system.Continuous && k < s.series.Rows(); k++ {
		if dt := s.series.Times[k] - s.series.Times[k-1]; dt > 0 {
			return dt
		}
	}
	return 1
}

package grid

import (
	"fmt"
	"math"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/internal/sde"
)

// maxNodes bounds the points in time.
const maxNodes = 1 << 22

// mesh has a node at each distinct time of a series, and others between them.
type mesh struct {
	// times count from the first row.
	times []float64
	// passed counts the rows at or before each node.
	passed []int
}

// newMesh returns nil if steps no longer than longest would be too many.
func newMesh(rows []float64, longest float64) *mesh {
	pieces := func(k int) float64 {
		if rows[k] == rows[k-1] {
			return 0
		}
		return max(1, math.Ceil((rows[k]-rows[k-1])/longest*(1-1e-9)))
	}
	total := 1.0
	for k := 1; k < len(rows); k++ {
		total += pieces(k)
	}
	if !(total <= maxNodes) {
		return nil
	}
	m := &mesh{times: make([]float64, 1, int(total)), passed: make([]int, 1, int(total))}
	m.passed[0] = 1
	for k := 1; k < len(rows); k++ {
		for j, count := 1.0, pieces(k); j <= count; j++ {
			t := rows[k] - rows[0] - (rows[k]-rows[k-1])*(count-j)/count
			m.times, m.passed = append(m.times, t), append(m.passed, k)
		}
		m.passed[len(m.passed)-1] = k + 1
	}
	return m
}

// rowsAt returns the rows whose time is that of node k.
func (m *mesh) rowsAt(k int) (first, end int) {
	if k > 0 {
		first = m.passed[k-1]
	}
	return first, m.passed[k]
}

// atRows returns the value of a path at each row.
func (m *mesh) atRows(path []float64) []float64 {
	values := make([]float64, m.passed[len(m.passed)-1])
	for k, x := range path {
		first, end := m.rowsAt(k)
		fill(values[first:end], x)
	}
	return values
}

// interpolate returns at the nodes the path that has the given corners.
func (m *mesh) interpolate(times, values []float64) []float64 {
	path, j := make([]float64, len(m.times)), 0
	for k, t := range m.times {
		for j+1 < len(times) && times[j+1] <= t {
			j++
		}
		if path[k] = values[j]; j+1 < len(times) {
			path[k] += (values[j+1] - values[j]) * (t - times[j]) / (times[j+1] - times[j])
		}
	}
	return path
}

// scalar evaluates a one-state model for one goroutine.
type scalar struct {
	*problem
	model  sde.Evaluator
	misfit *misfit
	at     sde.Point
	out    [2]float64
}

func (p *problem) newScalar() *scalar {
	return &scalar{problem: p, model: p.system.NewEvaluator(), misfit: p.newMisfit(), at: sde.Point{X: make([]float64, 1)}}
}

// moveTo takes a row's inputs and a time counted from the first row, and returns Q.
func (s *scalar) moveTo(row int, t float64) (q float64, err error) {
	width := len(s.system.Inputs)
	s.at.U, s.at.T = s.series.Inputs[row*width:(row+1)*width], s.series.Origin+s.series.Times[0]+t
	if err := s.model.Diffusion(s.out[:1], s.at); err != nil {
		return 0, err
	}
	if s.out[0] == 0 {
		return 0, refusal("needs diffusion above zero, and %s has none at t = %v", s.system.States[0], s.at.T)
	}
	return s.out[0], nil
}

func (s *scalar) drift(x float64) (f, slope float64, err error) {
	s.at.X[0] = x
	err = s.model.Drift(s.out[:1], s.out[1:], s.at)
	return s.out[0], s.out[1], err
}

// bend is the second derivative of the drift, or 0 where it has none.
func (s *scalar) bend(x float64) float64 {
	s.at.X[0] = x
	if _, err := s.model.Divergence(s.out[:1], s.at); err != nil {
		return 0
	}
	return s.out[0]
}

// measure makes s.misfit that of a row, at a time counted from the first row.
func (s *scalar) measure(row int, t float64) error {
	return s.misfit.choose(row, s.series.Origin+s.series.Times[0]+t)
}

func refusal(format string, args ...any) error {
	return &core.OptionError{Option: "Method", Reason: "the grid method " + fmt.Sprintf(format, args...)}
}

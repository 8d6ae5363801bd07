package extended

import (
	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/internal/sde"
)

// Misfit is the cost of a row of a one-state model: half its squared residuals
// over their noise. It is for use by one goroutine.
type Misfit struct {
	sensor *sensor
	rows   *table
	y      reading
	at     sde.Point
}

// NewMisfit returns a Misfit for the rows of a series.
func NewMisfit(system *sde.System, series core.Series) *Misfit {
	return &Misfit{sensor: newSensor(system, system.NewEvaluator()), rows: newTable(system, series), at: sde.Point{X: make([]float64, 1)}}
}

// Select chooses the row, and the model's time t. It reports whether the row
// has a cell that is free of noise, which has no finite cost.
func (m *Misfit) Select(row int, t float64) (exact bool, err error) {
	m.y, m.at.U, m.at.T = m.rows.reading(row), m.rows.point(row).U, t
	if err := m.sensor.prepare(m.y, m.at); err != nil {
		return false, err
	}
	for a := range m.sensor.present {
		exact = exact || m.sensor.variances[a] == 0
	}
	return exact, nil
}

// At returns the cost at x, its slope, and its Gauss-Newton curvature.
func (m *Misfit) At(x float64) (cost, slope, curvature float64, err error) {
	s := m.sensor
	m.at.X[0] = x
	if err := s.linearise(m.y, m.at); err != nil {
		return 0, 0, 0, err
	}
	for a := range s.present {
		scaled := s.residuals[a] / s.variances[a]
		cost += scaled * s.residuals[a] / 2
		slope -= scaled * s.slopes[a]
		curvature += s.slopes[a] / s.variances[a] * s.slopes[a]
	}
	return cost, slope, curvature, nil
}

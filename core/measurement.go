package core

import (
	"math"

	"gonum.org/v1/gonum/mat"
)

// Measurement says that Y = H x + v at a node, where v has covariance R, which
// may be singular. NaN in Y marks a missing cell. A nil H means no measurement.
type Measurement struct {
	H, R *mat.Dense
	Y    *mat.VecDense
}

// sample is a scalar measurement y = h'x + sd v, with v standard normal.
type sample struct {
	h     []float64
	y, sd float64
	// size is that of the terms that were subtracted from y.
	size float64
}

// samples returns independent samples that have the same density as the cells
// of m that are present.
func (m Measurement) samples(n, node int) ([]sample, error) {
	cells, noise, err := m.present(n, node)
	if len(cells) == 0 {
		return nil, err
	}
	pivots, deficit := factorise(noise)
	if deficit > indefinite {
		return nil, notCovariance("R", node)
	}
	if pivots[len(pivots)-1].variance.hi == 0 {
		pivots = inOrder(pivots)
	}
	samples := make([]sample, len(cells))
	for k, p := range pivots {
		s := cells[p.index]
		s.sd = math.Sqrt(p.variance.hi)
		samples[k] = s
		for _, later := range pivots[k+1:] {
			cell, share := &cells[later.index], p.column[later.index].hi
			cell.y -= share * s.y
			cell.size += math.Abs(share * s.y)
			for i, v := range cell.h {
				cell.h[i] = significant(v-share*s.h[i], math.Abs(v), cancelled)
			}
		}
	}
	return samples, nil
}

// inOrder returns the factorisation of the same matrix with its pivots in the
// order of the cells. If a row partly repeats what is known, the likelihood
// depends on which cells count as the repeats, and those are the later ones.
func inOrder(pivots []pivot) []pivot {
	m := len(pivots)
	ordered, columns := make([]pivot, m), squareRoot(pivots, m)
	for i := range ordered {
		ordered[i] = unitPivot(m, i)
		sd := concentrate(columns, loadsOn(columns, unitColumn(m, i), 0), cancelled)
		if sd == 0 {
			continue
		}
		ordered[i].variance.hi = sd * sd
		for later := i + 1; later < m; later++ {
			ordered[i].column[later].hi = columns[0][later] / sd
		}
		columns = columns[1:]
	}
	return ordered
}

// present returns the cells that are not missing and their noise covariance.
func (m Measurement) present(n, node int) ([]sample, *mat.Dense, error) {
	if m.H == nil {
		return nil, nil, nil
	}
	if m.Y == nil || m.R == nil {
		return nil, nil, &ModelError{Key: "Measurement", Reason: "has H but lacks Y or R"}
	}
	if err := checkShape("H", m.H, m.Y.Len(), n); err != nil {
		return nil, nil, err
	}
	if err := checkShape("R", m.R, m.Y.Len(), m.Y.Len()); err != nil {
		return nil, nil, err
	}
	var cells []sample
	var rows []int
	for i := range m.Y.Len() {
		y := m.Y.AtVec(i)
		if math.IsNaN(y) {
			continue
		}
		if !isFinite(y) || !finite(m.H.RowView(i)) {
			return nil, nil, &DataError{Row: node, Reason: "a measurement is not finite"}
		}
		cells, rows = append(cells, sample{h: mat.Row(nil, i, m.H), y: y}), append(rows, i)
	}
	if len(cells) == 0 {
		return nil, nil, nil
	}
	noise := mat.NewDense(len(rows), len(rows), nil)
	noise.Apply(func(i, j int, _ float64) float64 { return m.R.At(rows[i], rows[j]) }, noise)
	if !finite(noise) {
		return nil, nil, &DataError{Row: node, Reason: "R is not finite"}
	}
	return cells, noise, nil
}

// sampledElement returns the element of samples taken at one instant. It is not
// finite if one of them has no noise.
func sampledElement(samples []sample, n int) Element {
	e := Identity(n)
	for _, s := range samples {
		h, weight := mat.NewVecDense(n, s.h), 1/(s.sd*s.sd)
		e.J.RankOne(e.J, weight, h, h)
		e.Eta.AddScaledVec(e.Eta, weight*s.y, h)
	}
	return e
}

package models

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/bucy-go/bucy/internal/linalg"
	"github.com/bucy-go/bucy/internal/sde"
)

// matrixShape is what one field of a model must hold.
type matrixShape struct {
	field                string
	rows, columns        int
	covariance, definite bool
}

func (s matrixShape) flatten(dst []float64, m mat.Matrix) (reason string) {
	if dense, ok := m.(*mat.Dense); ok && dense == nil {
		return "is a nil matrix"
	}
	if rows, columns := m.Dims(); rows != s.rows || columns != s.columns {
		return fmt.Sprintf("is %d by %d, and must be %d by %d", rows, columns, s.rows, s.columns)
	}
	for i := range s.rows {
		for j := range s.columns {
			dst[i*s.columns+j] = m.At(i, j)
		}
	}
	return ""
}

func (s matrixShape) about(values []float64, k int, reason string) string {
	return fmt.Sprintf("entry (%d, %d) is %v: %s", k/s.columns, k%s.columns, values[k], reason)
}

// symmetrise removes the asymmetry that rounding leaves in a product such as L W L'.
func symmetrise(a []float64, n int) (index int, reason string) {
	for i := range n {
		for j := range i {
			lower, upper := a[i*n+j], a[j*n+i]
			if lower == upper {
				continue
			}
			if !(math.Abs(lower-upper) <= 1e-12*math.Sqrt(math.Abs(a[i*n+i]))*math.Sqrt(math.Abs(a[j*n+j]))) {
				return i*n + j, "the matrix is not symmetric"
			}
			a[i*n+j], a[j*n+i] = (lower+upper)/2, (lower+upper)/2
		}
	}
	return 0, ""
}

// matrixReader evaluates a Coefficient. The one made with the model holds a
// checked constant, and each goroutine uses its own clone.
type matrixReader struct {
	matrixShape
	fill   func(dst *mat.Dense, u []float64, t float64)
	values []float64
	dense  *mat.Dense
	rooter *linalg.Rooter
}

func newMatrixReader(c Coefficient, shape matrixShape) (*matrixReader, error) {
	r := (&matrixReader{matrixShape: shape, fill: c.fill, values: make([]float64, shape.rows*shape.columns)}).clone()
	reason := ""
	switch {
	case c.fill != nil && len(r.values) == 0:
		reason = "is set, but the model has no inputs"
	case c.constant != nil:
		reason = r.read(c.constant)
	}
	if reason != "" {
		return nil, fieldError(shape.field, "%s", reason)
	}
	return r, nil
}

func (r *matrixReader) clone() *matrixReader {
	fresh := *r
	fresh.values = slices.Clone(r.values)
	if r.fill != nil && len(r.values) > 0 {
		fresh.dense = mat.NewDense(r.rows, r.columns, nil)
	}
	if r.covariance {
		fresh.rooter = linalg.NewRooter(r.rows)
	}
	return &fresh
}

func (r *matrixReader) read(m mat.Matrix) (reason string) {
	if reason := r.flatten(r.values, m); reason != "" {
		return reason
	}
	if k := slices.IndexFunc(r.values, notFinite); k >= 0 {
		return r.about(r.values, k, "it must be finite")
	}
	if !r.covariance {
		return ""
	}
	k, reason := symmetrise(r.values, r.rows)
	if reason == "" {
		k, reason = r.rooter.Check(r.values, r.definite)
	}
	if reason != "" {
		return r.about(r.values, k, reason)
	}
	return ""
}

// update brings values to the point.
func (r *matrixReader) update(at sde.Point) error {
	if r.fill == nil {
		return nil
	}
	r.dense.Zero()
	r.fill(r.dense, at.U, at.T)
	if reason := r.read(r.dense); reason != "" {
		return fieldError(r.field, "at t = %v, %s", at.T, reason)
	}
	return nil
}

func (r *matrixReader) copyTo(dst []float64, at sde.Point) error {
	err := r.update(at)
	copy(dst, r.values)
	return err
}

func (r *matrixReader) dependence(s *sde.System) sde.Dependence {
	return sde.Dependence{Time: r.fill != nil, Inputs: r.fill != nil && len(s.Inputs) > 0}
}

// noiseReaders returns the readers of Q and R.
func noiseReaders(s *sde.System, diffusion, noise Coefficient) (q, r *matrixReader, err error) {
	n, m := len(s.States), len(s.Measurements)
	if !noise.isSet() {
		return nil, nil, fieldError("Noise", "is not set: give a matrix of zeros if the measurements are exact")
	}
	if q, err = newMatrixReader(diffusion, matrixShape{"Diffusion", n, n, true, false}); err != nil {
		return nil, nil, err
	}
	r, err = newMatrixReader(noise, matrixShape{"Noise", m, m, true, s.Continuous})
	return q, r, err
}

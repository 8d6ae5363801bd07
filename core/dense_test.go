package core

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
)

// joint is the normal distribution of a whole path, with diffuse states as
// unknown coefficients: path = mean + flat d + noise.
type joint struct {
	mean, covariance, flat *mat.Dense
	logLikelihood          float64
}

// discretise returns A, b and C by Van Loan's exponential or the rule's own
// definition, and the shares of the linear term that fall on each end.
func discretise(s Step, n int) (a, b, c *mat.Dense, start, end float64) {
	k, h := s.filled(n), s.Length
	switch s.Rule {
	case Explicit, Euler:
		return add(eye(n), scale(h, k.F)), scale(h, k.C), scale(h, k.Q), h, 0
	case Midpoint:
		var m mat.Dense
		if err := m.Inverse(sub(eye(n), scale(h/2, k.F))); err != nil {
			panic(err)
		}
		return mul(&m, add(eye(n), scale(h/2, k.F))), scale(h, mul(&m, k.C)), scale(h, mul(&m, k.Q, m.T())), h / 2, h / 2
	}
	block := mat.NewDense(2*n+1, 2*n+1, nil)
	part(block, 0, 0, n, n).Copy(k.F)
	part(block, 0, n, n, n).Copy(k.Q)
	part(block, n, n, n, n).Copy(scale(-1, k.F.T()))
	part(block, 0, 2*n, n, 1).Copy(k.C)
	var flow mat.Dense
	flow.Exp(scale(h, block))
	a = part(&flow, 0, 0, n, n)
	return a, part(&flow, 0, 2*n, n, 1), mul(part(&flow, 0, n, n, n), a.T()), 0, 0
}

func part(m *mat.Dense, i, j, rows, columns int) *mat.Dense {
	return m.Slice(i, i+rows, j, j+columns).(*mat.Dense)
}

// densePrior returns the distribution of the path before any measurement, and
// the linear term of its log-density.
func densePrior(p *Problem) (joint, *mat.Dense) {
	n := len(p.Mean)
	size := n * p.Nodes
	j := joint{mean: mat.NewDense(size, 1, nil), covariance: mat.NewDense(size, size, nil), flat: mat.NewDense(size, n, nil)}
	linear := mat.NewDense(size, 1, nil)
	part(j.mean, 0, 0, n, 1).SetCol(0, p.Mean)
	part(j.covariance, 0, 0, n, n).Copy(mat.NewDense(n, n, slices.Clone(p.Covariance)))
	diffuse := 0
	for i := range n {
		if math.IsInf(j.covariance.At(i, i), 1) {
			j.covariance.Set(i, i, 0)
			j.flat.Set(i, diffuse, 1)
			diffuse++
		}
	}
	for k := 1; k < p.Nodes; k++ {
		step, now, last := p.Step(k), k*n, (k-1)*n
		a, b, c, start, end := discretise(step, n)
		part(j.mean, now, 0, n, 1).Copy(add(mul(a, part(j.mean, last, 0, n, 1)), b))
		part(j.flat, now, 0, n, n).Copy(mul(a, part(j.flat, last, 0, n, n)))
		cross := mul(a, part(j.covariance, last, 0, n, now))
		part(j.covariance, now, 0, n, now).Copy(cross)
		part(j.covariance, 0, now, now, n).Copy(cross.T())
		part(j.covariance, now, now, n, n).Copy(add(mul(a, part(j.covariance, last, last, n, n), a.T()), c))
		y := step.filled(n).Y
		part(linear, last, 0, n, 1).Copy(add(part(linear, last, 0, n, 1), scale(start, y)))
		part(linear, now, 0, n, 1).Copy(scale(end, y))
	}
	if diffuse == 0 {
		j.flat = nil
	} else {
		j.flat = part(j.flat, 0, 0, size, diffuse)
	}
	return j, linear
}

// stacked returns all cells that are present as one measurement of the path.
func stacked(p *Problem) (h, r, y *mat.Dense) {
	n := len(p.Mean)
	var cells [][2]int
	for k := range p.Nodes {
		for i, m := 0, p.Measurement(k); m.H != nil && i < m.Y.Len(); i++ {
			if !math.IsNaN(m.Y.AtVec(i)) {
				cells = append(cells, [2]int{k, i})
			}
		}
	}
	h, r, y = mat.NewDense(len(cells), n*p.Nodes, nil), mat.NewDense(len(cells), len(cells), nil), mat.NewDense(len(cells), 1, nil)
	for a, cell := range cells {
		m := p.Measurement(cell[0])
		part(h, a, cell[0]*n, 1, n).SetRow(0, m.H.RawRowView(cell[1]))
		y.Set(a, 0, m.Y.AtVec(cell[1]))
		for b, other := range cells {
			if other[0] == cell[0] {
				r.Set(a, b, m.R.At(cell[1], other[1]))
			}
		}
	}
	return h, r, y
}

// denseSolve conditions the whole path on all measurements at once, and finds
// the diffuse states by generalised least squares.
func denseSolve(p *Problem) joint {
	invert := func(m mat.Matrix) (*mat.Dense, float64) {
		var inv mat.Dense
		if err := inv.Inverse(m); err != nil {
			panic(err)
		}
		logDet, _ := mat.LogDet(m)
		return &inv, logDet
	}
	j, linear := densePrior(p)
	h, r, y := stacked(p)
	cells, _ := y.Dims()
	j.mean = add(j.mean, mul(j.covariance, linear))
	weight, logDet := invert(add(mul(h, j.covariance, h.T()), r))
	gain, residual := mul(j.covariance, h.T(), weight), sub(y, mul(h, j.mean))
	j.mean, j.covariance = add(j.mean, mul(gain, residual)), sub(j.covariance, mul(gain, h, j.covariance))
	if j.flat != nil {
		seen := mul(h, j.flat)
		spread, flatLogDet := invert(mul(seen.T(), weight, seen))
		d := mul(spread, add(mul(seen.T(), weight, residual), mul(j.flat.T(), linear)))
		effect := sub(j.flat, mul(gain, seen))
		j.mean, j.covariance = add(j.mean, mul(effect, d)), add(j.covariance, mul(effect, spread, effect.T()))
		diffuse, _ := d.Dims()
		residual, logDet, cells = sub(residual, mul(seen, d)), logDet+flatLogDet, cells-diffuse
	}
	j.logLikelihood = -(mul(residual.T(), weight, residual).At(0, 0) + logDet + float64(cells)*math.Log(2*math.Pi)) / 2
	return j
}

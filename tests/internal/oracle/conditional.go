package oracle

import (
	"math"
	"slices"

	"github.com/bucy-go/bucy/core"
)

// conditional is the linear model dx/dt = f x + c + w, y = h x + v that is left when the rates are given.
type conditional struct {
	f, q  smallMatrix
	c     smallVector
	h     []smallVector
	r     []float64
	prior gaussian
}

type gaussian struct {
	mean       smallVector
	covariance smallMatrix
}

// given fixes the model's last states.
func given(model *Nonlinear, rates []float64) conditional {
	n, m := len(model.States), len(model.Measurements)
	at := Point{X: append(make([]float64, n-len(rates)), rates...)}
	offsets, f, q := model.Drift.values(at), model.Drift.slopes(at), model.Diffusion.values(at)
	h, r := model.Measure.slopes(at), model.Noise.values(at)
	c := conditional{h: make([]smallVector, m), r: make([]float64, m)}
	for i := range n - len(rates) {
		c.c[i], c.prior.mean[i] = offsets[i], model.Mean[i]
		for j := range n - len(rates) {
			c.f[i][j], c.q[i][j], c.prior.covariance[i][j] = f[i*n+j], q[i*n+j], model.Prior.At(i, j)
		}
		for cell := range m {
			c.h[cell][i], c.r[cell] = h[cell*n+i], r[cell*m+cell]
		}
	}
	return c
}

// smallTransition takes x to a x plus noise.
type smallTransition struct {
	a     smallMatrix
	noise gaussian
}

func (s smallTransition) apply(x gaussian) gaussian {
	return gaussian{s.a.apply(x.mean).plus(s.noise.mean), s.a.around(x.covariance).plus(s.noise.covariance)}
}

// over sums the Taylor series for a short step, and doubles that up to dt.
func (c conditional) over(dt float64) smallTransition {
	// The rates times the short step are under 1/16, so what follows these terms is under 1e-14.
	const terms = 9
	_, exponent := math.Frexp(dt * math.Sqrt(c.f[0].dot(c.f[0])+c.f[1].dot(c.f[1])))
	doublings := max(0, exponent+4)
	h := math.Ldexp(dt, -doublings)
	term := smallTransition{c.f.scaled(h), gaussian{c.c.scaled(h), c.q.scaled(h)}}
	sum := smallTransition{a: smallIdentity}
	for k := 1; k <= terms; k++ {
		sum = smallTransition{sum.a.plus(term.a), gaussian{sum.noise.mean.plus(term.noise.mean), sum.noise.covariance.plus(term.noise.covariance)}}
		f := c.f.scaled(h / float64(k+1))
		half := f.mul(term.noise.covariance)
		term = smallTransition{f.mul(term.a), gaussian{f.apply(term.noise.mean), half.plus(half.t())}}
	}
	for range doublings {
		sum = smallTransition{sum.a.mul(sum.a), sum.apply(sum.noise)}
	}
	return sum
}

// smallRow is a row after filtering, with what the smoother needs of it.
type smallRow struct {
	state gaussian
	// carry takes an error in the last row's mean to one in this row's.
	carry smallMatrix
	// The gradient and curvature of this row's log density in the last row's mean.
	score       smallVector
	information smallMatrix
}

// filter fills rows, and returns the log-likelihood less its constant.
func (c conditional) filter(rows []smallRow, series core.Series) (logLikelihood float64) {
	state, steps := c.prior, map[float64]smallTransition{}
	for k, t := range series.Times {
		dt := t - series.Times[max(0, k-1)]
		step, known := steps[dt]
		if !known {
			step = c.over(dt)
			steps[dt] = step
		}
		state = step.apply(state)
		row := smallRow{carry: step.a}
		for cell, h := range c.h {
			y := series.Values[k*len(c.h)+cell]
			if math.IsNaN(y) {
				continue
			}
			spread := state.covariance.apply(h)
			variance, residual := h.dot(spread)+c.r[cell], y-h.dot(state.mean)
			gain, reach := spread.scaled(1/variance), row.carry.t().apply(h)
			state = gaussian{state.mean.plus(gain.scaled(residual)), state.covariance.plus(gain.outer(spread).scaled(-1))}
			row.score = row.score.plus(reach.scaled(residual / variance))
			row.information = row.information.plus(reach.outer(reach).scaled(1 / variance))
			row.carry = row.carry.plus(gain.outer(reach).scaled(-1))
			logLikelihood -= (math.Log(variance) + residual*residual/variance) / 2
		}
		row.state = state
		rows[k] = row
	}
	return logLikelihood
}

// smoothRows replaces each filtered state by the smoothed one, after Bryson and Frazier.
func smoothRows(rows []smallRow) {
	var adjoint smallVector
	var information smallMatrix
	for k, row := range slices.Backward(rows) {
		p := row.state.covariance
		rows[k].state = gaussian{row.state.mean.plus(p.apply(adjoint)), p.plus(p.around(information).scaled(-1))}
		adjoint = row.score.plus(row.carry.t().apply(adjoint))
		information = row.information.plus(row.carry.t().around(information))
	}
}

package oracle

import (
	"math"
	"math/big"
	"slices"

	"github.com/bucy-go/bucy/core"
)

const (
	// vast stands for an infinite prior variance.
	vast = 1e60
	// undetermined is the standard deviation above which a state still feels it.
	undetermined = 1e20
)

// update is one scalar Kalman update, as the smoother needs it.
type update struct {
	h, gain          matrix
	weight, residual *big.Float
}

type filtered struct {
	mean, covariance matrix
	updates          []update
}

// Precise returns the Kalman filter and smoother, of samples or in continuous
// time, computed with 190 digits. A state that the data do not determine has
// infinite standard deviation. Noise-free samples of what is known are passed over.
func Precise(model Linear, series core.Series) (filter, smooth *core.Estimate) {
	return newFlow(model).solve(series)
}

func blankEstimate(states, rows int) *core.Estimate {
	return &core.Estimate{States: states, Means: make([]float64, states*rows), SDs: make([]float64, states*rows)}
}

func finitePrior(model Linear) matrix {
	prior := widen(model.Prior)
	for i := range prior {
		if prior[i][i].IsInf() {
			prior[i][i] = num(vast)
		}
	}
	return prior
}

func (f *flow) solve(series core.Series) (filter, smooth *core.Estimate) {
	if f.model.Continuous {
		return solveContinuous(f.model, series)
	}
	n, m := f.model.Dims()
	filter = blankEstimate(n, series.Rows())
	filter.HasLikelihood = true
	state := filtered{mean: column(f.model.Mean), covariance: finitePrior(f.model)}
	for i := range n {
		if math.IsInf(f.model.Prior.At(i, i), 1) {
			filter.LogLikelihood += math.Log(2*math.Pi*vast) / 2
		}
	}
	rows, peak := make([]filtered, series.Rows()), num(0)
	for k := range rows {
		if k > 0 {
			next := transition{a: zeros(n, n), b: state.mean, c: state.covariance}.then(f.over(series.Times[k] - series.Times[k-1]))
			state = filtered{mean: next.b, covariance: next.c}
		}
		filter.LogLikelihood += state.measure(f.model, series.Values[k*m:(k+1)*m], peak)
		rows[k] = state
		store(filter, k, state.mean, state.covariance)
	}
	smooth = &core.Estimate{
		States: n, Means: slices.Clone(filter.Means), SDs: slices.Clone(filter.SDs),
		LogLikelihood: filter.LogLikelihood, HasLikelihood: true,
	}
	f.smooth(smooth, series, rows)
	return filter, smooth
}

// measure takes in a row and returns its log-density. It raises peak to the
// largest innovation variance, against which a zero one is recognised.
func (s *filtered) measure(model Linear, values []float64, peak *big.Float) (logDensity float64) {
	h, y, variances := decorrelated(model, values)
	for i, r := range variances {
		spread := s.covariance.mul(h[i].t())
		variance := new(big.Float).Add(h[i].mul(spread)[0][0], r)
		if variance.Cmp(peak) > 0 {
			peak.Set(variance)
		}
		if variance.Cmp(times(peak, num(1e-140))) <= 0 {
			continue
		}
		u := update{h: h[i], weight: over(num(1), variance), residual: y[i].minus(h[i].mul(s.mean))[0][0]}
		u.gain = spread.scaled(u.weight)
		s.mean = s.mean.plus(u.gain.scaled(u.residual))
		s.covariance = s.covariance.minus(u.gain.mul(spread.t())).symmetric()
		s.updates = append(s.updates, u)
		logDensity -= (math.Log(2*math.Pi*rounded(variance)) + rounded(times(times(u.residual, u.residual), u.weight))) / 2
	}
	return logDensity
}

// decorrelated returns the cells that are present as independent measurements.
func decorrelated(model Linear, values []float64) (h, y []matrix, variances []*big.Float) {
	var present []int
	for i, v := range values {
		if !math.IsNaN(v) {
			present = append(present, i)
		}
	}
	l, variances := build(len(present), len(present), func(i, j int) *big.Float { return num(model.R.At(present[i], present[j])) }).ldl()
	for i, cell := range present {
		h, y = append(h, column(model.H.RawRowView(cell)).t()), append(y, matrix{{num(values[cell])}})
		for j := range i {
			h[i], y[i] = h[i].minus(h[j].scaled(l[i][j])), y[i].minus(y[j].scaled(l[i][j]))
		}
	}
	return h, y, variances
}

func (f *flow) smooth(dst *core.Estimate, series core.Series, rows []filtered) {
	n := dst.States
	adjoint, information := zeros(n, 1), zeros(n, n)
	for k, row := range slices.Backward(rows) {
		p := row.covariance
		store(dst, k, row.mean.plus(p.mul(adjoint)), p.minus(p.mul(information).mul(p)))
		for _, u := range slices.Backward(row.updates) {
			ht := u.h.t()
			adjoint = adjoint.minus(ht.mul(u.gain.t().mul(adjoint))).plus(ht.scaled(times(u.residual, u.weight)))
			information = information.minus(information.mul(u.gain).mul(u.h))
			information = information.minus(ht.mul(u.gain.t().mul(information).minus(u.h.scaled(u.weight)))).symmetric()
		}
		if k > 0 {
			a := f.over(series.Times[k] - series.Times[k-1]).a
			adjoint, information = a.t().mul(adjoint), a.t().mul(information).mul(a)
		}
	}
}

func store(dst *core.Estimate, k int, mean, covariance matrix) {
	for i := range dst.States {
		sd := root(covariance[i][i])
		if sd > undetermined {
			sd = math.Inf(1)
		}
		dst.Mean(k)[i], dst.SD(k)[i] = rounded(mean[i][0]), sd
	}
}

package main

import (
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/smoothers"
)

// countsNoise gives the filter a memory of some ten rows, too few for its start to average them.
const countsNoise = 1e-3

var countsModel = fmt.Sprintf(`states = ["x"]
diffusion.x = %v
measurements.y = "exp(x)"
noise.y = { family = "poisson" }`, countsNoise)

// countsSeries draws a random walk that turns back at means of about 0.4 and 150.
func countsSeries(rows int) core.Series {
	const lowest, highest = -1, 5
	random, series := rand.New(rand.NewPCG(1, 2)), core.Series{}
	for row, x := 0, 2.0; row < rows; row++ {
		x += math.Sqrt(countsNoise) * random.NormFloat64()
		x = max(min(x, 2*highest-x), 2*lowest-x)
		series.Times, series.Values = append(series.Times, float64(row)), append(series.Values, distuv.Poisson{Lambda: math.Exp(x), Src: random}.Rand())
	}
	return series
}

func (b *bench) counts() error {
	base, err := b.wienerBaseline()
	if err != nil {
		return err
	}
	var got core.Estimate
	series := countsSeries(b.rows)
	seconds, err := b.timeCall(fmt.Sprintf("bucy, %d rows", b.rows), countsModel, smoothers.Options{Device: b.device}, func(s *smoothers.Smoother) error {
		return s.SmoothTo(b.ctx, &got, series)
	})
	if err != nil {
		return err
	}
	showRetries(got.Summary)
	showShareOfE(seconds/base.seconds, 2)
	return agree("a tridiagonal Newton step", &got, newtonStep(series.Values, &got), iteratedAgreement)
}

// newtonStep returns the mode and its deviations as one exact step from an estimate finds them.
func newtonStep(counts []float64, from *core.Estimate) *core.Estimate {
	const tie = 1 / countsNoise
	rows, x := len(counts), from.Means
	// Each row has the information from the rows on one side of it and itself, as a precision and a pull.
	sweep := func(first, step int) (precisions, pulls []float64) {
		precisions, pulls = make([]float64, rows), make([]float64, rows)
		for row := first; row >= 0 && row < rows; row += step {
			if precisions[row], pulls[row] = math.Exp(x[row]), counts[row]-math.Exp(x[row]); row != first {
				last := row - step
				kept := tie / (tie + precisions[last])
				precisions[row] += kept * precisions[last]
				pulls[row] += kept * (pulls[last] + precisions[last]*(x[last]-x[row]))
			}
		}
		return precisions, pulls
	}
	before, pullsBefore := sweep(0, 1)
	after, pullsAfter := sweep(rows-1, -1)
	want := &core.Estimate{States: 1, Means: make([]float64, rows), SDs: make([]float64, rows), LogLikelihood: from.LogLikelihood, HasLikelihood: true}
	for row, y := range counts {
		mean := math.Exp(x[row])
		precision := before[row] + after[row] - mean
		want.Means[row], want.SDs[row] = x[row]+(pullsBefore[row]+pullsAfter[row]-(y-mean))/precision, 1/math.Sqrt(precision)
	}
	return want
}

package main

import (
	"cmp"
	_ "embed" // the model file
	"fmt"
	"math"
	"math/rand/v2"
	"strings"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/smoothers"
)

//go:embed models/track.toml
var trackText string

// trackDiffusion is the model file's q.
const trackDiffusion = 4

// track is a form of one model, with data to suit. The zero value is the plain one.
type track struct {
	// force is the drift of vx, and noise the variance of each measurement.
	force, noise string
	// input adds a column u, and holes takes out a fifth of the cells of x.
	input, holes bool
}

func (t track) text() string {
	changes := []string{`"0"`, fmt.Sprintf("%q", cmp.Or(t.force, "0")), `"r"`, fmt.Sprintf("%q", cmp.Or(t.noise, "r"))}
	if t.input {
		changes = append(changes, "[]", `["u"]`)
	}
	return strings.NewReplacer(changes...).Replace(trackText)
}

func trackPosition(time float64) (x, y float64) {
	return 50 * math.Sin(0.1*time), 50*math.Cos(0.07*time) - 50
}

func (t track) series(rows int) (series core.Series) {
	random, time := rand.New(rand.NewPCG(1, 2)), 0.0
	for range rows {
		time += 0.005 + 0.01*random.Float64()
		x, y := trackPosition(time)
		x, y = x+random.NormFloat64(), y+random.NormFloat64()
		if t.holes && random.IntN(5) == 0 {
			x = math.NaN()
		}
		series.Times, series.Values = append(series.Times, time), append(series.Values, x, y)
		if t.input {
			series.Inputs = append(series.Inputs, 0.8+0.4*random.Float64())
		}
	}
	return series
}

// eigenOnTrack returns Eigen's answer for the plain model.
func (b *bench) eigenOnTrack(series core.Series) (*core.Estimate, error) {
	model := wienerVelocity()
	model.noise, model.priorVariance, model.priorMean = 1, 1, make([]float64, 4)
	base, err := b.eigen(model, series, 1)
	if err != nil {
		return nil, err
	}
	return base.estimate, nil
}

// agreeMidway checks the middle of an estimate against the reference, which is too slow for all of it.
func (b *bench) agreeMidway(u use, series core.Series, got *core.Estimate) error {
	// The smoother forgets by a factor of e in about 32 rows, so nothing is left of the cuts after the margin.
	const kept, margin = 1000, 1000
	first := series.Rows() / 2
	stretch := series.Slice(first-margin, first+kept+margin)
	x, y := trackPosition(stretch.Times[0])
	text := u.text() + fmt.Sprintf("prior.mean = {px = %v, py = %v}\n", x, y)
	options := smoothers.Options{Device: "reference", Covariances: u.options.Covariances, Robust: u.options.Robust}
	want, err := b.smoothOnce(text, options, stretch)
	if err != nil {
		return err
	}
	return agree("the reference, on the middle rows", rowsOf(got, first, first+kept), rowsOf(want, margin, margin+kept), u.tolerance())
}

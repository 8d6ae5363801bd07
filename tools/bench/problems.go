package main

import (
	_ "embed" // model files
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"strings"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/models"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

var (
	//go:embed models/wiener.toml
	wienerText string
	//go:embed models/turn.toml
	turnText string
)

// modelFile writes a model's text where bucy can load it as a user's own.
func (b *bench) modelFile(text string) (string, error) {
	path := b.path("model.toml")
	return path, os.WriteFile(path, []byte(text), 0o600)
}

func (b *bench) load(text string) (*models.Model, error) {
	path, err := b.modelFile(text)
	if err != nil {
		return nil, err
	}
	return models.Load(path)
}

// linear is a sampled linear model, as a model file for bucy and as matrices for its peers.
type linear struct {
	text string
	// root is a square root of the diffusion.
	drift, root, measure *mat.Dense
	// Every measurement has the variance noise, and every state at first priorVariance.
	noise, priorVariance float64
	priorMean            []float64
	// dataDrift is the drift with which data are drawn.
	dataDrift *mat.Dense
	// closedForm says that it is the Wiener velocity model.
	closedForm bool
}

func wienerVelocity() linear {
	return linear{
		text:    wienerText,
		drift:   mat.NewDense(4, 4, []float64{2: 1, 7: 1, 15: 0}),
		root:    mat.NewDense(4, 4, []float64{10: 2, 15: 2}),
		measure: mat.NewDense(2, 4, []float64{0: 1, 5: 1, 7: 0}),
		noise:   0.01, priorVariance: 0.01, priorMean: []float64{5, 5, 0, 0}, closedForm: true,
		// A faint spring keeps a long path near the origin. Without it, rounding
		// the positions alone would soon exceed the agreement that is asked for.
		dataDrift: mat.NewDense(4, 4, []float64{2: 1, 7: 1, 8: -1e-4, 10: -0.02, 13: -1e-4, 15: -0.02}),
	}
}

// denseModel returns a stable model with no zero in F, Q or H, and half as many measurements as states.
func denseModel(n int) linear {
	random := rand.New(rand.NewPCG(uint64(n), 0))
	draw := func(rows int) *mat.Dense {
		m := mat.NewDense(rows, n, nil)
		m.Apply(func(_, _ int, _ float64) float64 { return random.NormFloat64() / math.Sqrt(float64(n)) }, m)
		return m
	}
	l := linear{drift: new(mat.Dense), root: draw(n), measure: draw(n / 2), noise: 0.01, priorVariance: 1, priorMean: make([]float64, n)}
	// A skew matrix less a positive definite one is stable.
	spin, damping := draw(n), draw(n)
	l.drift.Mul(damping, damping.T())
	l.drift.Apply(func(i, j int, v float64) float64 {
		if i == j {
			return -v - 0.1
		}
		return spin.At(i, j) - spin.At(j, i) - v
	}, l.drift)
	l.text, l.dataDrift = l.denseText(), l.drift
	return l
}

func (l linear) diffusion() *mat.Dense {
	var q mat.Dense
	q.Mul(l.root, l.root.T())
	return &q
}

func (l linear) denseText() string {
	var states, drift, diffusion, measurements, noise, prior []string
	q := l.diffusion()
	for i := range l.priorMean {
		states = append(states, fmt.Sprintf(`"x%d"`, i))
		drift = append(drift, fmt.Sprintf("x%d = %q", i, combination(l.drift.RawRowView(i))))
		diffusion = append(diffusion, fmt.Sprintf("x%d = %v", i, q.At(i, i)))
		for j := range i {
			diffusion = append(diffusion, fmt.Sprintf(`"x%d,x%d" = %v`, j, i, q.At(i, j)))
		}
		prior = append(prior, fmt.Sprintf("x%d = %v", i, l.priorVariance))
	}
	for i := range l.measure.RawMatrix().Rows {
		measurements = append(measurements, fmt.Sprintf("y%d = %q", i, combination(l.measure.RawRowView(i))))
		noise = append(noise, fmt.Sprintf("y%d = %v", i, l.noise))
	}
	table := func(name string, lines []string) string { return "[" + name + "]\n" + strings.Join(lines, "\n") + "\n" }
	return "states = [" + strings.Join(states, ", ") + "]\n" + table("drift", drift) + table("diffusion", diffusion) +
		table("measurements", measurements) + table("noise", noise) + table("prior.covariance", prior)
}

func combination(weights []float64) string {
	terms := make([]string, len(weights))
	for j, w := range weights {
		terms[j] = fmt.Sprintf("(%v)*x%d", w, j)
	}
	return strings.Join(terms, " + ")
}

// walker draws an endless series at irregular times. It takes one Euler step a
// row, which unlike Model.Simulate costs next to nothing at any size or length,
// and at these steps is close enough for data that are only to be timed.
type walker struct {
	model  linear
	random *rand.Rand
	time   float64
	state  []float64
}

func (l linear) walk(seed uint64) *walker {
	return &walker{model: l, random: rand.New(rand.NewPCG(seed, 1)), state: append([]float64(nil), l.priorMean...)}
}

// next returns the following rows.
func (w *walker) next(rows int) core.Series {
	l := w.model
	m, n := l.measure.Dims()
	series := core.Series{Times: make([]float64, 0, rows), Values: make([]float64, 0, rows*m)}
	kick, move := make([]float64, n), make([]float64, n)
	for range rows {
		series.Times = append(series.Times, w.time)
		for i := range m {
			series.Values = append(series.Values, floats.Dot(l.measure.RawRowView(i), w.state)+math.Sqrt(l.noise)*w.random.NormFloat64())
		}
		dt := 0.005 + 0.01*w.random.Float64()
		for i := range kick {
			kick[i] = math.Sqrt(dt) * w.random.NormFloat64()
		}
		for i := range move {
			move[i] = dt*floats.Dot(l.dataDrift.RawRowView(i), w.state) + floats.Dot(l.root.RawRowView(i), kick)
		}
		floats.Add(w.state, move)
		w.time += dt
	}
	return series
}

func addSeries(batch *core.Batch, series core.Series) {
	batch.Series.Times = append(batch.Series.Times, series.Times...)
	batch.Series.Values = append(batch.Series.Values, series.Values...)
	batch.Lengths = append(batch.Lengths, series.Rows())
}

package oracle

import (
	"errors"
	"math"
	"slices"
	"testing"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/internal/conformance"
)

func read(t *testing.T, text string, measurements ...string) *Nonlinear {
	t.Helper()
	model, err := Read(text, measurements)
	if err != nil {
		t.Fatal(err)
	}
	return model
}

// near returns a check of a result against want. The tolerance is 20 times finer
// than the finest that the library is held to with a nonlinear oracle.
func near(t *testing.T, want *core.Estimate) func(*core.Estimate, error) {
	const tolerance = 1e-3
	return func(got *core.Estimate, err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		if d := conformance.Distance(got, want); !(d <= tolerance) {
			t.Errorf("off by %.2g standard deviations", d)
		}
		if got.HasLikelihood && !(math.Abs(got.LogLikelihood-want.LogLikelihood) <= tolerance) {
			t.Errorf("the log-likelihood is %v, want %v", got.LogLikelihood, want.LogLikelihood)
		}
	}
}

func TestFormulaSlopesMatchDifferences(t *testing.T) {
	fs := read(t, `states = ["a", "b"]
measurements.y = "-a^2/b + sin(a)*cos(b) - atan(a*b) + exp(-a)*log(b) + sqrt(b)*atan2(a, b)/hypot(a, 2*b)"`, "y").Measure
	f := func(a, b float64) float64 {
		return -a*a/b + math.Sin(a)*math.Cos(b) - math.Atan(a*b) + math.Exp(-a)*math.Log(b) + math.Sqrt(b)*math.Atan2(a, b)/math.Hypot(a, 2*b)
	}
	// Central differences with this step are good to about 1e-10.
	const a, b, h = 0.7, 1.9, 1e-5
	at := Point{X: []float64{a, b}}
	got, want := append(fs.values(at), fs.slopes(at)...), []float64{f(a, b), (f(a+h, b) - f(a-h, b)) / h / 2, (f(a, b+h) - f(a, b-h)) / h / 2}
	if !slices.EqualFunc(got, want, func(x, y float64) bool { return math.Abs(x-y) < 1e-8 }) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestExtendedFilterOfAStiffLinearModel(t *testing.T) {
	linear, series := Tame(1, 3, 2), Noise(1, 30, 2)
	linear.F.Set(2, 2, -1e6)
	want, _ := Precise(linear, series)
	near(t, want)(ExtendedFilter(read(t, linear.TOML(), "y0", "y1"), series))
}

// The ODE has the solution in the measurement of the second model, which needs no integration.
func TestLeastSquaresOfAStiffClosedForm(t *testing.T) {
	const rest = "\nnoise.y = 0.01\nprior = {mean = {x = 2, k = 1}, covariance = {x = 0.25, k = 0.09, lag = 0}}\nstates = ['k', 'x', 'lag']"
	series := core.Series{Times: []float64{0, 0.25, 0.5, 1, 2, 4}, Values: []float64{math.NaN(), 1.4, 0.9, 0.7, 0.3, 0.2}}
	start := []float64{1, 2, 0}
	want, err := LeastSquares(read(t, "measurements.y = 'x/(1 + k*x*t)'"+rest, "y"), series, start)
	if err != nil {
		t.Fatal(err)
	}
	got, err := LeastSquares(read(t, "drift = {x = '-k*x^2', lag = '1e8*(x - lag)'}\nmeasurements.y = 'lag'"+rest, "y"), series, start)
	if err != nil {
		t.Fatal(err)
	}
	got.Means, got.SDs, want.Means, want.SDs = got.Mean(0), got.SD(0), want.Mean(0), want.SD(0)
	near(t, want)(got, nil)
}

// Rates that only add to the drift leave the model linear, where all the oracles must agree.
func TestSmoothersOfALinearModel(t *testing.T) {
	linear, series := Tame(2, 4, 1), Noise(2, 30, 1)
	for i := range 4 {
		for j := range 4 {
			if i >= 2 {
				linear.F.Set(i, j, 0)
				linear.C[i] = 0
				linear.H.Set(0, i, 0)
			}
			if max(i, j) >= 2 {
				linear.Q.Set(i, j, 0)
			}
			if i != j {
				linear.Prior.Set(i, j, 0)
			}
		}
	}
	linear.F.Set(1, 1, -1e4)
	_, want := Precise(linear, series)
	near(t, want)(Quadrature(read(t, linear.TOML(), "y0"), series, 2))

	linear.Q.Zero()
	_, want = Precise(linear, series)
	near(t, want)(LeastSquares(read(t, linear.TOML(), "y0"), series, linear.Mean))

	linear = Tame(3, 1, 1)
	_, want = Precise(linear, series)
	near(t, want)(PointMass(read(t, linear.TOML(), "y0"), series, -10, 10, 1.0/128))
}

// With no measurement, a long wait reaches the density exp(-x^4/2), whose variance is known.
func TestPointMassReachesTheStationaryDensity(t *testing.T) {
	model := read(t, "states = ['x']\ndrift.x = '-x^3'\ndiffusion.x = 1\nmeasurements.y = 'x'\nnoise.y = 1\nprior.covariance.x = 0.25", "y")
	series := core.Series{Times: []float64{0, 10}, Values: []float64{math.NaN(), math.NaN()}}
	want := &core.Estimate{States: 1, Means: []float64{0, 0}, SDs: []float64{0.5, math.Sqrt(math.Sqrt2 * math.Gamma(0.75) / math.Gamma(0.25))}}
	near(t, want)(PointMass(model, series, -4, 4, 1.0/128))
}

func TestOraclesRejectWhatIsNotGaussian(t *testing.T) {
	series := core.Series{Times: []float64{0, 1}, Values: []float64{1, 1}}
	_, twoModes := PointMass(read(t, "states = ['x']\ndiffusion.x = 0.1\nmeasurements.y = 'x^2'\nnoise.y = 0.01\nprior.covariance.x = 1", "y"), series, -3, 3, 0.25)
	const vagueRate = "states = ['x', 'k']\ndrift.x = '-k*x'\nmeasurements.y = 'x'\nnoise.y = 1\nprior = {mean.x = 1, covariance = {x = 0, k = 9}}"
	_, skewed := Quadrature(read(t, vagueRate, "y"), series, 1)
	_, curved := LeastSquares(read(t, vagueRate, "y"), series, []float64{1, 0})
	for name, err := range map[string]error{"point mass": twoModes, "quadrature": skewed, "least squares": curved} {
		if !errors.Is(err, ErrNotGaussian) {
			t.Errorf("%s gave %v", name, err)
		}
	}
}

func TestUnitsChangeAFileAsTheyChangeItsAnswer(t *testing.T) {
	s := newSource(1)
	d := design{family: families[0], noise: LargeNoise}
	b := s.blueprint(d)
	series := core.Series{Times: []float64{0, 1, 2, 4}, Values: []float64{10, 7, 4, 2}}
	solve := func(u units) (*core.Estimate, error) {
		model, err := b.model(u)
		if err != nil {
			return nil, err
		}
		scaled := core.Series{Times: ScaleColumns(series.Times, []float64{u.clock}), Values: ScaleColumns(series.Values, u.sensors)}
		return Quadrature(model, scaled, 1)
	}
	want, err := solve(b.plainUnits())
	if err != nil {
		t.Fatal(err)
	}
	odd := units{[]float64{3, 70}, []float64{0.2}, 11}
	want.Means, want.SDs = ScaleColumns(want.Means, odd.states), ScaleColumns(want.SDs, odd.states)
	near(t, want)(solve(odd))
}

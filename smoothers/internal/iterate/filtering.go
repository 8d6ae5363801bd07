package iterate

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/internal/family"
	"github.com/bucy-go/bucy/internal/sde"
	"github.com/bucy-go/bucy/smoothers/internal/chain"
	"github.com/bucy-go/bucy/smoothers/internal/nodes"
	"github.com/bucy-go/bucy/smoothers/internal/solve"
)

// filtering finds starts by the extended filter, with iterated updates.
type filtering struct {
	*series
	sizes chain.Sizes
	// prior and width are those with which track has filtered.
	prior *sde.System
	width int
	// caution is that of the stand-ins.
	caution int
}

// trialSamples is the length of the run by which a prior is judged.
const trialSamples = 128

func (s *series) newFiltering() *filtering {
	return &filtering{series: s, sizes: s.sizesAt(s.chain.System.PriorMean), prior: s.chain.System, caution: family.Credulous}
}

func (f *filtering) filter(ctx context.Context, samples core.Series, prior *sde.System) (solve.Rough, error) {
	return f.RoughFilter(ctx, chain.Of(f.chain.System, samples).Timeline(), prior, f.sizes, f.caution)
}

func (f *filtering) startFrom(ctx context.Context, samples core.Series, prior *sde.System) (*start, solve.Rough, error) {
	rough, err := f.filter(ctx, samples, prior)
	if err = cmp.Or(err, f.atRow(rough.Fault, samples)); err != nil {
		return nil, rough, err
	}
	begin := f.newStart(nodes.Path{Times: samples.Times, States: rough.Means}, rough.SDs)
	begin.surprise = rough.Surprise
	return begin, rough, nil
}

// atRow turns the sample that an error names into a row.
func (f *filtering) atRow(err error, samples core.Series) error {
	times := f.chain.Rows.Times
	return solve.MoveRow(err, func(sample int) int { return min(sort.SearchFloat64s(times, samples.Times[sample]), len(times)-1) })
}

// track filters the rows, or where they are close against the dynamics and the filter's own memory, their averages.
func (f *filtering) track(ctx context.Context) (*start, error) {
	for f.width = f.widestBin(); ; f.width = max(1, f.width/8) {
		samples := f.samples(ctx, f.width)
		if err := f.temper(ctx, samples); err != nil {
			return nil, err
		}
		begin, rough, err := f.startFrom(ctx, samples, f.prior)
		if f.width == 1 || err == nil && f.binsServe(samples, rough) || err != nil && !solve.OfSeries(err) {
			return begin, err
		}
	}
}

// determinedPath coasts if the model leaves the path no freedom. Otherwise, or if that fails, it returns the one given.
func (f *filtering) determinedPath(ctx context.Context, otherwise nodes.Path) nodes.Path {
	system := f.chain.System
	if f.sizes.Noisy(system) || slices.ContainsFunc(system.PriorCovariance, func(c float64) bool { return c != 0 }) {
		return otherwise
	}
	own, err := f.coast(ctx)
	if err != nil {
		return otherwise
	}
	return own.path
}

// coast follows the drift from the prior's mean, and ignores the measurements.
func (f *filtering) coast(ctx context.Context) (*start, error) {
	samples := f.samples(ctx, 1)
	samples.Values = slices.Repeat([]float64{math.NaN()}, len(samples.Values))
	begin, _, err := f.startFrom(ctx, samples, f.chain.System)
	if err != nil {
		return nil, err
	}
	return f.newStart(begin.path, nil), nil
}

// distrust filters with ten times the noise, so that no early row can commit the filter to a wrong path.
func (f *filtering) distrust(ctx context.Context) (*start, error) {
	samples := f.samples(ctx, 1)
	samples.Weights = slices.Clone(samples.Weights)
	if len(samples.Weights) == 0 {
		samples.Weights = slices.Repeat([]float64{1}, len(samples.Values))
	}
	floats.Scale(0.01, samples.Weights)
	begin, _, err := f.startFrom(ctx, samples, f.prior)
	return begin, err
}

// discount filters with the heavy tails as they are, for outliers that would throw the other filters far off.
func (f *filtering) discount(ctx context.Context) (*start, error) {
	wary := *f
	wary.caution = family.Safe
	begin, _, err := wary.startFrom(ctx, f.samples(ctx, 1), f.prior)
	return begin, err
}

// scatter filters from the draw from the prior that does best on the first rows, if one
// does clearly better than the prior. That also moves the mean off a point where the
// model has no slope, as a distance has none at its origin.
func (f *filtering) scatter(ctx context.Context) (*start, error) {
	samples := f.samples(ctx, f.width)
	prior, err := f.choosePrior(ctx, samples, append([]*sde.System{f.prior}, draws(f.prior, f.sizes)...))
	if err != nil || prior == f.prior {
		return nil, err
	}
	begin, _, err := f.startFrom(ctx, samples, prior)
	return begin, err
}

// choosePrior takes the first that the first samples do not surprise, or else the one that they surprise least.
func (f *filtering) choosePrior(ctx context.Context, samples core.Series, priors []*sde.System) (*sde.System, error) {
	const unsurprised = 1.5 // chance takes the mean square of a few dozen innovations this far from 1
	best, least := priors[0], math.Inf(1)
	for _, prior := range priors {
		rough, err := f.filter(ctx, samples.Slice(0, min(trialSamples, samples.Rows())), prior)
		if err != nil {
			return nil, err
		}
		if rough.Surprise < least/unsurprised {
			best, least = prior, rough.Surprise
		}
		if least <= unsurprised {
			break
		}
	}
	return best, nil
}

// draws returns priors that are a third as wide, about points drawn from the given one.
func draws(prior *sde.System, sizes chain.Sizes) (priors []*sde.System) {
	const count, narrowing = 24, 9
	n, random := len(prior.States), rand.New(rand.NewPCG(1, 1))
	for k := range count {
		drawn := *prior
		drawn.PriorMean, drawn.PriorCovariance = slices.Clone(prior.PriorMean), slices.Clone(prior.PriorCovariance)
		floats.Scale(1.0/narrowing, drawn.PriorCovariance)
		for i := range n {
			// Nothing gives a diffuse state a scale, and a vague prior may give one that is far too large, so several are tried.
			reach := math.Sqrt(prior.PriorCovariance[i*n+i])
			if guess := sizes.Deviation[i] * math.Pow(10, float64(k%4)); prior.Diffuse(i) || k < count/3 {
				reach = min(reach, guess)
			}
			drawn.PriorMean[i] += reach * random.NormFloat64()
		}
		priors = append(priors, &drawn)
	}
	return priors
}

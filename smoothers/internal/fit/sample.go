package fit

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/internal/sde"
	"github.com/bucy-go/bucy/smoothers/internal/chain"
	"github.com/bucy-go/bucy/smoothers/internal/mle"
)

const (
	// sampleRatio makes the fifty evaluations of a search cost three of the whole data. It leaves
	// the sample's optimum four standard errors from the whole's, which is two Newton steps.
	sampleRatio = 16
	// fewestStretches meet the changes in a long series, and lose little at their starts.
	fewestStretches = 8
	// longRows gives stretches of 800 rows. In much shorter ones a filter may hardly have settled.
	longRows = 800 * fewestStretches * sampleRatio
)

// pilot fits a sample of the data, which if long has a pilot of its own. It returns nil if that fails.
func (l *likelihood) pilot(start []float64) (*mle.Pilot, error) {
	c, midway := sampleOf(l.kept)
	sample, err := newLikelihood(l.ctx, Problem{Smoother: l.Smoother, Chain: c, Free: l.Free})
	if err != nil {
		return nil, l.ctx.Err()
	}
	sample.flat, sample.coordinates = l.flat || midway, l.coordinates
	posed := sample.problem(start)
	posed.Score = nil // which costs more than differences, and a pilot can do without its digits
	found, err := mle.Maximise(posed)
	if l.building += sample.building; err != nil {
		return nil, l.ctx.Err()
	}
	// The path at the starting values is no guide to that at the pilot's.
	l.near, l.highest = nil, math.Inf(-1)
	return &mle.Pilot{Result: found, Ratio: float64(l.kept.Rows.Rows()) / float64(sample.kept.Rows.Rows())}, nil
}

// sampleOf takes one run of rows from each of some equal spans of a chain, and reports whether any
// begins midway through a series. The model's prior does not hold there, so it is made flat.
// A nonlinear model needs its prior to find the path, so its runs move back to where a series begins.
func sampleOf(c *chain.Chain) (sample *chain.Chain, midway bool) {
	rows, longest := c.Rows.Rows(), 0
	for i := range c.Count() {
		longest = max(longest, c.Length(i))
	}
	runs := max(fewestStretches, rows/sampleRatio/longest)
	span := rows / runs
	length := span / sampleRatio
	midway = c.System.Linear() && longest > length
	sample = &chain.Chain{System: c.System, Starts: []int{0}}
	if midway {
		sample.System = withFlatPrior(c.System)
	}
	// Even spacing could keep time with a cycle in the data.
	random, end := rand.New(rand.NewPCG(1, 2)), 0
	for run := range runs {
		first := run*span + random.IntN(span-length)
		if !midway {
			first = max(end, c.Starts[seriesOf(c, first)])
		}
		for last := first + length; first < last; first = end {
			i := seriesOf(c, first)
			continues := first == end && first > c.Starts[i]
			end = min(last, c.Starts[i+1])
			extend(sample, c.Rows.Slice(first, end), c.Origins[i], continues)
		}
	}
	return sample, midway
}

func seriesOf(c *chain.Chain, row int) int {
	next, _ := slices.BinarySearch(c.Starts, row+1)
	return next - 1
}

// extend adds rows to a chain that is being made: to its last series, or as a new one.
func extend(c *chain.Chain, rows core.Series, origin float64, continues bool) {
	if !continues {
		c.Starts, c.Origins = append(c.Starts, 0), append(c.Origins, origin)
	}
	c.Rows = chain.Join(c.Rows, rows)
	c.Starts[c.Count()] = c.Rows.Rows()
}

func withFlatPrior(system *sde.System) *sde.System {
	flat, n := *system, len(system.States)
	flat.PriorMean, flat.PriorCovariance = make([]float64, n), make([]float64, n*n)
	for i := range n {
		flat.PriorCovariance[i*n+i] = math.Inf(1)
	}
	return &flat
}

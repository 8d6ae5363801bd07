package iterate

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/bucy-go/bucy/smoothers/internal/nodes"
	"github.com/bucy-go/bucy/smoothers/internal/solve"
)

// start is a path to iterate from.
type start struct {
	path nodes.Path
	// typical is each state's usual standard deviation.
	typical []float64
	// surprise is the mean squared innovation of the filter that found the path.
	surprise float64
}

// newStart works out the typical deviations from a filter's, which may be missing.
func (s *series) newStart(path nodes.Path, sds []float64) *start {
	const samples = 256
	n, count := len(s.chain.System.States), len(path.Times)
	begin, sizes := &start{path: path, typical: make([]float64, n)}, s.sizesAt(path.States[:n])
	for i := range n {
		var seen []float64
		largest := 0.0
		for k := i; k < count*n; k += n * (1 + count/samples) {
			if largest = max(largest, math.Abs(path.States[k])); sds != nil && sds[k] > 0 && !math.IsInf(sds[k], 1) {
				seen = append(seen, sds[k])
			}
		}
		// A state with next to no spread is held to what all the measurements together could
		// resolve of it, but to three digits at least.
		typical := min(cmp.Or(sizes.Resolved[i]/float64(s.chain.Rows.Rows()), largest), largest/1000)
		if slices.Sort(seen); len(seen) > 0 {
			typical = max(typical, seen[len(seen)/2])
		}
		if begin.typical[i] = typical; sds == nil || !(typical > 0) {
			begin.typical[i] = sizes.Deviation[i]
		}
	}
	return begin
}

// starter finds a start, or nil if it has none to offer.
type starter struct {
	name string
	find func(context.Context) (*start, error)
}

const byFilter, byWaryFilter = "the filter", "a filter that discounts outliers"

// starters returns those to try in turn. A start that the user chose is the only one.
func (s *series) starters(ctx context.Context) ([]starter, error) {
	rows := s.chain.Series(0)
	switch {
	case s.StartFromGrid:
		return []starter{{"the grid method", s.startFromGrid}}, nil
	case len(rows.Guess) > 0:
		return []starter{{"the given path", func(context.Context) (*start, error) {
			return s.newStart(nodes.Path{Times: rows.Times, States: rows.Guess}, nil), nil
		}}}, nil
	}
	f := s.newFiltering()
	first, err := f.track(ctx)
	if err != nil && !solve.OfSeries(err) {
		return nil, err
	}
	filter := starter{byFilter, func(context.Context) (*start, error) { return first, err }}
	coast := starter{"the prior's own path", f.coast}
	scatter := starter{"the filter from other first states", f.scatter}
	distrust := starter{"a filter that trusts the measurements less", f.distrust}
	// A filter whose innovations are three times too large may have begun in the wrong place, and
	// at thirty times it has lost track. Noise soon takes a path far from the prior's own.
	doubtful, lost := err != nil || first.surprise > 10, err != nil || first.surprise > 1e3
	switch quiet := !f.sizes.Noisy(s.chain.System); {
	case doubtful && s.chain.System.HeavyTailed():
		return []starter{{byWaryFilter, f.discount}, filter, scatter, distrust}, nil
	case lost && quiet:
		return []starter{coast, scatter, filter, distrust}, nil
	case lost || doubtful && quiet:
		return []starter{scatter, filter, coast, distrust}, nil
	case doubtful:
		return []starter{scatter, filter, distrust}, nil
	case quiet:
		return []starter{filter, scatter, coast, distrust}, nil
	}
	return []starter{filter, scatter, distrust}, nil
}

// fromBestStart tries other starts for as long as the result fits far worse than the model expects.
func (s *series) fromBestStart(ctx context.Context, objective solve.Objective) (best *Solution, failure error) {
	starters, err := s.starters(ctx)
	if err != nil {
		return nil, err
	}
	summary := s.posterior.Summary()
	kept, warned := *summary, len(summary.Warnings)
	for _, starter := range starters {
		summary.Warnings = slices.Clip(summary.Warnings[:warned])
		begin, err := starter.find(ctx)
		if begin == nil && err == nil {
			continue
		}
		var found *Solution
		if err == nil {
			found, err = s.from(ctx, begin, objective)
		}
		switch {
		case err != nil && !solve.OfSeries(err):
			return nil, err
		case err != nil:
			if failure == nil || starter.name == byFilter { // its error is about the model as it was given
				failure = err
			}
		case best == nil || found.betterThan(best):
			if best != nil || failure != nil {
				s.posterior.NoteRetry("an earlier start led to no good path, so this one started from " + starter.name)
			}
			best, kept = found, *summary
		}
		if best != nil && (s.fits(best) && starter.name != byWaryFilter || s.Exactly > 0) { // a path that discounts everything fits too
			break
		}
	}
	if best == nil {
		return nil, failure
	}
	kept.Retries, kept.Build = summary.Retries, summary.Build
	*summary = kept // the rest is about the path that was kept
	return best, nil
}

// betterThan takes energies within one of each other for the same optimum.
func (s *Solution) betterThan(other *Solution) bool {
	if converged := s.unconverged == ""; converged != (other.unconverged == "") {
		return converged
	}
	if len(s.Timeline.System.Densities()) > 0 { // whose deviance is not all of their cost
		return s.logLikelihood > other.logLikelihood+1
	}
	return s.innovations.Energy < other.innovations.Energy-1
}

// fits reports whether a solution is too good for another start to be worth its time.
// A wrong path shows in the mean square, even if only part of it is wrong.
func (s *series) fits(found *Solution) bool {
	// Chance gives a mean square below 2 + 20/count. A long series takes long to try again, and
	// mostly misfits because its noise levels are guesses, so it is allowed three deviations.
	const long = 2000
	v, limit := found.innovations, 2.0
	if s.chain.Rows.Rows() > long {
		limit = 9
	}
	if s.Density != nil { // outliers are expected
		return found.unconverged == "" && !v.Gross()
	}
	return found.unconverged == "" && 2*v.Energy <= limit*v.Count+20
}

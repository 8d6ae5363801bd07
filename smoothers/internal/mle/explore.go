package mle

import (
	"math"
	"math/rand/v2"
	"slices"
)

// explore climbs once, and again from other points while the best
// summit looks like a plateau or a poor local maximum. It returns nil if the
// likelihood is defined nowhere near the start.
func explore(o *objective) *summit {
	best := o.firstSummit()
	if best == nil {
		return nil
	}
	starts, random := o.offPlateau(best), rand.New(rand.NewPCG(1, 2))
	if back := o.against(best); best.doubt != noDoubt && !slices.Equal(back, o.Start) {
		starts = slices.Insert(starts, 0, back)
	}
	// This many find the best summit of a predator and prey from nearly all starts
	// that are off by a factor of three. Fewer parameters make fewer local maxima.
	const mostRestarts, mostInVain = 7, 3
	inVain := 0
	for k := range mostRestarts {
		var start []float64
		switch vague := o.vague(best) && k < len(o.Start)-1; {
		case o.err != nil || best.doubt == unbounded:
			return best
		case len(starts) > 0 && (best.doubt != noDoubt || !finite(best.standardErrors...)) && (k%2 == 0 || !vague):
			start, starts = starts[0], starts[1:]
		case vague:
			start = o.scatter(best, random, func(i int) bool { return o.loose(best, i) })
		case o.Rugged && inVain < mostInVain:
			start, inVain = o.scatter(best, random, func(i int) bool { return !o.Noises[i] }), inVain+1
		default:
			return best
		}
		toBeat := math.Inf(1)
		if best.doubt == noDoubt {
			toBeat = best.cost - o.noticeable()
		}
		switch other := climb(o, start, toBeat); {
		case other == nil:
		case o.prefers(other, best):
			best, inVain = other, 0
		case other.doubt == atEdge && best.doubt == atEdge && o.tied(other, best) && !o.ranAway(best):
			// Two starts agree that the edge is highest.
			return best
		}
	}
	return best
}

func (o *objective) tied(a, b *summit) bool {
	return math.Abs(a.cost-b.cost) < o.noticeable()
}

// prefers takes the higher summit, or of two as high the one without doubt. It
// also takes a true maximum over a climb that ran away, since a diffuse
// likelihood rises without bound as a state is cut off from the data.
func (o *objective) prefers(a, b *summit) bool {
	tied := o.tied(a, b)
	if (a.doubt == noDoubt) != (b.doubt == noDoubt) && (tied || o.ranAway(a) || o.ranAway(b)) {
		return a.doubt == noDoubt
	}
	return !tied && a.cost < b.cost
}

// ranAway reports whether a climb failed with a parameter further from its start
// than anyone would misjudge it, unless it is a noise level.
func (o *objective) ranAway(s *summit) bool {
	for i, start := range o.Start {
		if drift := math.Abs(s.values[i] / start); !o.Noises[i] && start != 0 && min(drift, 1/drift) < vanishing {
			return s.doubt != noDoubt
		}
	}
	return false
}

// against returns the start with the parameters other than noise levels moved the
// other way than a failed climb took them, by up to a decade.
func (o *objective) against(s *summit) []float64 {
	values := slices.Clone(o.Start)
	for i, start := range o.Start {
		if !o.Noises[i] && start != 0 {
			values[i] /= min(10, max(0.1, math.Abs(s.values[i]/start)))
		}
	}
	return values
}

// offPlateau returns starts with one undetermined parameter far from where it
// was, as a rate needs that is much faster than the sampling. It goes to the side
// away from its drift, and noise levels come last.
func (o *objective) offPlateau(s *summit) [][]float64 {
	// This crosses the range of rates that a few hundred rows can show.
	const factor = 100
	var starts [][]float64
	for _, noise := range []bool{false, true} {
		for i, start := range o.Start {
			// One that kept its start has been tried at all sizes by leavePlateau.
			if o.Noises[i] != noise || start == 0 || finite(s.standardErrors[i]) || s.values[i] == start {
				continue
			}
			// A drift of less than a decade may be chance.
			drift := math.Abs(s.values[i] / start)
			if drift > 0.1 {
				starts = append(starts, with(o.Start, i, start/factor))
			}
			if drift < 10 {
				starts = append(starts, with(o.Start, i, start*factor))
			}
		}
	}
	return starts
}

// loose reports whether a parameter other than a noise level is within two
// standard errors of zero.
func (o *objective) loose(s *summit, i int) bool {
	return !o.Noises[i] && math.Abs(s.values[i]) < 2*s.standardErrors[i]
}

// vague reports whether most of the dynamics are loose. That is the mark of a
// local maximum at which a nonlinear model has left the signal to the noise.
func (o *objective) vague(s *summit) bool {
	signed, loose := 0, 0
	for i, noise := range o.Noises {
		if !noise {
			signed++
		}
		if o.loose(s, i) {
			loose++
		}
	}
	return loose >= max(2, (signed+1)/2) && (o.Rough || !finite(s.standardErrors...))
}

// scatter returns the best of some points around the start, at the summit's noise
// levels. The parameters that move share one factor, which changes the pace of the
// dynamics, and each has another of its own.
func (o *objective) scatter(s *summit, random *rand.Rand, moves func(i int) bool) []float64 {
	// Together the factors reach three, about the error of a fair guess. The samples
	// cost as much as four gradients.
	const shared, own, samplesEach = 0.7, 0.5, 4
	best := point{values: o.Start, cost: math.Inf(1)}
	for range samplesEach * len(o.Start) {
		values, pace := slices.Clone(o.Start), shared*(2*random.Float64()-1)
		for i, noise := range o.Noises {
			if moves(i) {
				values[i] *= math.Exp(pace + own*(2*random.Float64()-1))
			} else if noise && finite(s.standardErrors[i]) && !s.atZero[i] {
				values[i] = s.values[i]
			}
		}
		if p := o.evaluate(values, best.cost); p.cost < best.cost {
			best = p
		}
	}
	return best.values
}

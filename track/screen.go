package track

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"
)

const (
	// A step is a jump at so many times the usual surprise. For Gaussian noise
	// that is a fix about 8 standard deviations off.
	positionJump, heightJump = 4.5, 8
	// longestBurst is the most fixes in a row that can be thrown out, unless
	// they are ten times far away.
	longestBurst, longestWildBurst = 10, 60
)

// screen finds gross faults with no model, so that they cannot spoil its fit.
// Each step is compared with the median velocity of the steps round it, which
// follows turns and stops but not a spike. A jump that is soon undone encloses
// outliers; any other jump is taken as real.
type screen struct {
	fixes []fix
	// surprises[i] is the unexpected part of the step to fix i.
	surprises []r3.Vec
	sizes     []float64
	// usualSize and usualStep are the medians of sizes and of the time between fixes.
	usualSize, usualStep float64
	jumpFactor           float64
}

// withoutOutliers drops gross outliers and marks the jumps that remain.
func withoutOutliers(fixes []fix, jumpFactor float64) []fix {
	// Outliers that crowd together hide each other until some have gone.
	const mostPasses = 4
	for pass := 1; len(fixes) > 2; pass++ {
		s := newScreen(fixes)
		s.jumpFactor = jumpFactor
		kept := s.survivors()
		if len(kept) == len(fixes) || pass == mostPasses {
			for i := 1; i < len(fixes); i++ {
				if s.exceeds(i, 2) && s.isImplausible(i) || s.isSlip(i) {
					fixes[i].jump = s.sizes[i]
				}
			}
			break
		}
		fixes = kept
	}
	return fixes
}

func newScreen(fixes []fix) *screen {
	s := &screen{fixes: fixes, surprises: make([]r3.Vec, len(fixes)), sizes: make([]float64, len(fixes))}
	steps := make([]float64, len(fixes))
	for i := 1; i < len(fixes); i++ {
		steps[i] = fixes[i].time - fixes[i-1].time
		s.surprises[i] = r3.Sub(r3.Sub(fixes[i].at, fixes[i-1].at), r3.Scale(steps[i], s.velocityAround(i)))
		s.sizes[i] = r3.Norm(s.surprises[i])
	}
	s.usualSize, s.usualStep = positiveMedian(s.sizes), positiveMedian(steps)
	// A few surprises in an otherwise perfect track do not say what is usual.
	const few, smallestJump = 8, 1
	if surprised := countPositive(s.sizes); surprised <= few && 4*surprised < len(fixes) {
		s.usualSize = min(s.usualSize, smallestJump)
	}
	return s
}

// velocityAround returns the median velocity of the steps near the one to fix i.
func (s *screen) velocityAround(i int) r3.Vec {
	const reach = 3
	var x, y, z [2 * reach]float64
	n := 0
	first := max(1, min(i-reach, len(s.fixes)-1-2*reach))
	for j := first; j <= min(first+2*reach, len(s.fixes)-1); j++ {
		if step := s.fixes[j].time - s.fixes[j-1].time; j != i && step > 0 {
			v := r3.Scale(1/step, r3.Sub(s.fixes[j].at, s.fixes[j-1].at))
			x[n], y[n], z[n] = v.X, v.Y, v.Z
			n++
		}
	}
	if n < reach {
		return r3.Vec{}
	}
	return r3.Vec{X: median(x[:n]), Y: median(y[:n]), Z: median(z[:n])}
}

func (s *screen) step(i int) float64 { return s.fixes[i].time - s.fixes[i-1].time }

func (s *screen) isJump(i int) bool { return s.exceeds(i, 1) }

// exceeds reports whether the surprise of the step to fix i is more than factor
// times that of a jump, both in the whole track and nearby.
func (s *screen) exceeds(i int, factor float64) bool {
	const reach = 15
	size, step := s.sizes[i], s.step(i)
	if size > escapeSpeed*step+far {
		return true
	}
	if size < s.jumpFactor*math.Hypot(s.fixes[i-1].stated, s.fixes[i].stated) {
		return false
	}
	// Surprise grows with the length of a step.
	size /= factor * s.jumpFactor * max(1, step/s.usualStep)
	return s.usualSize > 0 && size > s.usualSize && size > median(slices.Clone(s.sizes[max(1, i-reach):min(len(s.sizes), i+reach+1)]))
}

// isImplausible reports whether a jump is more than a vehicle would make.
func (s *screen) isImplausible(i int) bool {
	step := s.step(i)
	return s.sizes[i] > step*min(airlinerSpeed, briskAcceleration*step)
}

// cutsOff reports whether the jump to fix i is enough to discard so many fixes
// at an end of the track, where no return can confirm it.
func (s *screen) cutsOff(i, count int) bool {
	if count > min(longestBurst, len(s.fixes)/3) {
		return false
	}
	return s.sizes[i] > airlinerSpeed*s.step(i)+far || count == 1 && s.isImplausible(i) && s.exceeds(i, 2)
}

// burstEnd returns the fix at which the track comes back from the jump to fix
// i, or 0 if it does not.
func (s *screen) burstEnd(i int) int {
	longest := 1
	if s.isImplausible(i) {
		longest = longestBurst
		if s.sizes[i] > 10*far {
			longest = longestWildBurst
		}
	}
	astray := s.surprises[i]
	for j := i + 1; j <= min(i+longest, len(s.fixes)-1); j++ {
		before := r3.Norm(astray)
		astray = r3.Add(astray, s.surprises[j])
		// The longer the burst, the likelier that a return is chance.
		if r3.Norm(astray) < min(before, s.sizes[i])/2 && s.exceeds(i, math.Sqrt(float64(j-i))) {
			return j
		}
	}
	return 0
}

func (s *screen) survivors() []fix {
	n := len(s.fixes)
	kept := append(make([]fix, 0, n), s.fixes[0])
	for i := 1; i < n; i++ {
		if s.isJump(i) {
			switch end := s.burstEnd(i); {
			case end > 0 && s.isOnPath(i, end):
			case end > 0:
				i = end
			case s.cutsOff(i, i):
				kept = kept[:0]
			case s.cutsOff(i, n-i):
				return kept
			}
		}
		kept = append(kept, s.fixes[i])
	}
	return kept
}

// isSlip reports whether the step to fix i is more than any braking could explain, and is not undone at once.
// Among buildings a receiver's error moves in such steps, often several in a row.
func (s *screen) isSlip(i int) bool {
	step, size := s.step(i), s.sizes[i]
	if size <= s.jumpFactor*s.usualSize*max(1, step/s.usualStep) || size <= hardestBraking*step*step/2 || s.fixes[i].stated+s.fixes[i-1].stated > 0 {
		return false
	}
	for _, j := range []int{i - 1, i + 1} {
		if j < 1 || j == len(s.fixes) || r3.Norm(r3.Add(s.surprises[i], s.surprises[j])) < size/2 {
			return false
		}
	}
	return true
}

// isOnPath reports whether the fixes from i up to end lie between their neighbours, and are only a little early or late.
func (s *screen) isOnPath(i, end int) bool {
	const reflections = 30 // slow errors, or about a city block
	from := s.fixes[i-1].at
	chord := r3.Sub(s.fixes[end].at, from)
	return s.sizes[i] < reflections*s.fixes[i].slow && !slices.ContainsFunc(s.fixes[i:end], func(f fix) bool {
		share := min(max(r3.Dot(r3.Sub(f.at, from), chord)/r3.Norm2(chord), 0), 1)
		return !(r3.Norm(r3.Sub(f.at, r3.Add(from, r3.Scale(share, chord)))) < s.sizes[i]/2)
	})
}

package track

import "math"

// withoutStale drops the repeats of a position that a receiver wrote while it
// had no news, and keeps those of a real stop.
func withoutStale(fixes []fix) []fix {
	var starts []int
	for i := range fixes {
		if fixes[i].repeat = i > 0 && fixes[i].at == fixes[i-1].at; !fixes[i].repeat {
			starts = append(starts, i)
		}
	}
	kept := make([]fix, 0, len(fixes))
	for k, start := range starts {
		end := len(fixes)
		if k+1 < len(starts) {
			end = starts[k+1]
		}
		kept = append(kept, fixes[start])
		if end-start == 1 || isStale(fixes, starts, k) {
			continue
		}
		for _, f := range fixes[start+1 : end] {
			if f.time > kept[len(kept)-1].time {
				kept = append(kept, f)
			}
		}
	}
	return kept
}

// isStale judges the run of equal fixes that begins at starts[k]. After a stop
// the next fix is one step away, and after a stale run it has all to catch up.
func isStale(fixes []fix, starts []int, k int) bool {
	first, speed := fixes[starts[k]], 0.0
	if k > 0 {
		speed = speedBetween(fixes[starts[k-1]], first)
	}
	if k == len(starts)-1 {
		// No later fix can tell. After too sudden a stop it is better to carry on
		// for a few fixes, but not for so many that the path would run away.
		sudden := speed > hardestBraking*(fixes[starts[k]+1].time-first.time)
		return sudden && len(fixes)-starts[k] <= longestBurst || speed > airlinerSpeed
	}
	last, next := fixes[starts[k+1]-1], fixes[starts[k+1]]
	if k+2 < len(starts) {
		speed = max(speed, speedBetween(next, fixes[starts[k+2]]))
	}
	return distance(first, next) > speed*math.Sqrt((next.time-last.time)*(next.time-first.time))
}

package track

import (
	"slices"

	"gonum.org/v1/gonum/spatial/r3"
)

// fix is a position in metres, or a height, at a row.
type fix struct {
	row  int
	time float64
	at   r3.Vec
	// repeat says that the fix before it had the same position.
	repeat bool
	// jump is the length of a step that no vehicle would make, from the fix before it, or 0.
	jump float64
	// memory is that of the velocity in the step from the fix before it, if that is a pause, or 0.
	memory float64
	shape  errorShape
	// slow is the standard deviation of its slow error along an axis, and stated the largest of its ellipse, or 0.
	slow, stated float64
}

// What vehicles do, in metres and seconds. These only decide between a fault
// and a real move where the fixes alone could be either.
const (
	briskAcceleration = 1
	hardestBraking    = 10
	airlinerSpeed     = 350
	escapeSpeed       = 12000
	// far is beyond the error of a receiver that works at all.
	far = 1000
)

func distance(a, b fix) float64 { return r3.Norm(r3.Sub(a.at, b.at)) }

func speedBetween(a, b fix) float64 {
	if b.time == a.time {
		return 0
	}
	return distance(a, b) / (b.time - a.time)
}

// median reorders its argument.
func median(values []float64) float64 {
	slices.Sort(values)
	return (values[(len(values)-1)/2] + values[len(values)/2]) / 2
}

// nothing is the size, in metres or seconds, up to which a value is rounding.
const nothing = 1e-7

func countPositive(values []float64) (count int) {
	for _, value := range values {
		if value > nothing {
			count++
		}
	}
	return count
}

// positiveMedian leaves out the zeros that rounded data is full of, and is 0
// if there is nothing else.
func positiveMedian(values []float64) float64 {
	const enough = 5000
	var sample []float64
	for i := 0; i < len(values); i += len(values)/enough + 1 {
		if values[i] > nothing {
			sample = append(sample, values[i])
		}
	}
	if sample == nil {
		return 0
	}
	slices.Sort(sample)
	return sample[(len(sample)-1)/2]
}

package track

import (
	"math"

	"github.com/bucy-go/bucy/core"
)

// The quantities of a state.
const (
	position = iota
	velocity
)

// channelEstimate is a channel's part of a batch's estimate.
type channelEstimate struct {
	*channel
	estimate *core.Estimate
	// A row of the channel is shift rows on in the estimate, and in each further series length more.
	shift, length int
}

// place returns the row of the estimate and the state that hold a quantity along an axis.
func (e channelEstimate) place(row, quantity, axis int) (int, int) {
	if e.tied {
		return e.shift + row, 2*quantity + axis
	}
	return e.shift + row + axis*e.length, quantity
}

// pair returns a quantity's entries in a table such as the estimate's Means.
func (e channelEstimate) pair(table []float64, row, quantity int) complex128 {
	var values [2]float64
	for axis := range e.axes() {
		at, state := e.place(row, quantity, axis)
		values[axis] = table[at*e.estimate.States+state]
	}
	return complex(values[0], values[1])
}

func (e channelEstimate) mean(row, quantity int) complex128 {
	return e.pair(e.estimate.Means, row, quantity)
}

// weight returns the lesser of those that the robust smoother gave to a fix, whose measurements lie as the positions do.
func (e channelEstimate) weight(row int) float64 {
	weights := e.pair(e.estimate.Weights, row, position)
	if e.axes() == 1 {
		return real(weights)
	}
	return min(real(weights), imag(weights))
}

// sdAlong returns a quantity's standard deviation in a direction.
func (e channelEstimate) sdAlong(direction complex128, row, quantity int) float64 {
	sd := e.pair(e.estimate.SDs, row, quantity)
	if direction == 0 {
		return real(sd)
	}
	x, y := real(direction), imag(direction)
	variance := x*x*real(sd)*real(sd) + y*y*imag(sd)*imag(sd)
	if at, state := e.place(row, quantity, 0); e.tied {
		n := e.estimate.States
		variance += 2 * x * y * e.estimate.Covariances[(at*n+state)*n+state+1]
	}
	return math.Sqrt(max(variance, 0) / (x*x + y*y))
}

package chain

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"math"
	"slices"

	"github.com/bucy-go/bucy/internal/sde"
)

// What is saved must be told from another model's in every later release. So a
// model is known by its names and by the numbers that it gives, and not by how
// its expressions are stored or compiled.

// Signature is a hash of a model's names.
type Signature [16]byte

// SignatureOf covers the names, the kind of observation and the diffuse states, and if asked the parameters' values.
func SignatureOf(system *sde.System, withValues bool) Signature {
	text := fmt.Appendf(nil, "%q %q %q %t %t", system.States, system.Measurements, system.Inputs, system.Continuous, system.Linear())
	for i := range system.States {
		text = fmt.Appendf(text, " %t", system.Diffuse(i))
	}
	for i := 0; i < len(system.Values) && withValues; i++ {
		text = binary.LittleEndian.AppendUint64(text, math.Float64bits(system.Values[i]))
	}
	sum := sha256.Sum256(text)
	return Signature(sum[:16])
}

// Fingerprint is a linear model's prior, and all its coefficients at a few points.
type Fingerprint []float64

// FingerprintOf evaluates a model at the rows that end a chunk. Zeros there can hide
// a term, so a model file is also evaluated at a point with nothing round about it.
// Go functions are only ever given their users' own inputs, so they get the busiest row.
func FingerprintOf(system *sde.System, first, last, busiest Edge) Fingerprint {
	n, m := len(system.States), len(system.Measurements)
	points := []sde.Point{{U: first.Inputs, T: first.Origin + first.Time}}
	if system.UsesTime() || len(system.Inputs) > 0 {
		points = append(points, sde.Point{U: last.Inputs, T: last.Origin + last.Time})
	}
	if len(points) > 1 && system.Symbolic != nil {
		odd := sde.Point{T: points[0].T + (math.Phi-1)*(points[1].T-points[0].T) + 1/math.E}
		for i := range system.Inputs {
			odd.U = append(odd.U, 1/(math.Phi+float64(i)))
		}
		points = append(points, odd)
	}
	if len(system.Inputs) > 0 {
		points = append(points, sde.Point{U: busiest.Inputs, T: busiest.Origin + busiest.Time})
	}
	numbers, model := slices.Concat(system.PriorMean, system.PriorCovariance), system.NewEvaluator()
	for _, at := range points {
		at.X = make([]float64, n)
		c, F, Q := make([]float64, n), make([]float64, n*n), make([]float64, n*n)
		r, H, R := make([]float64, m), make([]float64, m*n), make([]float64, m*m)
		// What cannot be evaluated is NaN, here and in the same model elsewhere.
		_, _, _, _ = model.Drift(c, F, at), model.Diffusion(Q, at), model.Measure(r, H, at), model.Noise(R, at)
		numbers = slices.Concat(numbers, c, F, Q, r, H, R)
		if system.Jumps() {
			_ = system.NewJump().Eval(c, F, at)
			numbers = slices.Concat(numbers, c, F)
		}
	}
	return numbers
}

// Matches allows for the last digits of sin and exp, which differ between machines.
func (f Fingerprint) Matches(other Fingerprint) bool {
	const roundings = 1e-13
	return slices.EqualFunc(f, other, func(a, b float64) bool {
		return a == b || math.IsNaN(a) && math.IsNaN(b) || math.Abs(a-b) <= roundings*min(math.Abs(a), math.Abs(b))
	})
}

package grid

import "math"

// link is the conditional value function of one step, between points i and j
// of the grid:
//
//	V(i, j) = leave[i] + stiffness (j - i)^2 + arrive[j]
//
// With one state the Onsager-Machlup cost takes this form, because the cross
// term of (x' - f)^2 integrates to a difference of potentials.
type link struct {
	leave, arrive []float64
	stiffness     float64
}

func (l link) reversed() link { return link{l.arrive, l.leave, l.stiffness} }

// envelope multiplies a vector by a link in linear time, as the lower envelope
// of the parabolas that start at each point.
type envelope struct {
	apex         []int
	height, from []float64
}

func newEnvelope(points int) *envelope {
	return &envelope{make([]int, points), make([]float64, points), make([]float64, points)}
}

// apply sets dst[j] to the least of src[i] + V(i, j), and best[j], unless best
// is nil, to that i. The slices dst and src may be the same.
func (e *envelope) apply(dst, src []float64, l link, best []uint8) {
	count, softness := 0, 0.5/l.stiffness
	for i, v := range src {
		height, from := v+l.leave[i], math.Inf(-1)
		if !(height < math.Inf(1)) {
			continue
		}
		for ; count > 0; count-- {
			last := e.apex[count-1]
			from = (height-e.height[count-1])*softness/float64(i-last) + float64(i+last)/2
			if from > e.from[count-1] {
				break
			}
			from = math.Inf(-1)
		}
		e.apex[count], e.height[count], e.from[count] = i, height, from
		count++
	}
	if count == 0 {
		fill(dst, math.Inf(1))
		return
	}
	k := 0
	for j := range dst {
		for k+1 < count && e.from[k+1] < float64(j) {
			k++
		}
		move := float64(j - e.apex[k])
		dst[j] = e.height[k] + l.stiffness*move*move + l.arrive[j]
		if best != nil {
			best[j] = uint8(e.apex[k])
		}
	}
}

// combine is the paper's rule for conditional value functions:
// out(x, y) is the least of a(x, z) + b(z, y).
func combine(a, b, out []float64, points int) {
	for i := 0; i < len(out); i += points {
		carry(out[i:i+points], a[i:i+points], b)
	}
}

// carry is the min-plus product of a row and a matrix.
func carry(dst, row, matrix []float64) {
	fill(dst, math.Inf(1))
	for z, first := range row {
		for y, second := range matrix[z*len(dst):][:len(dst)] {
			if sum := first + second; sum < dst[y] {
				dst[y] = sum
			}
		}
	}
}

// compose is the rule for maps between grid points: b is applied first.
func compose(a, b, out []float64) {
	for i, middle := range b {
		out[i] = a[int(middle)]
	}
}

func fill(dst []float64, v float64) {
	for i := range dst {
		dst[i] = v
	}
}

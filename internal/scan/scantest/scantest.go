// Package scantest has an operator and a fold against which scans are tested.
package scantest

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
)

// modulus is a prime small enough that float32 holds every product exactly.
const modulus = 2039

// Source is Combine in OpenCL C, for elements of that many words.
func Source(words int) string {
	return fmt.Sprintf(`
static WORD residue(WORD x) { return x != x ? x : (WORD)((int)x %% %d); }
void combine(const WORD *a, const WORD *b, WORD *out) {
    for (int i = 0; i < %d; i += 2) {
        out[i] = residue(b[i] * a[i]);
        out[i + 1] = residue(b[i] * a[i + 1] + b[i + 1]);
    }
}`, modulus, words)
}

// Combine composes pairs of words as maps x -> p x + q modulo a prime. It is
// exact, does not commute, forgets no operand, and passes NaN on.
func Combine[T float32 | float64](a, b, out []T) {
	for i := 0; i < len(out); i += 2 {
		out[i] = residue(b[i] * a[i])
		out[i+1] = residue(b[i]*a[i+1] + b[i+1])
	}
}

func residue[T float32 | float64](x T) T {
	if math.IsNaN(float64(x)) {
		return x
	}
	return T(int(x) % modulus)
}

// Case is a scan's input.
type Case[T float32 | float64] struct {
	Data     []T
	Words    int
	Segments []int32
	Reverse  bool
}

// Random returns a case seeded by its size. If segmented, it has segments both
// short and long, and a NaN in one of them.
func Random[T float32 | float64](count, words int, segmented, reverse bool) Case[T] {
	random := rand.New(rand.NewPCG(uint64(count), uint64(words)))
	c := Case[T]{Data: make([]T, count*words), Words: words, Reverse: reverse}
	for i := range c.Data {
		c.Data[i] = T(1 + random.IntN(modulus-1))
	}
	if !segmented || count == 0 {
		return c
	}
	for id := int32(0); len(c.Segments) < count; id += 1 + random.Int32N(2) {
		length := int(math.Pow(float64(count), random.Float64()))
		c.Segments = append(c.Segments, slices.Repeat([]int32{id}, min(length, count-len(c.Segments)))...)
	}
	c.Data[random.IntN(len(c.Data))] = T(math.NaN())
	return c
}

// Check compares got with a plain fold of the case.
func (c Case[T]) Check(got []T) error {
	want := slices.Clone(c.Data)
	count := len(want) / c.Words
	at := func(data []T, i int) []T { return data[i*c.Words : (i+1)*c.Words] }
	joined := func(i int) bool { return c.Segments == nil || c.Segments[i] == c.Segments[i+1] }
	for step := range count - 1 {
		if i := count - 2 - step; c.Reverse && joined(i) {
			Combine(at(c.Data, i), at(want, i+1), at(want, i))
		} else if !c.Reverse && joined(step) {
			Combine(at(want, step), at(c.Data, step+1), at(want, step+1))
		}
	}
	for i, w := range want {
		if got[i] != w && (!math.IsNaN(float64(w)) || !math.IsNaN(float64(got[i]))) {
			return fmt.Errorf("%d elements of %d words, segmented %t, reverse %t: element %d has %v, and the fold %v",
				count, c.Words, c.Segments != nil, c.Reverse, i/c.Words, got[i], w)
		}
	}
	return nil
}

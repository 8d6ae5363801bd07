package ir

import (
	"fmt"
	"strconv"
)

// Index is an integer that is affine in the loop counters, and the same in all lanes.
type Index struct {
	Offset int
	// Terms ends at the first with no stride.
	Terms [4]Term
}

// Term is a multiple of a loop counter.
type Term struct{ Counter, Stride int32 }

// At returns the fixed index i.
func At(i int) Index { return Index{Offset: i} }

// Fixed reports whether the index is known while generating.
func (i Index) Fixed() bool { return i.Terms[0].Stride == 0 }

// Used returns the terms in use.
func (i *Index) Used() []Term {
	n := 0
	for n < len(i.Terms) && i.Terms[n].Stride != 0 {
		n++
	}
	return i.Terms[:n]
}

// Shift returns i + by.
func (i Index) Shift(by int) Index {
	i.Offset += by
	return i
}

// Times returns i times a factor that is not 0.
func (i Index) Times(factor int) Index {
	i.Offset *= factor
	for k := range i.Terms {
		i.Terms[k].Stride *= int32(factor)
	}
	return i
}

// Plus returns i + j.
func (i Index) Plus(j Index) Index {
	i.Offset += j.Offset
	for _, term := range j.Used() {
		k := 0
		for i.Terms[k].Stride != 0 && i.Terms[k].Counter != term.Counter {
			k++
		}
		i.Terms[k] = Term{term.Counter, i.Terms[k].Stride + term.Stride}
		if i.Terms[k].Stride == 0 { // a gap would hide the terms after it
			copy(i.Terms[k:], i.Terms[k+1:])
			i.Terms[len(i.Terms)-1] = Term{}
		}
	}
	return i
}

// Without returns i less its term in a counter, and the stride of that term.
func (i Index) Without(counter int) (rest Index, stride int) {
	for _, term := range i.Used() {
		if int(term.Counter) == counter {
			return i.Plus(Index{Terms: [4]Term{{term.Counter, -term.Stride}}}), int(term.Stride)
		}
	}
	return i, 0
}

// CounterName is what printers call a loop counter.
func CounterName(counter int) string { return "i" + strconv.Itoa(counter) }

// String returns the index as an expression that is valid in both C and Go.
func (i Index) String() string {
	text := ""
	for _, term := range i.Used() {
		if term.Stride == 1 {
			text += CounterName(int(term.Counter)) + "+"
		} else {
			text += fmt.Sprintf("%d*%s+", term.Stride, CounterName(int(term.Counter)))
		}
	}
	if text != "" && i.Offset == 0 {
		return text[:len(text)-1]
	}
	return text + strconv.Itoa(i.Offset)
}

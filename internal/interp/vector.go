package interp

import (
	"github.com/bucy-go/bucy/internal/ir"
	"github.com/bucy-go/bucy/kernels"
)

// longestVector takes a matrix of 16 states at once, and keeps a dozen vectors in the first cache.
const longestVector = 256

// vectors are the registers of a nest. Each names its share of memory, or words that were loaded in place.
type vectors[T kernels.Float] struct {
	memory []T
	named  [][]T
}

// compute does an instruction that touches only vectors, into the memory of its result.
func (v *vectors[T]) compute(in *instruction, dst []T) {
	switch a, b, c := v.named[in.a], v.named[in.b], v.named[in.c]; in.code {
	case mulAdd:
		multiplyAdd(dst, a, b, c)
	case mulSub:
		multiplySubtract(dst, a, b, c)
	case move:
		copy(dst, a)
	default:
		apply(in.op, dst, a, b, c)
	}
	v.named[in.dst] = dst
}

func (m *Machine[T]) runNest(n *loopNest) {
	v, length := &m.vectors, min(n.turns, longestVector)
	if len(v.memory) < n.vectors*length {
		v.memory = make([]T, n.vectors*length)
	}
	if len(v.named) < n.vectors {
		v.named = make([][]T, n.vectors)
	}
	for i, r := range n.uniform {
		v.named[i] = v.memory[i*length:][:length]
		fill(v.named[i], m.registers[r])
	}
	for first := 0; first < n.turns; first += length {
		count := min(length, n.turns-first)
		for i := range n.body {
			in := &n.body[i]
			switch own := v.memory[int(in.dst)*length:][:count]; in.code {
			case load:
				v.named[in.dst] = m.loadVector(in, first, own)
			case store:
				m.storeVector(in, first, v.named[in.a][:count])
			default:
				v.compute(&in.instruction, own)
			}
		}
		if n.total >= 0 {
			total := m.registers[n.total]
			for _, term := range v.named[n.term] {
				total += term
			}
			m.registers[n.total] = total
		}
	}
}

// loadVector returns what the turns from first on load, in own unless it can stay in place.
func (m *Machine[T]) loadVector(in *vectorInstruction, first int, own []T) []T {
	offsets := in.pattern.offsets[first:][:len(own)]
	if in.place.Space == ir.Counter {
		at := m.index(&in.place.At)
		for i, offset := range offsets {
			own[i] = T(at + int(offset))
		}
		return own
	}
	memory, at := m.locate(&in.place)
	if in.inPlace {
		return memory[at+int(offsets[0]):][:len(own)]
	}
	for i, offset := range offsets {
		own[i] = memory[at+int(offset)]
	}
	return own
}

func (m *Machine[T]) storeVector(in *vectorInstruction, first int, values []T) {
	offsets := in.pattern.offsets[first:][:len(values)]
	memory, at := m.locate(&in.place)
	if in.pattern.consecutive {
		copy(memory[at+int(offsets[0]):][:len(values)], values)
		return
	}
	for i, offset := range offsets {
		memory[at+int(offset)] = values[i]
	}
}

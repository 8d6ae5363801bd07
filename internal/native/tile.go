package native

import (
	"github.com/bucy-go/bucy/internal/native/asm"
	"github.com/bucy-go/bucy/internal/native/lower"
)

// tileOperand is a matrix of a tile, and the register that points into it.
type tileOperand struct {
	register asm.Register
	// These count bytes.
	corner, down, across int
	broadcast            bool
}

func (e *emitter) tileOperand(k int, m *lower.Operand) tileOperand {
	s := &e.sources[m.Source]
	e.point(e.Cursors[k], laneAddress{m.Address, everyLane})
	return tileOperand{e.Cursors[k], m.At.Offset * s.step, m.Down * s.step, m.Across * s.step, m.Repeated}
}

func (m *tileOperand) at(i, j int) asm.Operand {
	o := m.register.At(m.corner + i*m.down + j*m.across)
	o.Broadcast = m.broadcast
	return o
}

// tile multiplies with all the sums in registers. It needs every register free.
func (e *emitter) tile(t *lower.Tile) {
	shape := e.laneShape
	if t.Widened {
		shape = e.vectorShape
	}
	sum := func(i, j int) asm.Vector { return asm.Vector(lower.SpareRegisters + t.Cols + i*t.Cols + j) }
	eachSum := func(do func(i, j int)) {
		for k := range t.Rows * t.Cols {
			do(k/t.Cols, k%t.Cols)
		}
	}
	const factor, term, rowOfY asm.Vector = 0, 1, lower.SpareRegisters

	if t.Start == nil {
		eachSum(func(i, j int) { e.Clear(shape, sum(i, j)) })
	} else {
		start := e.tileOperand(0, t.Start)
		e.Clear(shape, term)
		eachSum(func(i, j int) {
			if e.Load(shape, sum(i, j), start.at(i, j)); t.NegatedStart {
				e.Operate(lower.Sub, shape, sum(i, j), term, sum(i, j).Operand())
			}
		})
	}

	x, y, accumulate, fused := e.tileOperand(0, &t.X), e.tileOperand(1, &t.Y), lower.Add, lower.MulAdd
	if t.NegatedSum {
		accumulate, fused = lower.Sub, lower.SubMul
	}
	e.Immediate(asm.Set, e.InnerCounter.Operand(), t.Inner)
	top := e.here()
	for j := range t.Cols {
		e.Load(shape, rowOfY+asm.Vector(j), y.at(0, j))
	}
	eachSum(func(i, j int) {
		if j == 0 {
			e.Load(shape, factor, x.at(i, 0))
		}
		if entry := (rowOfY + asm.Vector(j)).Operand(); e.Fused {
			e.Operate(fused, shape, sum(i, j), factor, entry)
		} else {
			e.Operate(lower.Mul, shape, term, factor, entry)
			e.Operate(accumulate, shape, sum(i, j), sum(i, j), term.Operand())
		}
	})
	e.Immediate(asm.Increase, x.register.Operand(), x.across)
	e.Immediate(asm.Increase, y.register.Operand(), y.down)
	e.Immediate(asm.Increase, e.InnerCounter.Operand(), -1)
	e.JumpBack(asm.IfNotZero, top)

	out := e.tileOperand(0, &t.Out)
	eachSum(func(i, j int) { e.Store(shape, out.at(i, j), sum(i, j)) })
	e.work += 2 * t.Rows * t.Cols * (t.Inner + 1)
}

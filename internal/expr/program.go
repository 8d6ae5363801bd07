package expr

import "slices"

// Program computes a list of expressions, each shared part once. It is
// immutable; a Machine runs it.
type Program struct {
	// registers holds the constants, and zeros for everything else.
	registers []float64
	loads     [Local][]load
	code      []instruction
	outputs   []int32
}

type load struct{ register, index int32 }

type instruction struct {
	op           Op
	dst, a, b, c int32
}

// Compile returns the program for the outputs, which must use no Local. It
// does not add to their graph.
func Compile(outputs []*Node) *Program {
	p := &Program{outputs: make([]int32, len(outputs))}
	placed := map[*Node]int32{}
	for i, output := range outputs {
		p.outputs[i] = p.place(output, placed)
	}
	return p
}

func (p *Program) place(n *Node, placed map[*Node]int32) int32 {
	if register, ok := placed[n]; ok {
		return register
	}
	var args [3]int32
	for i, arg := range n.Operands() {
		args[i] = p.place(arg, placed)
	}
	register := int32(len(p.registers))
	p.registers = append(p.registers, n.Value)
	placed[n] = register
	switch n.Op {
	case Const:
	case Symbol:
		p.loads[n.Kind] = append(p.loads[n.Kind], load{register, int32(n.Index)})
	default:
		p.code = append(p.code, instruction{n.Op, register, args[0], args[1], args[2]})
	}
	return register
}

// Machine is the working memory of a Program, for use by one goroutine.
type Machine struct {
	program   *Program
	registers []float64
	intervals []interval
}

// NewMachine returns a machine that runs p.
func (p *Program) NewMachine() *Machine {
	return &Machine{program: p, registers: slices.Clone(p.registers)}
}

// Eval stores the value of each output in dst, without allocating. The slices
// for kinds of symbol that the outputs do not use may be nil.
func (m *Machine) Eval(dst []float64, states, inputs, parameters []float64, t float64) {
	p, r := m.program, m.registers
	for _, l := range p.loads[State] {
		r[l.register] = states[l.index]
	}
	for _, l := range p.loads[Input] {
		r[l.register] = inputs[l.index]
	}
	for _, l := range p.loads[Parameter] {
		r[l.register] = parameters[l.index]
	}
	for _, l := range p.loads[Time] {
		r[l.register] = t
	}
	for i := range p.code {
		switch in := &p.code[i]; in.op {
		case Add:
			r[in.dst] = r[in.a] + r[in.b]
		case Sub:
			r[in.dst] = r[in.a] - r[in.b]
		case Mul:
			r[in.dst] = r[in.a] * r[in.b]
		case Div:
			r[in.dst] = r[in.a] / r[in.b]
		case Neg:
			r[in.dst] = -r[in.a]
		default:
			r[in.dst] = in.op.Eval(r[in.a], r[in.b], r[in.c])
		}
	}
	dst = dst[:len(p.outputs)]
	for i, register := range p.outputs {
		dst[i] = r[register]
	}
}

package lower

import (
	"github.com/bucy-go/bucy/internal/ir"
)

type lowerer struct {
	*Listing
	program *ir.Program
	format
	// named has the value of each node that a statement has named.
	named    []Value
	literals map[uint64]Value
	// circles has the angles reduced since the last loop began or ended.
	circles map[Value]circle
}

// Program lowers p. It fails unless every index is sure to stay inside its layout.
func Program(p *ir.Program, target Target) (*Listing, error) {
	l := &lowerer{
		Listing: &Listing{Target: target, Instructions: make([]Instruction, 1, p.Nodes+p.Nodes/2+1), Counters: p.Counters + productCounters},
		program: p, format: formatOf(p.Bits),
		named: make([]Value, p.Nodes), literals: map[uint64]Value{}, circles: map[Value]circle{},
	}
	if err := l.measure(p.Body, nil); err != nil {
		return nil, err
	}
	l.block(p.Body)
	return l.Listing, nil
}

func (l *lowerer) emit(op Op, detail int, args ...Value) Value {
	in := Instruction{Op: op, Detail: int32(detail)}
	copy(in.Args[:], args)
	l.Instructions = append(l.Instructions, in)
	return Value(len(l.Instructions) - 1)
}

func (l *lowerer) source(p ir.Place) int {
	if p.Space == ir.Array || p.Space == ir.Tape {
		p.ID = 0
	}
	for i, s := range l.Sources {
		if s.Space == p.Space && s.ID == p.ID {
			return i
		}
	}
	l.Sources = append(l.Sources, Source{Space: p.Space, ID: p.ID})
	return len(l.Sources) - 1
}

func (l *lowerer) address(p ir.Place) int {
	l.Addresses = append(l.Addresses, Address{l.source(p), p.At})
	return len(l.Addresses) - 1
}

func (l *lowerer) load(p ir.Place) Value {
	switch p.Space {
	case ir.Variable:
		return l.emit(LoadVariable, p.ID)
	case ir.Counter:
		return l.emit(Number, l.address(p))
	default:
		return l.emit(Load, l.address(p))
	}
}

func (l *lowerer) store(p ir.Place, v Value) {
	if p.Space == ir.Variable {
		l.emit(StoreVariable, p.ID, v)
	} else {
		l.emit(Store, l.address(p), v)
	}
}

func (l *lowerer) block(body []ir.Statement) {
	for i := range body {
		switch s := &body[i]; s.Kind {
		case ir.Let:
			l.named[s.Node.ID] = l.compute(s.Node)
		case ir.Load:
			l.named[s.Node.ID] = l.load(s.Place)
		case ir.Store:
			l.store(s.Place, l.number(s.Node))
		case ir.Call:
			l.Calls = append(l.Calls, s)
			l.emit(Call, len(l.Calls)-1)
		case ir.Product:
			l.product(s)
		case ir.While:
			l.loop(Loop{Kind: ir.While, Variable: s.Place.ID}, func() { l.block(s.Body) })
		case ir.Rows:
			l.loop(Loop{Kind: ir.Rows, Range: *s.Range}, func() { l.block(s.Body) })
		case ir.Loop:
			l.counted(s)
		}
	}
}

func (l *lowerer) loop(loop Loop, body func()) {
	number := len(l.Loops)
	loop.Begin = l.emit(Begin, number)
	l.Loops = append(l.Loops, loop)
	clear(l.circles)
	body()
	clear(l.circles)
	l.Loops[number].End = l.emit(End, number)
}

// count lowers a loop that is not the program's own.
func (l *lowerer) count(r ir.Range, body func(ir.Index)) {
	if !r.From.Fixed() || !r.To.Fixed() || r.From.Offset+r.Step < r.To.Offset {
		l.loop(Loop{Kind: ir.Loop, Range: r}, func() { body(ir.Index{Terms: [4]ir.Term{{Counter: int32(r.Counter), Stride: 1}}}) })
	} else if r.From.Offset < r.To.Offset {
		body(r.From)
	}
}

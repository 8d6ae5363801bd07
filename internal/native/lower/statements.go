package lower

import (
	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/internal/ir"
)

type lowerer struct {
	*Listing
	program *ir.Program
	format
	// named has the value of each node that has one in this scope, and names lists those nodes, the innermost last.
	named    []Value
	names    []int
	literals map[uint64]Value
	// fixed has the counters that here stand for a number, or for themselves plus a number.
	fixed []fixedCounter
	// In widened code the words of a vector are turns of the counter across, if there is one.
	widened bool
	across  int
	// These have the angles reduced, and the last store to each variable, since a loop last began or ended.
	circles map[Value]circle
	stores  map[int]Value
	guard
	// everywhere has the accesses of the whole program, once a While has needed them.
	everywhere map[storage]int
}

type fixedCounter struct {
	counter int
	at      ir.Index
}

const noCounter = -1

// Program lowers p. It fails unless every index is sure to stay inside its layout.
func Program(p *ir.Program, target Target) (*Listing, error) {
	l := &lowerer{
		Listing: &Listing{Target: target, Instructions: make([]Instruction, 1, p.Nodes+p.Nodes/2+1), Counters: p.Counters + productCounters},
		program: p, format: formatOf(p.Bits), named: make([]Value, p.Nodes), across: noCounter,
		literals: map[uint64]Value{}, circles: map[Value]circle{}, stores: map[int]Value{},
	}
	if err := l.measure(p.Body, nil); err != nil {
		return nil, err
	}
	l.block(p.Body)
	l.schedule()
	if l.Lanes > 1 && l.RunWords > 0 {
		l.joinStores()
		l.joinLoads()
	}
	return l.Listing, nil
}

func (l *lowerer) emit(op Op, detail int, args ...Value) Value {
	in := Instruction{Op: op, Detail: int32(detail)}
	copy(in.Args[:], args)
	l.Instructions = append(l.Instructions, in)
	return Value(len(l.Instructions) - 1)
}

func (l *lowerer) name(n *expr.Node, v Value) { l.named[n.ID], l.names = v, append(l.names, int(n.ID)) }

func (l *lowerer) let(n *expr.Node) {
	if l.named[n.ID] == 0 {
		l.name(n, l.compute(n))
	}
}

// scoped forgets the names that body gives, so that its statements can be lowered again.
func (l *lowerer) scoped(body func()) {
	outer := len(l.names)
	body()
	for _, id := range l.names[outer:] {
		l.named[id] = 0
	}
	l.names = l.names[:outer]
}

func (l *lowerer) fix(counter int, at ir.Index) { l.fixed = append(l.fixed, fixedCounter{counter, at}) }
func (l *lowerer) unfix()                       { l.fixed = l.fixed[:len(l.fixed)-1] }

func (l *lowerer) index(i ir.Index) ir.Index {
	for k := 0; k < len(l.fixed) && !i.Fixed(); k++ {
		f := &l.fixed[k]
		rest, stride := i.Without(f.counter)
		if f.at.Fixed() {
			i = rest
		}
		i = i.Shift(stride * f.at.Offset)
	}
	return i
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
	a := Address{Source: l.source(p), At: l.index(p.At)}
	if l.widened {
		_, stride := p.At.Without(l.across)
		a.Repeated = stride == 0
	} else {
		a.Repeated = l.Lanes == 1 || l.Shared(p.Space) // the one lane may use it in widened code
	}
	l.Addresses = append(l.Addresses, a)
	return len(l.Addresses) - 1
}

func (l *lowerer) load(p ir.Place) Value {
	switch p.Space {
	case ir.Variable:
		if store, known := l.stores[p.ID]; known {
			return l.Instructions[store].Args[0]
		}
		return l.emit(LoadVariable, p.ID)
	case ir.Counter:
		if i := l.index(p.At); i.Fixed() {
			return l.constant(float64(i.Offset))
		}
		return l.emit(Number, l.address(p))
	default:
		return l.emit(Load, l.address(p))
	}
}

func (l *lowerer) store(p ir.Place, v Value) {
	if p.Space != ir.Variable {
		l.emit(Store, l.address(p), v)
		return
	}
	if overwritten, known := l.stores[p.ID]; known {
		l.Instructions[overwritten] = Instruction{Op: Nothing}
	}
	l.stores[p.ID] = l.emit(StoreVariable, p.ID, v)
}

func (l *lowerer) block(body []ir.Statement) {
	for i := range body {
		switch s := &body[i]; s.Kind {
		case ir.Let:
			l.let(s.Node)
		case ir.Load:
			if l.named[s.Node.ID] == 0 { // or it was hoisted
				l.name(s.Node, l.load(s.Place))
			}
		case ir.Store:
			l.assign(s)
		case ir.Call:
			l.Calls = append(l.Calls, HostCall{*s.Host, l.index(s.Place.At)})
			l.emit(Call, len(l.Calls)-1)
		case ir.Product:
			l.product(s)
		case ir.While:
			l.while(s)
		case ir.Rows:
			l.loop(Loop{Kind: ir.Rows, Range: *s.Range}, func() { l.block(s.Body) })
		case ir.Loop:
			l.counted(s)
		}
	}
}

func (l *lowerer) loop(loop Loop, body func()) {
	forget := func() {
		clear(l.circles)
		clear(l.stores)
	}
	number := len(l.Loops)
	loop.Begin = l.emit(Begin, number)
	l.Loops = append(l.Loops, loop)
	forget()
	l.scoped(body)
	forget()
	l.Loops[number].End = l.emit(End, number)
}

// count lowers a loop, and gives its body the counter.
func (l *lowerer) count(r ir.Range, body func(ir.Index)) {
	switch turns(r) {
	case 0:
	case 1:
		body(r.From)
	default:
		l.loop(Loop{Kind: ir.Loop, Range: r}, func() { body(ir.Index{Terms: [4]ir.Term{{Counter: int32(r.Counter), Stride: 1}}}) })
	}
}

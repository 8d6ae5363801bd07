package staged

import (
	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/internal/ir"
)

// Cell holds a matrix from one turn of a loop to the next. In the looped style
// Get returns a view, so Set must come after the last use of the old value.
type Cell struct {
	shape     Matrix
	array     ir.Place
	variables []ir.Place
}

// Hold returns a cell that starts as m. A symmetric one stores one triangle.
func (m Matrix) Hold(symmetric bool) Cell {
	c := Cell{shape: m}
	c.shape.symmetric = symmetric
	if m.Looped {
		c.array = m.NewArray(ir.Array, m.Rows*m.Cols)
		m.StoreAt(c.array)
		return c
	}
	c.variables = make([]ir.Place, m.Rows*m.Cols)
	c.each(func(k int, i, j ir.Index) { c.variables[k] = m.NewVariable(m.At(i, j)) })
	return c
}

func (c Cell) each(visit func(k int, i, j ir.Index)) {
	for k := range c.variables {
		if i, j := k/c.shape.Cols, k%c.shape.Cols; i <= j || !c.shape.symmetric {
			visit(k, ir.At(i), ir.At(j))
		}
	}
}

// Get returns the matrix now held.
func (c Cell) Get() Matrix {
	m := c.shape
	if m.Looped {
		return m.Stored(c.array, m.Rows, m.Cols)
	}
	at := func(i, j ir.Index) *expr.Node { return m.Load(c.variables[i.Offset*m.Cols+j.Offset]) }
	if m.symmetric {
		return m.Symmetric(m.Rows, at)
	}
	return m.Tabulate(m.Rows, m.Cols, at)
}

// Set replaces the matrix held.
func (c Cell) Set(m Matrix) {
	if m.Looped {
		m.StoreAt(c.array)
		return
	}
	c.each(func(k int, i, j ir.Index) { m.Store(c.variables[k], m.At(i, j)) })
}

// Fold passes some matrices through n steps, the last step first if reverse.
func (a Algebra) Fold(n int, reverse bool, state []Matrix, step func(k ir.Index, state []Matrix) []Matrix) []Matrix {
	index := func(k ir.Index) ir.Index {
		if reverse {
			return k.Times(-1).Shift(n - 1)
		}
		return k
	}
	if !a.Looped || n <= 1 {
		for k := range n {
			state = step(index(ir.At(k)), state)
		}
		return state
	}
	cells := make([]Cell, len(state))
	get := func() []Matrix {
		held := make([]Matrix, len(cells))
		for i, cell := range cells {
			held[i] = cell.Get()
		}
		return held
	}
	for i, m := range state {
		cells[i] = m.Hold(false)
	}
	a.Loop(ir.At(0), ir.At(n), 1, func(k ir.Index) {
		for i, m := range step(index(k), get()) {
			cells[i].Set(m)
		}
	})
	return get()
}

// Tape carries values from a block's forward pass over a row to its backward
// pass over the same row. What does not vary, or was saved before, costs nothing.
type Tape struct {
	saved  map[*expr.Node]ir.Place
	loaded map[*expr.Node]*expr.Node
}

// NewTape returns an empty tape.
func NewTape() *Tape { return &Tape{map[*expr.Node]ir.Place{}, map[*expr.Node]*expr.Node{}} }

// Save records m, and returns the function that recalls it.
func (t *Tape) Save(m Matrix) func() Matrix {
	shelf := t.NewShelf(m.Algebra, 1)
	shelf.Put(ir.At(0), m)
	return func() Matrix { return shelf.Get(ir.At(0)) }
}

// Shelf is a part of the tape with a matrix for each step of a Fold.
type Shelf struct {
	tape     *Tape
	matrices []Matrix
	array    ir.Place
}

// NewShelf returns a shelf for count matrices of one shape.
func (t *Tape) NewShelf(a Algebra, count int) *Shelf {
	return &Shelf{tape: t, matrices: make([]Matrix, count)}
}

// Put records m as matrix k.
func (s *Shelf) Put(k ir.Index, m Matrix) {
	if m.Looped {
		s.matrices[0] = m
		if !m.zero {
			s.array = m.NewArray(ir.Tape, len(s.matrices)*m.Rows*m.Cols)
			m.StoreAt(s.array.Plus(k.Times(m.Rows * m.Cols)))
		}
		return
	}
	s.matrices[k.Offset] = m.Tabulate(m.Rows, m.Cols, func(i, j ir.Index) *expr.Node {
		value := m.At(i, j)
		if _, saved := s.tape.saved[value]; !saved && m.Varies(value) {
			s.tape.saved[value] = m.NewArray(ir.Tape, 1)
			m.Store(s.tape.saved[value], value)
		}
		return value
	})
}

// Get recalls matrix k.
func (s *Shelf) Get(k ir.Index) Matrix {
	if m := s.matrices[0]; m.Looped && m.zero {
		return m
	} else if m.Looped {
		return m.Stored(s.array.Plus(k.Times(m.Rows*m.Cols)), m.Rows, m.Cols).within(m.band)
	}
	m := s.matrices[k.Offset]
	return m.Tabulate(m.Rows, m.Cols, func(i, j ir.Index) *expr.Node {
		value := m.At(i, j)
		place, saved := s.tape.saved[value]
		if !saved {
			return value
		}
		if s.tape.loaded[value] == nil {
			s.tape.loaded[value] = m.Load(place)
		}
		return s.tape.loaded[value]
	})
}

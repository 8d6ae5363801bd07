package ir

import (
	"slices"

	"github.com/bucy-go/bucy/internal/expr"
)

// Matrix is one that lies in memory, with entry i, j at i Down + j Across from Place.
type Matrix struct {
	Place        Place
	Down, Across int
	// Words is 2 if each entry is a pair.
	Words   int
	Negated bool
}

// Multiplication says what the body of a Product statement does: Out = Start + X Y.
type Multiplication struct {
	// Out is a scratch array of its own, and Start is nil for zeros.
	Out, Start, X, Y  *Matrix
	Rows, Inner, Cols int
	// Symmetric says that either triangle of Out may be mirrored onto the other.
	Symmetric bool
}

// moved returns the same multiplication with each matrix changed by move.
func (m Multiplication) moved(move func(*Matrix)) *Multiplication {
	for _, matrix := range []**Matrix{&m.Out, &m.Start, &m.X, &m.Y} {
		if *matrix != nil {
			changed := **matrix
			move(&changed)
			*matrix = &changed
		}
	}
	return &m
}

// Product records loops that do the multiplication and nothing else. A back end
// may run them, or multiply in its own way.
func (b *Builder) Product(m Multiplication, loops func()) {
	b.nest(Statement{Kind: Product, Product: &m}, loops)
}

// Locate returns where the matrix with the given entries lies, or nil if they take
// more than a load and a change of sign. It records nothing.
func (b *Builder) Locate(entry func(i, j Index) *expr.Node) *Matrix {
	down, across := int32(b.counters), int32(b.counters+1)
	b.counters += 2
	var value *expr.Node
	recorded := b.record(func() { value = entry(Index{Terms: [4]Term{{down, 1}}}, Index{Terms: [4]Term{{across, 1}}}) })
	m := &Matrix{Words: 1, Negated: value.Op == expr.Neg}
	if m.Negated {
		value = value.Args[0]
	}
	if len(recorded) != 1 || recorded[0].Kind != Load || recorded[0].Node != value ||
		slices.Contains([]Space{Variable, Field, Counter}, recorded[0].Place.Space) {
		return nil
	}
	m.Place = recorded[0].Place
	m.Place.At, m.Down = m.Place.At.Without(int(down))
	m.Place.At, m.Across = m.Place.At.Without(int(across))
	return m
}

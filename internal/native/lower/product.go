package lower

import (
	"slices"

	"github.com/bucy-go/bucy/internal/ir"
)

// productCounters are those that a product's loops add to the program's own.
const productCounters = 2

// Operand is a matrix from the corner of a tile on.
type Operand struct {
	Address
	Down, Across int
}

// Tile is a part of Out = Start + X Y whose sums fit in registers, beside a row of Y and two more.
// Each sum takes its terms in order, as the interpreter's do.
type Tile struct {
	Out, X, Y Operand
	// Start is nil for zeros.
	Start                    *Operand
	NegatedStart, NegatedSum bool
	// Cols counts registers. If Widened, each has a vector of consecutive columns.
	Rows, Inner, Cols int
	Widened           bool
}

// SpareRegisters is those that a tile needs for an entry of X and for a term.
const SpareRegisters = 2

// tallestTile has enough sums to hide the latency of their additions, even in one column.
const tallestTile = 8

// tiling is a product under way.
type tiling struct {
	*lowerer
	ir.Multiplication
	// span is the columns in a register, and width and height those and the rows in a tile.
	span, width, height int
	staged              int
}

func (l *lowerer) product(s *ir.Statement) {
	// The arithmetic of pairs outweighs any choice of tile, and a tile stores in every lane.
	if !singleWords(s.Product) || l.guarded(s.Product.Out.Place) {
		l.block(s.Body)
		return
	}
	t := tiling{lowerer: l, Multiplication: *s.Product, span: 1}
	if l.Lanes == 1 {
		t.widen()
	}
	t.Start, t.X, t.Y = t.stage(t.Start, t.Rows, t.Cols, true), t.stage(t.X, t.Rows, t.Inner, false), t.stage(t.Y, t.Inner, t.Cols, true)
	t.chooseTile()
	whole := t.Rows / t.height * t.height
	t.count(t.along(0, ir.At(0), whole, t.height), func(top ir.Index) { t.band(top, t.height) })
	if whole < t.Rows {
		t.band(ir.At(whole), t.Rows-whole)
	}
	if t.Symmetric {
		t.mirror()
	}
}

func singleWords(m *ir.Multiplication) bool {
	return !slices.ContainsFunc([]*ir.Matrix{m.Out, m.Start, m.X, m.Y}, func(m *ir.Matrix) bool { return m != nil && m.Words != 1 })
}

func (t *tiling) along(depth int, from ir.Index, to, step int) ir.Range {
	return ir.Range{Counter: t.program.Counters + depth, From: from, To: ir.At(to), Step: step}
}

func transposed(m *ir.Matrix) *ir.Matrix {
	if m == nil {
		return nil
	}
	turned := *m
	turned.Down, turned.Across = m.Across, m.Down
	return &turned
}

// widen gives the one lane's vectors to the columns, if that pays.
func (t *tiling) widen() {
	// Fewer rows do not repay copying a transposed Y.
	const fewestRows = 3
	if t.Cols == 1 && t.X.Down == 1 {
		t.Out, t.Start, t.X, t.Y = transposed(t.Out), transposed(t.Start), transposed(t.Y), transposed(t.X)
		t.Rows, t.Cols = 1, t.Rows
	}
	if t.Cols >= t.Vector && t.Out.Across == 1 && (t.Y.Across == 1 || t.Rows >= fewestRows) {
		t.span = t.Vector
	}
}

func entry(m *ir.Matrix, i, j ir.Index) ir.Place {
	place := m.Place
	if m.Down != 0 {
		place = place.Plus(i.Times(m.Down))
	}
	if m.Across != 0 {
		place = place.Plus(j.Times(m.Across))
	}
	return place
}

// stage returns m, or a copy if a register cannot be loaded from it at once.
func (t *tiling) stage(m *ir.Matrix, rows, cols int, spanned bool) *ir.Matrix {
	if m == nil || !t.Scattered(m.Place.Space) && (!spanned || t.span == 1 || m.Across == 1) {
		return m
	}
	staged := &ir.Matrix{Place: ir.Place{Space: Staging, At: ir.At(t.staged)}, Down: cols, Across: 1, Negated: m.Negated}
	t.staged += rows * cols
	source := t.source(staged.Place)
	t.Sources[source].Extent = max(t.Sources[source].Extent, t.staged)
	t.count(t.along(0, ir.At(0), rows, 1), func(i ir.Index) {
		t.count(t.along(1, ir.At(0), cols, 1), func(j ir.Index) { t.store(entry(staged, i, j), t.load(entry(m, i, j))) })
	})
	return staged
}

func (t *tiling) chooseTile() {
	side := 1 // of the largest square
	for (side+1)*(side+2)+SpareRegisters <= min(t.Registers, 24) {
		side++
	}
	cols := min(side, t.Cols/t.span)
	if t.span > 1 { // a narrower tile wastes less at the edge and on the diagonal
		cols = min(2, cols)
	}
	t.width, t.height = cols*t.span, min(tallestTile, (t.Registers-SpareRegisters)/cols-1)
	if t.Symmetric && t.span == 1 {
		t.height = t.width
	}
	bands := (t.Rows + t.height - 1) / t.height
	if !t.Symmetric || t.span > 1 {
		t.height = (t.Rows + bands - 1) / bands
	}
}

// band does some rows. Its last tile ends at the last column, and may repeat the work of the one before.
func (t *tiling) band(top ir.Index, rows int) {
	left, last := ir.At(0), (t.Cols-1)%t.width/t.span+1
	if t.Symmetric {
		if left = top; t.span > 1 { // the tiles start at no multiple of their width
			last = t.width / t.span
		}
	}
	lastLeft := t.Cols - last*t.span
	t.count(t.along(1, left, min(lastLeft, t.Cols-t.width+1), t.width), func(left ir.Index) { t.tile(top, left, rows, t.width/t.span) })
	t.tile(top, ir.At(lastLeft), rows, last)
}

func (t *tiling) tile(top, left ir.Index, rows, cols int) {
	from := func(m *ir.Matrix, i, j ir.Index) Operand {
		corner := entry(m, i, j)
		return Operand{Address{t.source(corner), t.index(corner.At), t.Shared(corner.Space)}, m.Down, m.Across * t.span}
	}
	tile := Tile{
		Out: from(t.Out, top, left), X: from(t.X, top, ir.At(0)), Y: from(t.Y, ir.At(0), left),
		NegatedSum: t.X.Negated != t.Y.Negated, Rows: rows, Inner: t.Inner, Cols: cols, Widened: t.span > 1,
	}
	tile.X.Across, tile.X.Repeated = t.X.Across, tile.X.Repeated || tile.Widened
	if t.Start != nil {
		tile.Start, tile.NegatedStart = new(from(t.Start, top, left)), t.Start.Negated
	}
	t.Tiles = append(t.Tiles, tile)
	t.emit(Multiply, len(t.Tiles)-1)
}

// mirror copies the upper triangle of the result onto the lower.
func (t *tiling) mirror() {
	// Short loops of changing length cost several times their copies. At this size, the copies alone take 2 kB.
	const mostRowsUnrolled = 16
	if t.Rows <= mostRowsUnrolled {
		for i := range t.Rows {
			for j := i + 1; j < t.Rows; j++ {
				t.store(entry(t.Out, ir.At(j), ir.At(i)), t.load(entry(t.Out, ir.At(i), ir.At(j))))
			}
		}
		return
	}
	t.count(t.along(0, ir.At(0), t.Rows-1, 1), func(i ir.Index) {
		t.count(t.along(1, i.Shift(1), t.Rows, 1), func(j ir.Index) { t.store(entry(t.Out, j, i), t.load(entry(t.Out, i, j))) })
	})
}

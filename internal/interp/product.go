package interp

import (
	"github.com/bucy-go/bucy/internal/ir"
	"github.com/bucy-go/bucy/kernels"
)

// view is an ir.Matrix found in the one lane's memory.
type view[T kernels.Float] struct {
	memory           []T
	at, down, across int
	paired           bool
	sign             T
}

func (m *Machine[T]) view(matrix *ir.Matrix) view[T] {
	memory, at := m.locate(&matrix.Place)
	return view[T]{memory, at, matrix.Down, matrix.Across, matrix.Words == 2, kernels.Select[T](matrix.Negated, -1, 1)}
}

func (v *view[T]) transpose() { v.down, v.across = v.across, v.down }

// density estimates the fraction of the entries that are not zero. It decides only speed, so a few rows will do.
func (v *view[T]) density(rows, cols int) float64 {
	const sampledRows = 3
	count := 0
	for sample := range sampledRows {
		i := (2*sample + 1) * rows / (2 * sampledRows)
		for j, at := 0, v.at+i*v.down; j < cols; j, at = j+1, at+v.across {
			if v.memory[at] != 0 {
				count++
			}
		}
	}
	return float64(count) / float64(sampledRows*cols)
}

// surelyFinite sums all the words from the matrix's first to its last. An
// overflow, or a NaN in a gap between its rows, only costs speed.
func (v *view[T]) surelyFinite(rows, cols int) bool {
	down, across := (rows-1)*v.down, (cols-1)*v.across
	words := v.memory[v.at+min(down, 0)+min(across, 0) : v.at+max(down, 0)+max(across, 0)+1]
	var sum T
	for ; len(words) >= 4; words = words[4:] {
		sum += (words[0] + words[1]) + (words[2] + words[3])
	}
	for _, word := range words {
		sum += word
	}
	return sum*0 == 0
}

// multiplier works out start + x y a row at a time, as a sum of rows of y.
type multiplier[T kernels.Float] struct {
	out, start, x, y  view[T]
	rows, inner, cols int
	transposed        bool
	factors           []factor[T]
	columns           []int
	sums              []T
}

// factor is an entry of x, with the signs of x and y, and where the row of y that it multiplies starts.
type factor[T kernels.Float] struct {
	pair[T]
	row int
}

func (m *Machine[T]) multiply(p *ir.Multiplication) {
	u := &m.multiplier
	u.out, u.start, u.x, u.y = m.view(p.Out), view[T]{}, m.view(p.X), m.view(p.Y)
	if p.Start != nil {
		u.start = m.view(p.Start)
	}
	u.rows, u.inner, u.cols, u.transposed = p.Rows, p.Inner, p.Cols, false
	if len(u.factors) < u.inner {
		u.factors, u.columns = make([]factor[T], u.inner), make([]int, u.inner)
	}
	skipZeros := u.orient()
	for i := range u.rows {
		from, to := 0, u.cols
		if p.Symmetric && u.transposed {
			to = i + 1
		} else if p.Symmetric {
			from = i
		}
		if factors := u.rowOfX(i, skipZeros); u.out.paired {
			u.sumPairs(factors, i, from, to)
		} else {
			u.sum(factors, i, from, to)
		}
	}
	if p.Symmetric {
		u.mirror()
	}
}

// orient transposes the whole product if that is less work, and reports whether
// the zeros of x can be skipped. They cannot if y has a NaN or an infinity, which
// they must turn into NaN for the kernels' checks to see.
func (u *multiplier[T]) orient() (skipZeros bool) {
	// Starting on a row of y costs about as much as so many of its entries.
	const perRow = 4
	x, y := u.x.density(u.rows, u.inner), u.y.density(u.inner, u.cols)
	if y*float64(u.cols*(u.rows+perRow)) < x*float64(u.rows*(u.cols+perRow)) {
		u.transpose()
		x = y
	}
	return x < 1 && u.y.surelyFinite(u.inner, u.cols)
}

func (u *multiplier[T]) transpose() {
	u.x, u.y, u.rows, u.cols, u.transposed = u.y, u.x, u.cols, u.rows, true
	u.out.transpose()
	u.start.transpose()
	u.x.transpose()
	u.y.transpose()
}

func (u *multiplier[T]) rowOfX(i int, skipZeros bool) []factor[T] {
	x, start, columns := &u.x, u.x.at+i*u.x.down, u.columns[:u.inner]
	if skipZeros {
		columns = nonzeros(columns, x.memory, start, x.across)
	}
	factors, sign := u.factors[:len(columns)], x.sign*u.y.sign
	for n, k := range columns {
		if !skipZeros {
			k = n
		}
		entry := x.pair(start + k*x.across)
		factors[n] = factor[T]{pair[T]{sign * entry.hi, sign * entry.lo}, u.y.at + k*u.y.down}
	}
	return factors
}

// nonzeros lists in found which of that many entries, a stride apart, are not zero.
// Inlined, its loop would lose its registers.
//
//go:noinline
func nonzeros[T kernels.Float](found []int, memory []T, at, stride int) []int {
	count := 0
	for k := range found {
		if memory[at] != 0 {
			found[count] = k
			count++
		}
		at += stride
	}
	return found[:count]
}

// sum writes the entries from from up to to of row i.
func (u *multiplier[T]) sum(factors []factor[T], i, from, to int) {
	if len(u.sums) < u.cols {
		u.sums = make([]T, u.cols)
	}
	sums, out := u.sums[from:to], u.out.at+i*u.out.down+from*u.out.across
	if u.out.across == 1 {
		sums = u.out.memory[out:][:to-from]
	}
	if start := u.start; start.memory == nil {
		clear(sums)
	} else {
		for j, at := 0, start.at+i*start.down+from*start.across; j < len(sums); j, at = j+1, at+start.across {
			sums[j] = start.sign * start.memory[at]
		}
	}
	if u.y.across == 1 {
		addRows(sums, factors, u.y.memory, from)
	} else {
		addSpreadRows(sums, factors, u.y.memory, from*u.y.across, u.y.across)
	}
	if memory, across := u.out.memory, u.out.across; across != 1 {
		for j, sum := range sums {
			memory[out+j*across] = sum
		}
	}
}

// addRows adds each factor times its row of y, from offset on, to sums. Four
// rows at a time save most of the loads and stores of the sums.
func addRows[T kernels.Float](sums []T, factors []factor[T], y []T, offset int) {
	row := func(f factor[T]) (T, []T) { return f.hi, y[f.row+offset:][:len(sums)] }
	for ; len(factors) >= 4; factors = factors[4:] {
		a, as := row(factors[0])
		b, bs := row(factors[1])
		c, cs := row(factors[2])
		d, ds := row(factors[3])
		for j := range sums {
			sums[j] = sums[j] + T(a*as[j]) + T(b*bs[j]) + T(c*cs[j]) + T(d*ds[j])
		}
	}
	for _, f := range factors {
		a, as := row(f)
		for j := range sums {
			sums[j] += T(a * as[j])
		}
	}
}

// addSpreadRows is addRows for rows whose entries are a stride apart.
func addSpreadRows[T kernels.Float](sums []T, factors []factor[T], y []T, offset, stride int) {
	for ; len(factors) >= 4; factors = factors[4:] {
		a, b, c, d := factors[0], factors[1], factors[2], factors[3]
		for j, at := 0, offset; j < len(sums); j, at = j+1, at+stride {
			sums[j] = sums[j] + T(a.hi*y[a.row+at]) + T(b.hi*y[b.row+at]) + T(c.hi*y[c.row+at]) + T(d.hi*y[d.row+at])
		}
	}
	for _, f := range factors {
		for j, at := 0, f.row+offset; j < len(sums); j, at = j+1, at+stride {
			sums[j] += T(f.hi * y[at])
		}
	}
}

// sumPairs is sum in pairs.
func (u *multiplier[T]) sumPairs(factors []factor[T], i, from, to int) {
	out, start, y := u.out, u.start, u.y
	out.at += i * out.down
	for j := from; j < to; j++ {
		var first pair[T]
		if start.memory != nil {
			first = start.pair(start.at + i*start.down + j*start.across)
		}
		out.memory[out.at+j*out.across], out.memory[out.at+j*out.across+1] = start.sign*first.hi, start.sign*first.lo
	}
	for _, f := range factors {
		for j := from; j < to; j++ {
			words := out.memory[out.at+j*out.across:][:2]
			sum := pair[T]{words[0], words[1]}.add(f.mul(y.pair(f.row + j*y.across)))
			words[0], words[1] = sum.hi, sum.lo
		}
	}
}

func (v *view[T]) pair(at int) pair[T] {
	if v.paired {
		return pair[T]{v.memory[at], v.memory[at+1]}
	}
	return pair[T]{hi: v.memory[at]}
}

// mirror copies the upper triangle of the result onto the lower.
func (u *multiplier[T]) mirror() {
	out := u.out
	if u.transposed {
		out.transpose()
	}
	for i := range u.rows {
		above, below := out.at+i*out.across, out.at+i*out.down
		for range i {
			if out.memory[below] = out.memory[above]; out.paired {
				out.memory[below+1] = out.memory[above+1]
			}
			above, below = above+out.down, below+out.across
		}
	}
}

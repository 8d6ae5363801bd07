package extended

import "math"

// cancelled is the share of its terms' size below which a sum is taken to be
// rounding noise, where exact zeros matter.
const cancelled = 1e-11

// factor is a matrix S with a row per state, which stands for the covariance
// S S'. Its columns can be added to and dropped.
type factor struct {
	rows, columns, stride int
	data                  []float64
}

func newFactor(rows, capacity int) factor {
	return factor{rows: rows, stride: capacity, data: make([]float64, rows*capacity)}
}

func (s *factor) row(i int) []float64 { return s.data[i*s.stride : i*s.stride+s.columns] }

func (s *factor) copyFrom(other *factor) {
	s.columns = other.columns
	for i := 0; i < s.rows && s.columns > 0; i++ {
		copy(s.row(i), other.row(i))
	}
}

// appendColumns adds the first count columns of a matrix with the given stride.
func (s *factor) appendColumns(matrix []float64, stride, count int) {
	for i := range s.rows {
		copy(s.data[i*s.stride+s.columns:], matrix[i*stride:i*stride+count])
	}
	s.columns += count
}

func (s *factor) dropFirstColumn() {
	for i := range s.rows {
		row := s.row(i)
		row[0] = row[len(row)-1]
	}
	s.columns--
}

// packed returns the matrix with no gaps between its rows.
func (s *factor) packed() []float64 {
	var matrix []float64
	for i := range s.rows {
		matrix = append(matrix, s.row(i)...)
	}
	return matrix
}

func (s *factor) variance(i int) float64 { return dot(s.row(i), s.row(i)) }

func dot(a, b []float64) float64 {
	sum := 0.0
	b = b[:len(a)]
	for i, v := range a {
		sum += v * b[i]
	}
	return sum
}

func addScaled(dst []float64, scale float64, src []float64) {
	dst = dst[:len(src)]
	for i, v := range src {
		dst[i] += scale * v
	}
}

// project returns h S in the memory of dst. With exact, entries that are only
// rounding noise are zero.
func (s *factor) project(dst, h []float64, exact bool) []float64 {
	dst = dst[:s.columns]
	clear(dst)
	for i, v := range h {
		if v != 0 {
			addScaled(dst, v, s.row(i))
		}
	}
	for j := 0; exact && j < s.columns; j++ {
		size := 0.0
		for i, v := range h {
			size += math.Abs(v * s.data[i*s.stride+j])
		}
		if math.Abs(dst[j]) <= cancelled*size {
			dst[j] = 0
		}
	}
	return dst
}

// reflect mixes the last len(g) columns of the rows from firstRow on, by the
// Householder reflection that takes g to (length, 0, ...). It destroys g.
// Pivoting on the largest entry keeps small columns accurate beside huge ones.
func (s *factor) reflect(g []float64, firstRow int, exact bool) (length float64) {
	pivot, largest, sum := 0, 0.0, 0.0
	for j, v := range g {
		square := v * v
		if sum += square; square > largest {
			pivot, largest = j, square
		}
	}
	if sum == 0 {
		return 0
	}
	g[0], g[pivot] = g[pivot], g[0]
	length = -math.Copysign(math.Sqrt(sum), g[0])
	g[0] -= length
	scale := 1 / (length * g[0])
	for i := firstRow; i < s.rows; i++ {
		row := s.row(i)[s.columns-len(g):]
		row[0], row[pivot] = row[pivot], row[0]
		weight := scale * dot(row, g)
		if !exact {
			addScaled(row, weight, g)
			continue
		}
		for j, v := range row {
			if row[j] += weight * g[j]; math.Abs(row[j]) <= cancelled*math.Abs(v) {
				row[j] = 0
			}
		}
	}
	return length
}

// compress leaves at most as many columns as rows, and S S' as it was.
func (s *factor) compress() {
	if s.columns <= s.rows {
		return
	}
	kept := 0
	for i := range s.rows {
		tail := s.row(i)[kept:]
		if length := s.reflect(tail, i+1, false); length != 0 {
			clear(tail)
			tail[0] = length
			kept++
		}
	}
	s.columns = kept
}

// sparse is a square matrix as a list of the entries that are not zero.
type sparse []cell

type cell struct {
	row, column int
	value       float64
}

func (f *sparse) set(dense []float64, n int) {
	*f = (*f)[:0]
	for i := range n {
		for j, v := range dense[i*n : (i+1)*n] {
			if v != 0 {
				*f = append(*f, cell{i, j, v})
			}
		}
	}
}

// times sets dst to scale f src, where both have the given width.
func (f sparse) times(dst, src []float64, width int, scale float64) {
	clear(dst)
	for _, c := range f {
		addScaled(dst[c.row*width:], scale*c.value, src[c.column*width:(c.column+1)*width])
	}
}

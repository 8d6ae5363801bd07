package linalg

import "math"

// Rooter factors symmetric matrices of one size without allocating. It works
// on correlations, so its verdicts do not depend on units.
type Rooter struct {
	n           int
	rest, scale []float64
}

// NewRooter returns a Rooter for n by n matrices, for use by one goroutine.
func NewRooter(n int) *Rooter {
	return &Rooter{n: n, rest: make([]float64, n*n), scale: make([]float64, n)}
}

// Root stores in root, unless that is nil, an n by n matrix L with a = L L'
// whose columns from rank on are zero. If a is not positive semi-definite,
// fault is the flat index of an entry that shows it, and otherwise -1.
func (r *Rooter) Root(root, a []float64) (rank, fault int) {
	n := r.n
	if fault := r.correlate(a); fault >= 0 {
		return 0, fault
	}
	clear(root)
	rounding := 64 * float64(n) * 0x1p-52
	for ; rank < n; rank++ {
		pivot := 0
		for i := range n {
			if r.rest[i*n+i] > r.rest[pivot*n+pivot] {
				pivot = i
			}
		}
		if r.rest[pivot*n+pivot] <= rounding {
			break
		}
		r.eliminate(root, pivot, rank)
	}
	for k, left := range r.rest {
		if !(math.Abs(left) <= 2*rounding) {
			return rank, r.strongest(a, k/n)
		}
	}
	return rank, -1
}

func (r *Rooter) correlate(a []float64) (fault int) {
	n := r.n
	for i := range n {
		if !(a[i*n+i] >= 0) {
			return i*n + i
		}
		r.scale[i] = math.Sqrt(a[i*n+i])
	}
	for i := range n {
		for j, v := range a[i*n : (i+1)*n] {
			if v != 0 {
				if v = v / r.scale[i] / r.scale[j]; !(math.Abs(v) < 2) {
					return i*n + j
				}
			}
			r.rest[i*n+j] = v
		}
	}
	return -1
}

func (r *Rooter) eliminate(root []float64, pivot, column int) {
	n := r.n
	row := r.rest[pivot*n : (pivot+1)*n]
	size := math.Sqrt(row[pivot])
	for i, shared := range row {
		if shared == 0 {
			continue
		}
		if root != nil {
			root[i*n+column] = shared / size * r.scale[i]
		}
		if i != pivot {
			factor := shared / row[pivot]
			for j, v := range row {
				r.rest[i*n+j] -= factor * v
			}
			r.rest[i*n+pivot] = 0
		}
	}
	clear(row)
}

// strongest returns the index of the largest correlation in a row.
func (r *Rooter) strongest(a []float64, row int) int {
	index, largest := row*r.n+row, 0.0
	for j := range r.n {
		if size := math.Abs(a[row*r.n+j]) / r.scale[j]; j != row && size > largest {
			index, largest = row*r.n+j, size
		}
	}
	return index
}

// Check says what is wrong with a as a covariance, and at which flat index.
// The reason is empty if nothing is.
func (r *Rooter) Check(a []float64, definite bool) (index int, reason string) {
	n := r.n
	rank, fault := r.Root(nil, a)
	switch {
	case fault >= 0 && fault/n == fault%n:
		return fault, "a variance cannot be negative"
	case fault >= 0:
		return fault, "the matrix is not positive semi-definite: the off-diagonal entries are too large for the variances"
	case !definite || rank == n:
		return 0, ""
	}
	for i := range n {
		if a[i*n+i] == 0 {
			return i*n + i, "continuous observation needs noise above zero"
		}
	}
	for i := range n {
		if k := r.strongest(a, i); k != i*n+i {
			index = k
		}
	}
	return index, "continuous observation needs a positive definite noise matrix, and this one is singular"
}

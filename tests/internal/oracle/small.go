package oracle

// The quadrature runs a thousand smoothers for each problem, so its algebra is
// on values of a fixed size, padded with zeros, that need no allocation.
const smallSize = 2

type (
	smallVector [smallSize]float64
	smallMatrix [smallSize]smallVector
)

var smallIdentity = smallMatrix{{1, 0}, {0, 1}}

func (v smallVector) dot(w smallVector) float64 { return v[0]*w[0] + v[1]*w[1] }

func (v smallVector) plus(w smallVector) smallVector { return smallVector{v[0] + w[0], v[1] + w[1]} }

func (v smallVector) scaled(c float64) smallVector { return smallVector{c * v[0], c * v[1]} }

func (v smallVector) outer(w smallVector) smallMatrix {
	return smallMatrix{w.scaled(v[0]), w.scaled(v[1])}
}

func (m smallMatrix) t() smallMatrix { return smallMatrix{{m[0][0], m[1][0]}, {m[0][1], m[1][1]}} }

func (m smallMatrix) plus(b smallMatrix) smallMatrix {
	return smallMatrix{m[0].plus(b[0]), m[1].plus(b[1])}
}

func (m smallMatrix) scaled(c float64) smallMatrix {
	return smallMatrix{m[0].scaled(c), m[1].scaled(c)}
}

func (m smallMatrix) apply(v smallVector) smallVector { return smallVector{m[0].dot(v), m[1].dot(v)} }

func (m smallMatrix) mul(b smallMatrix) smallMatrix {
	return smallMatrix{b.t().apply(m[0]), b.t().apply(m[1])}
}

// around returns m b m'.
func (m smallMatrix) around(b smallMatrix) smallMatrix { return m.mul(b).mul(m.t()) }

func square(x float64) float64 { return x * x }

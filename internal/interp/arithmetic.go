package interp

import (
	"math"

	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/kernels"
)

func fill[T kernels.Float](dst []T, value T) {
	for i := range dst {
		dst[i] = value
	}
}

// The conversions of products forbid fusing, which pairs cannot bear.

func productError[T kernels.Float](a, b T) T {
	return T(math.FMA(float64(a), float64(b), -float64(T(a*b))))
}

func multiplyAdd[T kernels.Float](dst, a, b, c []T) {
	a, b, c = a[:len(dst)], b[:len(dst)], c[:len(dst)]
	for i := range dst {
		dst[i] = c[i] + T(a[i]*b[i])
	}
}

func multiplySubtract[T kernels.Float](dst, a, b, c []T) {
	a, b, c = a[:len(dst)], b[:len(dst)], c[:len(dst)]
	for i := range dst {
		dst[i] = c[i] - T(a[i]*b[i])
	}
}

// apply has a loop of its own for each operation that is common in kernels.
func apply[T kernels.Float](op expr.Op, dst, a, b, c []T) {
	a, b, c = a[:len(dst)], b[:len(dst)], c[:len(dst)]
	switch op {
	case expr.Add:
		for i := range dst {
			dst[i] = a[i] + b[i]
		}
	case expr.Sub:
		for i := range dst {
			dst[i] = a[i] - b[i]
		}
	case expr.Mul, expr.And:
		for i := range dst {
			dst[i] = a[i] * b[i]
		}
	case expr.Div:
		for i := range dst {
			dst[i] = a[i] / b[i]
		}
	case expr.Neg:
		for i := range dst {
			dst[i] = -a[i]
		}
	case expr.Abs:
		for i := range dst {
			dst[i] = T(math.Abs(float64(a[i])))
		}
	case expr.Sqrt:
		for i := range dst {
			dst[i] = T(math.Sqrt(float64(a[i])))
		}
	case expr.Mantissa:
		for i := range dst {
			dst[i] = kernels.Mantissa(a[i])
		}
	case expr.Exponent:
		for i := range dst {
			dst[i] = kernels.Exponent(a[i])
		}
	case expr.ProductError:
		for i := range dst {
			dst[i] = productError(a[i], b[i])
		}
	default:
		decide(op, dst, a, b, c)
	}
}

func decide[T kernels.Float](op expr.Op, dst, a, b, c []T) {
	a, b, c = a[:len(dst)], b[:len(dst)], c[:len(dst)]
	switch op {
	case expr.Less:
		for i := range dst {
			dst[i] = kernels.Select[T](a[i] < b[i], 1, 0)
		}
	case expr.LessEq:
		for i := range dst {
			dst[i] = kernels.Select[T](a[i] <= b[i], 1, 0)
		}
	case expr.Equal:
		for i := range dst {
			dst[i] = kernels.Select[T](a[i] == b[i], 1, 0)
		}
	case expr.Max, expr.Or:
		for i := range dst {
			dst[i] = kernels.Max(a[i], b[i])
		}
	case expr.Not:
		for i := range dst {
			dst[i] = 1 - a[i]
		}
	case expr.Select:
		for i := range dst {
			dst[i] = kernels.Select(a[i] != 0, b[i], c[i])
		}
	default:
		for i := range dst {
			dst[i] = T(op.Eval(float64(a[i]), float64(b[i]), 0))
		}
	}
}

package table

import (
	"math"
	"strconv"
)

// appendFloat writes the fewest digits that read back as x.
func appendFloat(dst []byte, x float64) []byte {
	if size := math.Abs(x); size == 0 || size >= 1e-4 && size < 1e16 {
		return strconv.AppendFloat(dst, x, 'f', -1, 64)
	}
	if math.IsInf(x, 1) {
		return append(dst, "inf"...)
	} else if math.IsInf(x, -1) {
		return append(dst, "-inf"...)
	}
	return strconv.AppendFloat(dst, x, 'e', -1, 64)
}

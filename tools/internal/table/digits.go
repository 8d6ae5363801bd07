package table

import (
	"encoding/binary"
	"math"
	"math/bits"
	"slices"
	"strconv"
)

// appendFloat writes the fewest digits that read back as x. Formatting takes
// longer than all the rest of a run, so numbers of everyday size get a path
// that is quicker than strconv and gives the same text.
func appendFloat(dst []byte, x float64) []byte {
	digits, point, ok := shortest(x)
	if !ok {
		return appendAnyFloat(dst, x)
	}
	const room = 40
	start := len(dst)
	dst = slices.Grow(dst, room)
	out := (*[room]byte)(dst[start : start+room])
	out[0] = '-'
	at := int(math.Float64bits(x) >> 63)

	high := digits / 1e8
	first, middle, last := byte(high/1e8), spreadDigits(high%1e8), spreadDigits(digits%1e8)
	count := 17 - bits.LeadingZeros64(last)/8
	if last == 0 {
		count -= bits.LeadingZeros64(middle) / 8
	}
	const zeros = '0' * 0x0101010101010101
	middle, last = middle+zeros, last+zeros

	exponent := 0
	if point < -3 {
		exponent, point = 1-point, 1
	}
	if point <= 0 {
		copy(out[at:], "0.000")
		at += 2 - point
	}
	out[at] = '0' + first
	binary.LittleEndian.PutUint64(out[at+1:], middle)
	binary.LittleEndian.PutUint64(out[at+9:], last)
	switch {
	case point <= 0:
		at += count
	case point >= count:
		at += point
	default:
		// The digits after the point are stored again, one place on.
		if skip := uint(8 * (point - 1)); skip < 64 {
			binary.LittleEndian.PutUint64(out[at+point+1:], middle>>skip)
			binary.LittleEndian.PutUint64(out[at+10:], last)
		} else {
			binary.LittleEndian.PutUint64(out[at+point+1:], last>>(skip-64))
		}
		out[at+point] = '.'
		at += count + 1
	}
	if exponent > 0 {
		at += copy(out[at:], []byte{'e', '-', byte('0' + exponent/10), byte('0' + exponent%10)})
	}
	return dst[:start+at]
}

func appendAnyFloat(dst []byte, x float64) []byte {
	switch size := math.Abs(x); {
	case size == 0 || size >= 1e-4 && size < 1e16:
		return strconv.AppendFloat(dst, x, 'f', -1, 64)
	case math.IsInf(x, 1):
		return append(dst, "inf"...)
	case math.IsInf(x, -1):
		return append(dst, "-inf"...)
	}
	return strconv.AppendFloat(dst, x, 'e', -1, 64)
}

// spreadDigits puts the eight digits of n in a word's bytes, the first lowest.
// Each product divides all lanes at once, by 100 and then by 10.
func spreadDigits(n uint64) uint64 {
	fours := n/10000 | n%10000<<32
	hundreds := fours * 10486 >> 20 & 0x0000007f0000007f
	pairs := hundreds | (fours-100*hundreds)<<16
	tens := pairs * 103 >> 10 & 0x000f000f000f000f
	return tens | (pairs-10*tens)<<8
}

// power is a power of ten as the exact fraction (hi, lo) / 2^128 times 2^exponent.
type power struct {
	hi, lo   uint64
	exponent int
}

// powersOfTen has those whose factor 5^k fits in 128 bits.
var powersOfTen = func() (powers [56]power) {
	hi, lo := uint64(0), uint64(1)
	for k := range powers {
		shift := bits.LeadingZeros64(hi)
		if hi == 0 {
			shift += bits.LeadingZeros64(lo)
			powers[k] = power{lo << (shift - 64), 0, 128 - shift + k}
		} else {
			powers[k] = power{hi<<shift | lo>>(64-shift), lo << shift, 128 - shift + k}
		}
		carry, low := bits.Mul64(lo, 5)
		hi, lo = hi*5+carry, low
	}
	return powers
}()

// times returns the whole part of n times the fraction, made odd if there is more.
func (p *power) times(n uint64) uint64 {
	carry, lowest := bits.Mul64(p.lo, n)
	whole, rest := bits.Mul64(p.hi, n)
	rest, overflow := bits.Add64(rest, carry, 0)
	if whole += overflow; rest|lowest != 0 {
		whole |= 1
	}
	return whole
}

// shortest returns the shortest decimal that rounds to x as 0.digits × 10^point,
// padded to 17 digits, by Giulietti's Schubfach method: scaled so that the
// numbers which round to x span from 1 to 10, they include at most one multiple
// of ten, and else the nearest whole number. It declines powers of two, whose
// neighbours are not equally far, and sizes beyond about 1e-39 to 1e16.
func shortest(x float64) (digits uint64, point int, ok bool) {
	word := math.Float64bits(x)
	fraction, exponent := word&(1<<52-1), int(word>>52&0x7ff)-1075
	const log10of2 = 1262611 // times 2^22
	k := -(exponent * log10of2 >> 22)
	if fraction == 0 || exponent > 0 || uint(k) >= uint(len(powersOfTen)) {
		return 0, 0, false
	}
	// All three are in quarters. An odd mantissa loses its ties.
	scale, mantissa := &powersOfTen[k], fraction|1<<52
	shift := uint(exponent+scale.exponent) & 63
	value := scale.times(4 * mantissa << shift)
	low := scale.times((4*mantissa-2)<<shift) + mantissa&1
	high := scale.times((4*mantissa+2)<<shift) - mantissa&1

	digits = (value + 1 + value>>2&1) >> 2
	if tens := high / 40; 40*tens >= low {
		digits = 10 * tens
	}
	if point = 17 - k; digits < 1e16 {
		digits, point = 10*digits, point-1
	}
	return digits, point, true
}

package table

import (
	"encoding/binary"
	"math"
	"math/big"
	"strconv"
)

// decimal is the number ±digits × 10^exponent.
type decimal struct {
	digits   uint64
	exponent int
	negative bool
}

// exactPowers are the powers of ten that a float64 holds exactly.
var exactPowers = [...]float64{
	1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11,
	1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22,
}

// tooLong is the exponent of a decimal with more digits than a uint64 holds.
const tooLong = math.MaxInt32

// scanDecimal reads the number at the start of text and returns its length, or
// 0 if there is none.
func scanDecimal(text []byte, mark byte) (d decimal, length int) {
	at := 0
	if len(text) > 0 && (text[0] == '-' || text[0] == '+') {
		d.negative, at = text[0] == '-', 1
	}
	start := at
	for ; at < len(text) && isDigit(text[at]); at++ {
		d.digits = d.digits*10 + uint64(text[at]-'0')
	}
	count := at - start
	if at < len(text) && text[at] == mark {
		at++
		first := at
		for ; at+8 <= len(text); at += 8 {
			eight, ok := eightDigits(binary.LittleEndian.Uint64(text[at:]))
			if !ok {
				break
			}
			d.digits = d.digits*1e8 + eight
		}
		for ; at < len(text) && isDigit(text[at]); at++ {
			d.digits = d.digits*10 + uint64(text[at]-'0')
		}
		d.exponent = first - at
		count += at - first
	}
	if count == 0 {
		return d, 0
	}
	const mostDigits = 19
	overflowed := count > mostDigits && count-leadingZeros(text[start:at], mark) > mostDigits
	if at+1 < len(text) && text[at]|0x20 == 'e' {
		power, size := scanExponent(text[at+1:])
		if size > 0 {
			d.exponent += power
			at += 1 + size
		}
	}
	if overflowed {
		d.exponent = tooLong
	}
	return d, at
}

// eightDigits converts eight characters at once, if all are digits.
func eightDigits(word uint64) (uint64, bool) {
	const ones = 0x0101010101010101
	values := word - '0'*ones
	if (values|(word+(0x7f-'9')*ones))&(0x80*ones) != 0 {
		return 0, false
	}
	pairs := (values*10 + values>>8) & 0x00ff00ff00ff00ff
	fours := (pairs*100 + pairs>>16) & 0x0000ffff0000ffff
	return (fours*10000 + fours>>32) & 0xffffffff, true
}

func leadingZeros(digits []byte, mark byte) (zeros int) {
	for _, c := range digits {
		if c == '0' {
			zeros++
		} else if c != mark {
			break
		}
	}
	return zeros
}

func scanExponent(text []byte) (power, length int) {
	at := 0
	if text[0] == '-' || text[0] == '+' {
		at++
	}
	start := at
	for ; at < len(text) && isDigit(text[at]); at++ {
		power = min(power*10+int(text[at]-'0'), 1e8)
	}
	if at == start {
		return 0, 0
	}
	if text[0] == '-' {
		power = -power
	}
	return power, at
}

// wide is the unrounded sum hi + lo, which has about 32 digits.
type wide struct{ hi, lo float64 }

// wide returns the decimal's value, unless its exponent is too large.
func (d decimal) wide() (w wide, ok bool) {
	if d.exponent <= -len(exactPowers) || d.exponent >= len(exactPowers) {
		return w, false
	}
	// Both parts are exact: the first has at most 53 bits.
	hi, lo := float64(d.digits), 0.0
	if d.digits >= 1<<53 {
		hi, lo = float64(int64(d.digits>>11))*(1<<11), float64(int64(d.digits&(1<<11-1)))
	}
	if d.exponent < 0 {
		power := exactPowers[-d.exponent]
		w.hi = hi / power
		w.lo = (math.FMA(-w.hi, power, hi) + lo) / power
	} else {
		power := exactPowers[d.exponent]
		w.hi = float64(hi * power)
		w.lo = math.FMA(lo, power, math.FMA(hi, power, -w.hi))
	}
	if d.negative {
		w = wide{-w.hi, -w.lo}
	}
	return w, true
}

// float returns the nearest float64, unless that takes more than a few operations.
func (d decimal) float() (float64, bool) {
	if d.digits < 1<<53 && d.exponent <= 0 && d.exponent > -len(exactPowers) {
		value := float64(int64(d.digits)) / exactPowers[-d.exponent]
		if d.negative {
			value = -value
		}
		return value, true
	}
	w, ok := d.wide()
	// The sum is rightly rounded if the error of lo cannot tip it.
	const slack = 0x1p-40
	value := w.hi + w.lo*(1+slack)
	return value, ok && value == w.hi+w.lo*(1-slack)
}

// parsePlain reads a finite number with nothing round it and no digit groups.
func parsePlain(text []byte, mark byte) (float64, bool) {
	d, length := scanDecimal(text, mark)
	if length == 0 || length < len(text) {
		return 0, false
	}
	if value, ok := d.float(); ok {
		return value, true
	}
	value, err := strconv.ParseFloat(string(withPoint(text, mark)), 64)
	return value, err == nil
}

func withPoint(text []byte, mark byte) []byte {
	if mark == '.' {
		return text
	}
	pointed := append([]byte(nil), text...)
	for i, c := range pointed {
		if c == mark {
			pointed[i] = '.'
		}
	}
	return pointed
}

// parseWide reads a plain number, keeping the digits that a float64 would lose.
func parseWide(text []byte) (wide, bool) {
	d, length := scanDecimal(text, '.')
	if length == 0 || length < len(text) {
		return wide{}, false
	}
	if w, ok := d.wide(); ok {
		return w, true
	}
	hi, err := strconv.ParseFloat(string(text), 64)
	const longest = 400
	if err != nil || hi == 0 || len(text) > longest {
		return wide{hi: hi}, err == nil
	}
	exact, _, err := big.ParseFloat(string(text), 10, 128, big.ToNearestEven)
	if err != nil {
		return wide{}, false
	}
	lo, _ := exact.Sub(exact, big.NewFloat(hi)).Float64()
	return wide{hi, lo}, true
}

// minus subtracts, and only then rounds.
func (w wide) minus(other wide) float64 {
	difference := w.hi - other.hi
	part := difference - w.hi
	lost := (w.hi - (difference - part)) - (other.hi + part)
	return difference + (lost + (w.lo - other.lo))
}

package table

import (
	"encoding/binary"
	"math"
	"math/big"
	"math/bits"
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
	if len(text) == 0 {
		return d, 0
	}
	at := int(signLength[text[0]])
	d.negative = text[0] == '-'
	start := at
	d.digits, at = scanDigits(0, text, at)
	count := at - start
	if at < len(text) && text[at] == mark {
		first := at + 1
		d.digits, at = scanDigits(d.digits, text, first)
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

// signLength spares a branch that signs at random would defeat.
var signLength = [256]uint8{'-': 1, '+': 1}

var wholePowers = [...]uint64{1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8}

// scanDigits appends the digits at text[at] to n, up to eight at a time, and
// returns where they end.
func scanDigits(n uint64, text []byte, at int) (uint64, int) {
	const ones = 0x0101010101010101
	for at+8 <= len(text) {
		word := binary.LittleEndian.Uint64(text[at:])
		values := word - '0'*ones
		count := bits.TrailingZeros64((values|(word+(0x7f-'9')*ones))&(0x80*ones)) / 8
		values <<= uint(64 - 8*count)
		pairs := (values*10 + values>>8) & 0x00ff00ff00ff00ff
		fours := (pairs*100 + pairs>>16) & 0x0000ffff0000ffff
		n = n*wholePowers[count] + (fours*10000+fours>>32)&0xffffffff
		if at += count; count < 8 {
			return n, at
		}
	}
	for ; at < len(text) && isDigit(text[at]); at++ {
		n = n*10 + uint64(text[at]-'0')
	}
	return n, at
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
	excess := uint(max(bits.Len64(d.digits)-53, 0)) & 63
	hi, lo := float64(int64(d.digits>>excess))*float64(int64(1)<<excess), float64(int64(d.digits&(1<<excess-1)))
	if d.exponent < 0 {
		power := exactPowers[-d.exponent]
		w.hi = hi / power
		w.lo = (math.FMA(-w.hi, power, hi) + lo) / power
	} else {
		power := exactPowers[d.exponent]
		w.hi = float64(hi * power)
		w.lo = math.FMA(lo, power, math.FMA(hi, power, -w.hi))
	}
	return wide{w.hi * d.sign(), w.lo * d.sign()}, true
}

func (d decimal) sign() float64 {
	word := math.Float64bits(1)
	if d.negative {
		word |= 1 << 63
	}
	return math.Float64frombits(word)
}

// float returns the nearest float64, unless that takes more than a few operations.
func (d decimal) float() (float64, bool) {
	if d.digits < 1<<53 && d.exponent <= 0 && d.exponent > -len(exactPowers) {
		return d.sign() * float64(int64(d.digits)) / exactPowers[-d.exponent], true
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

package table

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"strings"
)

// notation is how a column writes its numbers.
type notation struct {
	// mark is the decimal point or comma.
	mark byte
	// grouped says that the other of the two is known to separate thousands.
	grouped bool
}

var errNotNumber = errors.New("is not a number")

const decimalAdvice = "say which with --decimal point or --decimal comma"

func isMissing(cell []byte) bool {
	const longest = len("missing")
	if len(cell) > longest {
		return false
	}
	switch strings.ToLower(string(cell)) {
	case "", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "-nan", "nat", "null", "none", "nil", "missing", `\n`, "-", "--", "–", "—", ".", "?":
		return true
	}
	return false
}

// parse reads a trimmed cell. Its error completes a sentence about the cell.
func (n notation) parse(cell []byte) (float64, error) {
	if value, ok := parsePlain(cell, n.mark); ok {
		return value, nil
	}
	if isMissing(cell) {
		return math.NaN(), nil
	}
	switch strings.ToLower(string(bytes.TrimLeft(cell, "+-"))) {
	case "inf", "infinity", "∞":
		return 0, errors.New("is infinite; leave the cell empty if it is missing")
	}
	switch strings.ToLower(string(cell)) {
	case "true":
		return 1, nil
	case "false":
		return 0, nil
	}
	plain, err := n.plain(cell)
	if err != nil {
		return 0, err
	}
	value, ok := parsePlain([]byte(plain), '.')
	if !ok {
		return 0, errors.New("is too large")
	}
	return value, nil
}

// plain rewrites a number with a decimal point and no digit groups.
func (n notation) plain(cell []byte) (string, error) {
	text := foldNumber(cell)
	mine, ok := readAs(text, n.mark)
	other, otherOK := readAs(text, '.'+','-n.mark)
	switch {
	case ok && (n.grouped || !otherOK || mine.groups == 0 || mine.text == other.text):
		return mine.text, nil
	case ok:
		return "", fmt.Errorf("could be %s or %s: %s", mine.text, other.text, decimalAdvice)
	case otherOK:
		return "", fmt.Errorf("does not have the decimal mark %q of the rest; if that mark is wrong, %s", n.mark, decimalAdvice)
	}
	return "", errNotNumber
}

// foldNumber replaces the typographic forms of a number's characters.
func foldNumber(cell []byte) string {
	return strings.Map(func(r rune) rune {
		switch {
		case r == '−' || r == '–':
			return '-'
		case r == '\u00a0' || r == '\u202f' || r == '\u2009':
			return ' '
		case r == '’':
			return '\''
		case r >= '！' && r <= '～':
			return r - '！' + '!'
		}
		return r
	}, asUTF8(cell))
}

// reading is a number's plain text under one choice of decimal mark.
type reading struct {
	text string
	// groups is the number of separators of thousands that were dropped.
	groups int
}

func readAs(text string, mark byte) (reading, bool) {
	sign, exponent := "", ""
	if strings.HasPrefix(text, "-") || strings.HasPrefix(text, "+") {
		sign, text = text[:1], text[1:]
	}
	if at := strings.IndexAny(text, "eEdD"); at >= 0 {
		text, exponent = text[:at], "e"+text[at+1:]
	}
	whole, fraction, marked := strings.Cut(text, string(mark))
	var r reading
	if at := strings.IndexAny(whole, ".,' "); at >= 0 {
		groups := strings.Split(whole, whole[at:at+1])
		for i, group := range groups {
			if i > 0 && len(group) != 3 || i == 0 && (group == "" || len(group) > 3 || group[0] == '0') {
				return r, false
			}
		}
		whole, r.groups = strings.Join(groups, ""), len(groups)-1
	}
	if marked {
		whole += "." + fraction
	}
	r.text = sign + whole + exponent
	_, length := scanDecimal([]byte(r.text), '.')
	return r, length > 0 && length == len(r.text) && (r.groups == 0 || exponent == "")
}

// evidence is what a sample of a column says about its notation.
type evidence struct {
	// notation is set by the first cell that can be read in only one way.
	notation
	// doubtful is the first cell such as 1,234, which is on doubtLine.
	doubtful  []byte
	doubtLine int
	// A whole number beside a padded one such as 1,230 hints at thousands: a
	// program that pads decimals pads them all.
	whole, padded bool
	// text is set if some cell is not a number.
	text bool
}

func (e *evidence) add(cell []byte, line int) {
	if e.text && e.mark == 0 && e.doubtful == nil || isMissing(cell) {
		return
	}
	if e.mark != 0 {
		if _, length := scanDecimal(cell, e.mark); length == len(cell) {
			return
		}
	}
	text := foldNumber(cell)
	point, pointOK := readAs(text, '.')
	comma, commaOK := readAs(text, ',')
	switch {
	case pointOK && commaOK && point.text == comma.text:
		e.whole = true
	case pointOK && commaOK:
		if e.doubtful == nil {
			e.doubtful, e.doubtLine = cell, line
		}
		e.padded = e.padded || strings.HasSuffix(text, "0")
	case pointOK && e.mark != ',':
		e.mark, e.grouped = '.', e.grouped || point.groups > 0
	case commaOK && e.mark != '.':
		e.mark, e.grouped = ',', e.grouped || comma.groups > 0
	case !pointOK && !commaOK:
		e.text = true
	}
}

// decide returns the column's notation. fileMark is the decimal mark of the
// other columns, or 0 if they do not show one.
func (e *evidence) decide(d delimiter, fileMark byte) (notation, bool) {
	if e.mark != 0 {
		return e.notation, true
	}
	usual := fileMark
	if usual == 0 {
		usual = '.'
		if d == ';' {
			usual = ','
		}
	}
	if e.doubtful == nil {
		return notation{mark: usual}, true
	}
	hintsAtThousands := e.whole && e.padded && d != ',' && fileMark == 0
	return notation{mark: usual}, bytes.IndexByte(e.doubtful, usual) >= 0 && !hintsAtThousands
}

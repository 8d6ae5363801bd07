package table

import (
	"bytes"
	"math"
	"slices"
	"strconv"
	"strings"
)

// missingCode is a number or a word that stands for no value.
type missingCode struct {
	// name is that of the one column in which it does so, or empty.
	name, word string
	// number is NaN for a word.
	number float64
}

type missingCodes []missingCode

func parseMissing(request Request) (codes missingCodes, err error) {
	for _, text := range request.Missing {
		code := missingCode{word: strings.TrimSpace(text), number: math.NaN()}
		if name, word, ok := strings.Cut(code.word, "="); ok && name != "" && word != "" {
			code.name, code.word = strings.TrimSpace(name), strings.TrimSpace(word)
			if !slices.ContainsFunc(request.columns(), func(c Column) bool { return c.Name == code.name }) {
				return nil, errorAt(0, "--missing %s: no column is read as %s", text, shown(code.name))
			}
		}
		if number, ok := parsePlain([]byte(foldNumber([]byte(code.word))), '.'); ok {
			code.number = number
		}
		codes = append(codes, code)
	}
	return codes, nil
}

// of returns the codes of one column.
func (m missingCodes) of(name string) missingCodes {
	return slices.DeleteFunc(slices.Clone(m), func(code missingCode) bool { return code.name != "" && code.name != name })
}

// hasWord leaves numbers to blank, since 99 is also a time, and is also written 99.00.
func (m missingCodes) hasWord(cell []byte) bool {
	for _, code := range m {
		if math.IsNaN(code.number) && bytes.EqualFold(cell, []byte(code.word)) {
			return true
		}
	}
	return false
}

func (m missingCodes) hasNumber(x float64) bool {
	return slices.ContainsFunc(m, func(code missingCode) bool { return code.number == x })
}

// blank turns the codes among a column's numbers into NaN. A float32 holds -999.9 only roughly.
func (m missingCodes) blank(t *Table, j int) {
	for _, code := range m {
		for row := 0; row < t.Rows() && !math.IsNaN(code.number); row++ {
			if cell := t.cell(row, j); *cell == code.number || *cell == float64(float32(code.number)) {
				*cell = math.NaN()
			}
		}
	}
}

// codeDigits returns how many digits mark a value as one that people use for "missing", or 0.
func codeDigits(x float64) int {
	size := math.Abs(x)
	if size < 9.99 {
		return 0
	}
	const sure = 4
	limits := []float64{math.MinInt16, math.MaxInt16, -math.MaxInt16, math.MaxUint16, math.MinInt32, math.MaxInt32, math.MaxUint32}
	// The fill values of netCDF and its kin lie from 1e20 up.
	if slices.Contains(limits, x) || size >= 1e20 {
		return sure
	}
	digits, _, _ := strings.Cut(strconv.FormatFloat(size, 'e', -1, 32), "e")
	digits = strings.Replace(digits, ".", "", 1)
	repeats := strings.Trim(digits, digits[:1]) == "" && len(digits) >= len(strconv.Itoa(int(min(size, 1e6))))
	if repeats && (digits[0] == '9' || digits[0] >= '7' && x < 0 && len(digits) > 2) {
		return len(digits)
	}
	return 0
}

// noteCodes warns of a value like 99 or -9999 that is further from the rest of its column than that is wide.
func (c *numberColumn) noteCodes(t *Table, j int, notes *notebook) {
	low, high := math.Inf(1), math.Inf(-1)
	// A code that is too rare to be among so many rows brings the warning about outliers.
	const enough = 10_000
	cells, stride := t.column(j)
	stride *= 1 + t.Rows()/enough
	for i := 0; i < len(cells); i += stride {
		if x := cells[i]; x < low || x > high {
			low, high = min(low, x), max(high, x)
		}
	}
	if low > high || codeDigits(low) == 0 && codeDigits(high) == 0 {
		return
	}
	counts, restLow, restHigh := map[float64]int{}, math.Inf(1), math.Inf(-1)
	for row := range t.Rows() {
		// A code near the middle of the range would not be far from the rest.
		if x := *t.cell(row, j); counts[x] > 0 || (x < restLow || x > restHigh) && codeDigits(x) > 0 {
			counts[x]++
		} else if !math.IsNaN(x) {
			restLow, restHigh = min(restLow, x), max(restHigh, x)
		}
	}
	var codes []float64
	rows := 0
	for x, count := range counts {
		isFar := restLow > restHigh && math.Abs(x) < 1e20 || restLow <= restHigh && max(x-restHigh, restLow-x) > restHigh-restLow
		if isFar && (count > 1 || codeDigits(x) > 2) {
			codes, rows = append(codes, x), rows+count
		}
	}
	slices.Sort(codes)
	var texts []string
	for _, code := range codes[:min(len(codes), 4)] {
		bits, format := 64, byte('f')
		if float64(float32(code)) == code {
			bits = 32
		}
		if math.Abs(code) >= 1e20 {
			format = 'g'
		}
		texts = append(texts, strconv.FormatFloat(code, format, -1, bits))
	}
	if list := strings.Join(texts, ","); list != "" {
		notes.addOnce("codes in "+c.name, "column %s: %s, in %d of %d rows, looks like a code for a missing value; if it is, give --missing=%s", shown(c.header), strings.Join(texts, " or "), rows, t.Rows(), list)
	}
}

package table

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

// numberColumn reads the cells of one requested column.
type numberColumn struct {
	// index is absent for an optional column that the file lacks.
	index        int
	name, header string
	notation
	// suffix is the unit after each number, and unit is that or the one above the column.
	suffix, unit string
	codes        map[string]float64
	missing      missingCodes
	// angle is nil unless the column holds latitudes or longitudes.
	angle *angleStyle
}

func (s *survey) numberColumn(column Column, index int) numberColumn {
	c := numberColumn{
		index: index, name: column.Name, header: s.headers.at(index), notation: notation{mark: '.'},
		codes: column.Codes, missing: s.missing.of(column.Name),
	}
	if index == absent {
		return c
	}
	if c.angle = s.angleStyle(column.Name, index); c.angle == nil && c.codes == nil {
		c.suffix = s.suffixOf(index)
	}
	c.unit = cmp.Or(c.suffix, s.unitOf(index))
	return c
}

// suffixOf returns the unit after a column's first number, provided that every number has one
// but a zero or a code for a missing value. A few letters among plain numbers are flags or slips.
func (s *survey) suffixOf(column int) (suffix string) {
	if s.typeOf(column) != asWritten {
		return ""
	}
	for _, cell := range s.cells(column) {
		_, unit := cutUnit(cell)
		if x, ok := roughNumber(cell); ok && unit == "" && x != 0 && codeDigits(x) == 0 && !s.missing.hasNumber(x) {
			return ""
		}
		suffix = cmp.Or(suffix, unit)
	}
	return suffix
}

// cutUnit separates a cell such as "409.5 m" or "12°C". The unit is empty if there is none.
func cutUnit(cell []byte) (number []byte, unit string) {
	if !startsAsNumber(cell) {
		return cell, ""
	}
	at := 0
	for at < len(cell) {
		r, size := utf8.DecodeRune(cell[at:])
		isExponent := r|0x20 == 'e' || r|0x20 == 'd'
		if isExponent && startsAsNumber(cell[at+1:]) && cell[at+1] != '.' {
			at += size
			continue
		}
		if unicode.IsLetter(r) || unicode.IsSymbol(r) && r != '+' && r != '−' && cell[at] != 0xa0 || r == '%' || r == '‰' {
			break
		}
		at += size
	}
	const longest = 16
	unit = asUTF8(cell[at:])
	digits := len(unit) - len(strings.Map(func(r rune) rune {
		if unicode.IsDigit(r) {
			return -1
		}
		return r
	}, unit))
	if unit == "" || len(unit) > longest || digits > 1 || unit[0]|0x20 == 'x' || strings.Count(unit, " ") > 1 {
		return cell, ""
	}
	return []byte(strings.TrimSpace(asUTF8(cell[:at]))), unit
}

// isPlain reports whether a cell that holds just a number means that number.
func (c *numberColumn) isPlain() bool {
	return c.codes == nil && (c.angle == nil || !c.angle.lettered)
}

// numberPart returns what of a cell shows the column's decimal mark.
func (c *numberColumn) numberPart(cell []byte) []byte {
	switch {
	case c.missing.hasWord(cell) || c.codes != nil:
		return nil
	case c.angle != nil:
		parts, _ := c.angle.split(cell)
		if len(parts) > 0 {
			return parts[len(parts)-1]
		}
	case c.suffix != "":
		cell, _ = cutUnit(cell)
	}
	return cell
}

// couldRead is a first look at a cell, before the notation is known.
func (c *numberColumn) couldRead(cell []byte) bool {
	if c.codes != nil {
		_, ok := c.codes[strings.ToLower(string(cell))]
		return ok
	}
	_, ok := roughNumber(c.numberPart(cell))
	return ok
}

// read returns the number in a row's cells.
func (c *numberColumn) read(cells [][]byte, line int) (float64, error) {
	if c.index == absent {
		return math.NaN(), nil
	}
	var hemisphere []byte
	if c.angle != nil && c.angle.hemisphere != absent {
		hemisphere = cells[c.angle.hemisphere]
	}
	return c.readCell(cells[c.index], hemisphere, line)
}

func (c *numberColumn) readCell(cell, hemisphere []byte, line int) (float64, error) {
	value, err := c.value(cell, hemisphere)
	if err == errNotNumber {
		err = fmt.Errorf("%w; if it means that there is no value, say so with --missing", err)
	}
	if err != nil {
		return 0, errorAt(line, "column %s: %s %v", shown(c.header), shown(cell), err)
	}
	return value, nil
}

func (c *numberColumn) value(cell, hemisphere []byte) (float64, error) {
	switch {
	case isMissing(cell) || c.missing.hasWord(cell):
		return math.NaN(), nil
	case c.codes != nil:
		if value, ok := c.codes[strings.ToLower(string(cell))]; ok {
			return value, nil
		}
		return 0, errors.New("is none of " + strings.ToUpper(strings.Join(slices.Sorted(maps.Keys(c.codes)), ", ")))
	case c.angle != nil:
		return c.angle.degrees(cell, hemisphere, c.notation)
	}
	number, err := withoutSuffix(cell, c.suffix)
	if err != nil {
		return 0, err
	}
	return c.parse(number)
}

func withoutSuffix(cell []byte, suffix string) ([]byte, error) {
	if suffix == "" {
		return cell, nil
	}
	if number, ok := bytes.CutSuffix(cell, []byte(suffix)); ok {
		if _, ok := parsePlain(bytes.TrimSpace(number), '.'); ok {
			return bytes.TrimSpace(number), nil
		}
	}
	number, unit := cutUnit(cell)
	if unit != "" && unit != suffix {
		return nil, fmt.Errorf("is not in %s, as the first rows are; write the column in one unit", suffix)
	}
	return number, nil
}

// describe says how the column is read.
func (c *numberColumn) describe(h headers) ColumnReading {
	reading := ColumnReading{Columns: []string{c.header}, Unit: c.unit, As: "numbers"}
	switch {
	case c.codes != nil:
		reading.As = "classes"
	case c.angle != nil && c.angle.packed:
		reading.As = "degrees and minutes"
	case c.angle != nil && c.angle.lettered:
		reading.As = "degrees with a hemisphere"
	case c.suffix != "":
		reading.As = "numbers with a unit"
	}
	if c.angle != nil && c.angle.hemisphere != absent {
		reading.Columns = append(reading.Columns, h[c.angle.hemisphere])
	}
	if c.mark == ',' {
		reading.As += ", with a decimal comma"
	}
	for _, code := range c.missing {
		reading.Missing = append(reading.Missing, code.word)
	}
	return reading
}

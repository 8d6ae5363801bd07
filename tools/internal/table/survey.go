package table

import (
	"bytes"
	"slices"
)

// surveyRows is the number of rows from which the columns' uses and notations are found.
const surveyRows = 2000

// survey is what a file's header and first rows say about its columns.
type survey struct {
	headers headers
	// units is the row of units, if there is one.
	units headers
	// unnamed says that the headers are only the columns' numbers.
	unnamed bool
	// index has the columns that pandas keeps apart to label its rows.
	index []int
	// types is empty unless the format has them.
	types []columnType
	// read returns a column's first cells as text.
	read func(column int) [][]byte

	request Request
	missing missingCodes
	cached  map[int][][]byte
}

// columnType is what a typed format says of a column, where its text would not show it.
type columnType int

const (
	asWritten columnType = iota
	floatType
	// durationType is written in seconds.
	durationType
)

// columnsOf returns the reader of a survey of some rows.
func columnsOf(rows [][][]byte) func(int) [][]byte {
	return func(column int) [][]byte {
		cells := make([][]byte, len(rows))
		for row := range rows {
			if column < len(rows[row]) {
				cells[row] = rows[row][column]
			}
		}
		return cells
	}
}

func (s *survey) typeOf(column int) columnType {
	if column < len(s.types) {
		return s.types[column]
	}
	return asWritten
}

// cells returns a column's first cells, with nil for each that is missing.
func (s *survey) cells(column int) [][]byte {
	if cells, ok := s.cached[column]; ok {
		return cells
	}
	cells := s.read(column)
	for row, cell := range cells {
		if isMissing(cell) || s.missing.hasWord(cell) {
			cells[row] = nil
		}
	}
	if s.cached == nil {
		s.cached = map[int][][]byte{}
	}
	s.cached[column] = cells
	return cells
}

// first returns a column's first cell that is not missing, or nil.
func (s *survey) first(column int) []byte {
	cells := s.cells(column)
	if row := slices.IndexFunc(cells, func(cell []byte) bool { return cell != nil }); row >= 0 {
		return cells[row]
	}
	return nil
}

// all reports whether a column has cells, and all that are not missing fit.
func (s *survey) all(column int, fits func(cell []byte) bool) bool {
	return s.first(column) != nil && !slices.ContainsFunc(s.cells(column), func(cell []byte) bool { return cell != nil && !fits(cell) })
}

// holdsOnly reports whether a column's cells are all among some words, in any letter case.
func (s *survey) holdsOnly(column int, words string) bool {
	return s.typeOf(column) == asWritten && s.all(column, func(cell []byte) bool { return isAmong(string(bytes.ToLower(cell)), words) })
}

// roughNumber reads a number before its column's notation is known.
func roughNumber(cell []byte) (float64, bool) {
	if value, ok := parsePlain(cell, '.'); ok {
		return value, true
	}
	number, _ := cutUnit(cell)
	for _, mark := range []byte{'.', ','} {
		if r, ok := readAs(foldNumber(number), mark); ok {
			return parsePlain([]byte(r.text), '.')
		}
	}
	return 0, false
}

// holdsWhole reports whether a column holds whole numbers from low to high.
func (s *survey) holdsWhole(column, low, high int) bool {
	return s.all(column, func(cell []byte) bool {
		value, ok := wholeNumber(cell)
		return ok && value >= low && value <= high
	})
}

// holdsWithin reports whether a column holds numbers from low to high.
func (s *survey) holdsWithin(column int, low, high float64) bool {
	return s.all(column, func(cell []byte) bool {
		value, ok := roughNumber(cell)
		return ok && value >= low && value <= high
	})
}

func wholeNumber(cell []byte) (int, bool) {
	value, ok := parsePlain(cell, '.')
	if !ok {
		value, ok = parsePlain(cell, ',')
	}
	const largest = 1 << 30
	return int(value), ok && value >= -largest && value <= largest && value == float64(int(value))
}

// unitOf returns the unit that a column's row of units or header gives.
func (s *survey) unitOf(column int) string {
	if unit := bytes.Trim([]byte(s.units.at(column)), "()[] "); !isMissing(unit) {
		return string(unit)
	}
	_, unit := splitLooseUnit(s.headers.at(column))
	return unit
}

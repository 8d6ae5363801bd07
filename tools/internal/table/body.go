package table

import (
	"bytes"
	"maps"
	"slices"
	"strings"
)

// numbersColumns reports whether the request names some column by its number.
func (r *Request) numbersColumns() bool {
	names := slices.Concat(slices.Collect(maps.Values(r.Headers)), strings.Split(r.Time, "+"), []string{r.By})
	return slices.ContainsFunc(names, func(name string) bool { return columnNumber(name) > 0 })
}

func (r *Request) numbersAdvice() string {
	name := "NAME"
	if columns := r.columns(); len(columns) > 0 {
		name = columns[0].Name
	}
	return "name the columns by number, from 1, as in --time 1 --column " + name + "=2"
}

// bodyRow is an early record of a file, which starts at an offset.
type bodyRow struct {
	cells [][]byte
	at    int
}

// findBody finds the rows of data by their shape alone, since no name may mark a header.
func findBody(text []byte, at int, delimiters []delimiter, request Request) (layout, bool) {
	codes, _ := parseMissing(request) // the binding reports a fault
	for _, d := range delimiters {
		rows := d.earlyRows(text, at)
		width, key := usualShape(rows[len(rows)/2:])
		if width < 2 {
			continue
		}
		// A row with fewer cells than the rest is data too, if they are numbers where the rest have them.
		isRow := func(row bodyRow) bool {
			return len(row.cells) > max(key, 1) && (len(row.cells) <= width || allEmpty(row.cells[width:])) &&
				(isDatum(row.cells[key]) || len(row.cells) == width && (isMissing(row.cells[key]) || codes.hasWord(row.cells[key])) && !slices.ContainsFunc(row.cells, isName))
		}
		first := slices.IndexFunc(rows, func(row bodyRow) bool { return len(row.cells) == width && isRow(row) })
		if first < 0 || d == ',' && slices.ContainsFunc(rows[first].cells, hasSpacedNumbers) {
			continue
		}
		for first > 0 && isRow(rows[first-1]) {
			first--
		}
		return layout{delimiter: d, headers: numberedHeaders(width), unnamed: true, headerAt: rows[first].at, dataAt: rows[first].at}, true
	}
	return layout{}, false
}

func isName(cell []byte) bool { return !isMissing(cell) && !isDatum(cell) }

// hasSpacedNumbers is true of the middle of "0,5 1,5", whose commas are no delimiters.
func hasSpacedNumbers(cell []byte) bool {
	fields := bytes.Fields(cell)
	return len(fields) == 2 && !slices.ContainsFunc(fields, func(field []byte) bool { _, ok := parsePlain(field, '.'); return !ok })
}

func (d delimiter) earlyRows(text []byte, at int) (rows []bodyRow) {
	for range 2 * maxPreamble {
		cells, start, end := d.nextRecord(text, at)
		if cells == nil {
			break
		}
		rows, at = append(rows, bodyRow{cells, start}), end
	}
	return rows
}

// usualShape returns the commonest number of cells, and the first column in which
// most rows have a number or a date. The width is 0 if there is no such shape.
func usualShape(rows []bodyRow) (width, key int) {
	widths := map[int]int{}
	for _, row := range rows {
		if widths[len(row.cells)]++; widths[len(row.cells)] > widths[width] {
			width = len(row.cells)
		}
	}
	for key := range min(width, maxColumns) {
		data := 0
		for _, row := range rows {
			data += count(len(row.cells) > key && isDatum(row.cells[key]))
		}
		if 2*data > len(rows) {
			return width, key
		}
	}
	return 0, 0
}

// withHeaderAbove returns the layout with the header of its rows, if they have one.
func (l layout) withHeaderAbove(text []byte, wanted []Column) layout {
	wanted = slices.DeleteFunc(slices.Clone(wanted), func(c Column) bool {
		first, _, _ := strings.Cut(c.Name, "+")
		return columnNumber(first) > 0
	})
	var best layout
	for at := 0; at < l.dataAt; at += lineLength(text[at:]) {
		guess, ok := l.delimiter.tryHeader(text, at, wanted)
		if ok && guess.dataAt == l.dataAt && guess.score[fitting] == 1 && guess.beats(&best) {
			best = guess
		}
	}
	if best.headers == nil {
		return l
	}
	return best
}

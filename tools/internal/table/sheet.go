package table

import (
	"bytes"
	"fmt"
	"slices"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
)

// sheet is a table while a source fills it.
type sheet struct {
	table  *Table
	lines  lineRuns
	groups map[string]int
	notes  notebook
	// binding and headers are set when the source finds its columns.
	binding *binding
	headers headers
}

// finish deals with the codes for missing values in the rows that the source has added.
func (s *sheet) finish() {
	t := s.table
	for j, c := range s.binding.numbers {
		if c.index == absent {
			continue
		}
		c.missing.blank(t, j)
		if c.codes == nil && c.angle == nil {
			c.noteCodes(t, j, &s.notes)
		}
	}
}

// describe completes the table's Reading, once the notations and the clock are known.
func (s *sheet) describe() {
	t := s.table
	t.Reading.Time = ColumnReading{As: t.Clock.describe(), Unit: s.binding.time.unit}
	for _, part := range s.binding.time.parts {
		t.Reading.Time.Columns = append(t.Reading.Time.Columns, s.headers[part.column])
	}
	t.Reading.By, t.Reading.Numbers = s.headers.at(s.binding.by), map[string]ColumnReading{}
	for _, c := range s.binding.numbers {
		if c.index != absent {
			t.Reading.Numbers[c.name] = c.describe(s.headers)
		}
	}
}

func (s *sheet) reset() {
	t := s.table
	t.TimeText.reset()
	t.Values, t.Inputs, t.Groups = t.Values[:0], t.Inputs[:0], t.Groups[:0]
	s.lines = s.lines[:0]
}

// resize makes room for the numbers of so many rows, keeping those it has.
func (s *sheet) resize(rows int) {
	t := s.table
	t.Values = resized(t.Values, rows*t.valueWidth)
	t.Inputs = resized(t.Inputs, rows*t.inputWidth)
}

func resized[T float64 | int | byte](list []T, length int) []T {
	return slices.Grow(list, max(length-len(list), 0))[:length]
}

// reserve allocates at once for a table that will grow to about so many rows.
func (s *sheet) reserve(rows, textBytes int) {
	t := s.table
	t.Values = withCapacity(t.Values, rows*t.valueWidth)
	t.Inputs = withCapacity(t.Inputs, rows*t.inputWidth)
	t.TimeText.ends = withCapacity(t.TimeText.ends, rows)
	t.TimeText.data = withCapacity(t.TimeText.data, textBytes)
}

// withCapacity differs from slices.Grow in not touching the new memory.
func withCapacity[T float64 | int | byte](list []T, capacity int) []T {
	if cap(list) >= capacity {
		return list
	}
	return append(make([]T, 0, capacity), list...)
}

// cell returns where a row keeps requested column j, counting Values then Inputs.
func (t *Table) cell(row, j int) *float64 {
	if j < t.valueWidth {
		return &t.Values[row*t.valueWidth+j]
	}
	return &t.Inputs[row*t.inputWidth+j-t.valueWidth]
}

// column returns the cells of requested column j, which lie a stride apart.
func (t *Table) column(j int) (cells []float64, stride int) {
	if j < t.valueWidth {
		return t.Values[min(j, len(t.Values)):], t.valueWidth
	}
	return t.Inputs[min(j-t.valueWidth, len(t.Inputs)):], t.inputWidth
}

// addGroup records the series of the next row.
func (s *sheet) addGroup(name []byte) {
	t := s.table
	if n := len(t.Groups); n > 0 && bytes.Equal(name, t.GroupNames.bytes(t.Groups[n-1])) {
		t.Groups = append(t.Groups, t.Groups[n-1])
		return
	}
	group, known := s.groups[string(name)]
	if !known {
		if s.groups == nil {
			s.groups = map[string]int{}
		}
		group = t.GroupNames.Len()
		s.groups[string(name)] = group
		t.GroupNames.Append(asUTF8(name))
		if !utf8.Valid(name) {
			s.notes.add("%s is not UTF-8 and was read as Windows-1252; --encoding names another code page", shown(t.GroupNames.At(group)))
		}
	}
	t.Groups = append(t.Groups, group)
}

// asUTF8 reads text that is not UTF-8 in the commonest Windows code page.
func asUTF8(text []byte) string {
	if utf8.Valid(text) {
		return string(text)
	}
	runes := make([]rune, len(text))
	for i, c := range text {
		runes[i] = charmap.Windows1252.DecodeByte(c)
	}
	return string(runes)
}

// notebook collects warnings, keeping the first of each kind however often the
// file is read.
type notebook struct {
	kinds, pending []string
}

func (n *notebook) add(format string, args ...any) { n.addOnce(format, format, args...) }

func (n *notebook) addOnce(kind, format string, args ...any) {
	if !slices.Contains(n.kinds, kind) {
		n.kinds = append(n.kinds, kind)
		n.pending = append(n.pending, fmt.Sprintf(format, args...))
	}
}

func (n *notebook) take() []string {
	notes := n.pending
	n.pending = nil
	return notes
}

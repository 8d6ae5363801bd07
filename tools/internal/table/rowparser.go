package table

import (
	"bytes"
	"math"
	"slices"
)

// rowParser turns records of text into rows.
type rowParser struct {
	cellReader
	delimiter delimiter
	// units is the row of units, and unnamed says that there is no header.
	units   headers
	unnamed bool
	// roles has each column's use, or is nil if quickRow cannot serve.
	roles []role
	// lacking lists the optional columns that the file does not have.
	lacking []int
}

// role is the index of a requested number, or one of the constants.
type role int

const (
	unused role = -1 - iota
	timeRole
	groupRole
)

func (r *rowParser) assignRoles() {
	roles := slices.Repeat([]role{unused}, len(r.headers))
	unusual := r.time.isJoined() || r.time.suffix != "" || r.numericTime && r.timeNotation.mark == byte(r.delimiter)
	assign := func(column int, use role) {
		if column != absent {
			unusual = unusual || roles[column] != unused
			roles[column] = use
		}
	}
	assign(r.time.lead(), timeRole)
	assign(r.by, groupRole)
	for j, c := range r.numbers {
		assign(c.index, role(j))
		if c.index == absent {
			r.lacking = append(r.lacking, j)
		} else if !c.isPlain() || c.mark == byte(r.delimiter) {
			unusual = true
		}
	}
	if !unusual {
		r.roles = roles
	}
}

func (r *rowParser) parse(p *piece, t *Table) error {
	for text := p.text; len(text) > 0; {
		length := 0
		if r.roles != nil {
			length = r.quickRow(p, t, text)
		}
		if length > 0 {
			p.line++
		} else {
			var err error
			if length, err = r.anyRow(p, t, text); err != nil {
				return err
			}
			p.line += countLines(text[:length])
		}
		if length > maxRecordBytes {
			return errTooLong(p.line - 1)
		}
		text = text[length:]
	}
	return nil
}

// quickRow reads a record in one pass if it has nothing unusual, and returns
// its length. Otherwise it returns 0 and leaves the record to anyRow.
func (r *rowParser) quickRow(p *piece, t *Table, text []byte) int {
	if c := text[0]; c == '#' || c == '%' || c == '/' || c == '`' {
		return 0
	}
	row, at, separator := p.firstRow+p.times.Len(), 0, byte(r.delimiter)
	var when, group []byte
	for column, use := range r.roles {
		start := at
		if use >= 0 {
			number, length := scanDecimal(text[at:], r.numbers[use].mark)
			value, ok := number.float()
			if length == 0 && separator != ' ' {
				value = math.NaN()
			} else if !ok || length == 0 {
				return 0
			}
			*t.cell(row, int(use)) = value
			at += length
		} else {
			if at = plainCellEnd(text, at, separator); at < 0 {
				return 0
			}
			switch use {
			case timeRole:
				when = text[start:at]
			case groupRole:
				group = text[start:at]
			}
		}
		if column == len(r.roles)-1 {
			break
		}
		if text[at] != separator {
			return 0
		}
		at++
	}
	if text[at] == '\r' {
		at++
	}
	if text[at] != '\n' || !r.isPlainTime(when) {
		return 0
	}
	for _, j := range r.lacking {
		*t.cell(row, j) = math.NaN()
	}
	r.addRow(p, when, bytes.TrimSpace(group))
	return at + 1
}

// plainCellEnd returns the end of the unquoted, unpadded cell at text[at], or -1.
func plainCellEnd(text []byte, at int, separator byte) int {
	if c := text[at]; c == '"' || c == ' ' || c == '\t' && separator != '\t' || c <= ' ' && separator == ' ' {
		return -1
	}
	for i, c := range text[at:] {
		if c == separator || c < ' ' {
			return at + i
		}
	}
	return -1
}

// isPlainTime reports whether a time cell needs no trimming or rewriting.
func (r *rowParser) isPlainTime(cell []byte) bool {
	if len(cell) == 0 || !isDigit(cell[0]) && cell[0] != '-' {
		return false
	}
	if last := cell[len(cell)-1]; !isDigit(last) && last != 'Z' {
		return false
	}
	if !r.numericTime {
		return true
	}
	mark := r.timeNotation.mark
	if r.delimiter == ',' && mark == '.' {
		return bytes.IndexByte(cell, ' ') < 0
	}
	_, length := scanDecimal(cell, mark)
	return length == len(cell)
}

func (r *rowParser) addRow(p *piece, when, group []byte) {
	p.lines.add(p.times.Len(), p.line)
	p.times.add(when)
	if r.numericTime && r.timeNotation.mark == ',' {
		// The output has decimal points, in its time column too.
		added := p.times.bytes(p.times.Len() - 1)
		if at := bytes.IndexByte(added, ','); at >= 0 {
			added[at] = '.'
		}
	}
	if r.by != absent {
		p.groups.add(group)
	}
}

// anyRow reads or skips the first record of text and returns its length.
func (r *rowParser) anyRow(p *piece, t *Table, text []byte) (int, error) {
	if length := lineLength(text); isComment(text[:length]) && !r.startsWithLabel(text) {
		return length, nil
	}
	cells, length, err := r.delimiter.split(p.cells[:0], text)
	if p.cells = cells; err != nil {
		return 0, errorAt(p.line, "%v", err)
	}
	if allEmpty(cells) || r.repeatsHeader(cells) || r.repeatsUnits(cells) || string(cells[0]) == "\x1a" {
		return length, nil
	}
	if cells, err = r.fitted(p, cells); err != nil {
		return 0, err
	}
	when, err := r.timeText(cells, p.line)
	if err != nil {
		return 0, err
	}
	if isMissing(when) {
		if !slices.ContainsFunc(cells, func(cell []byte) bool { return !isMissing(cell) }) {
			return length, nil
		}
		return 0, r.noTime(p.line)
	}
	if err := r.readNumbers(t, p.firstRow+p.times.Len(), cells, p.line); err != nil {
		return 0, err
	}
	var group []byte
	if r.by != absent {
		group = cells[r.by]
	}
	r.addRow(p, when, group)
	return length, nil
}

// startsWithLabel tells a row whose first cell is a label such as #12 from a
// comment. A row that was commented out starts with its time or a number.
func (r *rowParser) startsWithLabel(text []byte) bool {
	if usesColumn(r.time.parts, 0) || r.readsNumberFrom(0) || len(text) < 2 || isBlank(text[1]) {
		return false
	}
	cells, _, err := r.delimiter.split(nil, text[:lineLength(text)])
	return err == nil && len(cells) == len(r.headers) && startsAsNumber(cells[r.time.lead()])
}

// fitted returns as many cells as there are headers.
func (r *rowParser) fitted(p *piece, cells [][]byte) ([][]byte, error) {
	want := len(r.headers)
	if len(cells) > want && !allEmpty(cells[want:]) || len(cells) < want && r.delimiter == ' ' {
		advice := ""
		switch r.delimiter {
		case ',':
			advice = "; a cell with a comma in it, such as a decimal comma, needs quotes"
		case ' ':
			advice = "; between spaces, a missing cell is written NA and a cell with a space in it needs quotes"
		}
		return nil, errorAt(p.line, "the row has %d cells and the header has %d%s", len(cells), want, advice)
	}
	if p.shortLine == 0 && slices.ContainsFunc(r.numbers, func(c numberColumn) bool { return c.index >= len(cells) }) {
		p.shortLine = p.line
	}
	for len(cells) < want {
		cells = append(cells, nil)
	}
	return cells, nil
}

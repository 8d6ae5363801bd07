package table

import (
	"bytes"
	"errors"
	"slices"
	"unicode/utf8"
)

// textSource reads delimited text, a block at a time, on all cores.
type textSource struct {
	blocks *blocks
	parser rowParser
	pieces []piece
}

func newTextSource(b *blocks, request Request, s *sheet) (source, error) {
	if err := b.refill(); err != nil {
		return nil, err
	}
	text := b.text()
	l, err := findLayout(text, b.delimiter, request)
	if err != nil {
		return nil, err
	}
	source := &textSource{blocks: b, parser: rowParser{delimiter: l.delimiter, units: l.units, unnamed: l.unnamed}}
	source.parser.headers = l.headers
	headerLine := 1 + countLines(text[:l.headerAt])
	b.take(l.dataAt, countLines(text[:l.dataAt]))
	rows, lines := source.firstRows()
	found := survey{headers: l.headers, units: l.units, unnamed: l.unnamed, read: columnsOf(rows)}
	source.parser.binding, err = found.bind(request, s)
	if fault, ok := errors.AsType[*Error](err); ok {
		fault.Line = headerLine
	}
	if err != nil {
		return nil, err
	}
	l.noteRowsAbove(text, &s.notes)
	if err := source.findNotations(rows, lines, request.Decimal); err != nil {
		return nil, err
	}
	source.parser.assignRoles()
	return source, nil
}

// noteRowsAbove warns if what is skipped as a title looks like data.
func (l *layout) noteRowsAbove(text []byte, notes *notebook) {
	for at := 0; at < l.headerAt; {
		cells, start, end := l.delimiter.nextRecord(text[:l.headerAt], at)
		if cells == nil {
			return
		}
		if at = end; len(cells) == len(l.headers) && isData(text[start:]) {
			notes.add("line %d looks like data, but is above the header and was skipped", 1+countLines(text[:start]))
		}
	}
}

func (t *textSource) findNotations(rows [][][]byte, lines []int, choice string) error {
	p := &t.parser
	found := t.gatherEvidence(rows, lines)
	p.numericTime = !p.time.isJoined() && !found[p.time.lead()].text
	chosen, ok := map[string]byte{"point": '.', ".": '.', "comma": ',', ",": ','}[choice]
	if !ok && choice != "" {
		return errorAt(0, "--decimal is point or comma, not %s", shown(choice))
	}
	var fileMark byte
	for i, e := range found {
		if e.mark != 0 && !e.text && i != p.by && (fileMark == 0 || p.readsNumberFrom(i)) {
			fileMark = e.mark
		}
	}
	var err error
	decide := func(column int) notation {
		if chosen != 0 {
			return notation{mark: chosen, grouped: true}
		}
		e := &found[column]
		n, sure := e.decide(p.delimiter, fileMark)
		if !sure && err == nil {
			err = errorAt(e.doubtLine, "column %s: %s could have decimals or thousands: %s", shown(p.headers[column]), shown(e.doubtful), decimalAdvice)
		}
		return n
	}
	if p.numericTime {
		p.timeNotation = decide(p.time.lead())
	}
	for j, c := range p.numbers {
		if c.index != absent {
			p.numbers[j].notation = decide(c.index)
		}
	}
	return err
}

func (t *textSource) gatherEvidence(rows [][][]byte, lines []int) []evidence {
	p := &t.parser
	found := make([]evidence, len(p.headers))
	for column := range found {
		reader := &numberColumn{}
		if j := slices.IndexFunc(p.numbers, func(c numberColumn) bool { return c.index == column }); j >= 0 {
			reader = &p.numbers[j]
		} else if column == p.time.lead() {
			reader.suffix = p.time.suffix
		}
		for row, cells := range rows {
			if column < len(cells) {
				found[column].add(reader.numberPart(cells[column]), lines[row])
			}
		}
	}
	return found
}

// firstRows returns those of the survey, and the line of each.
func (t *textSource) firstRows() (rows [][][]byte, lines []int) {
	text, line, at := t.blocks.text(), t.blocks.line, 0
	for range surveyRows {
		cells, start, end := t.parser.delimiter.nextRecord(text, at)
		if cells == nil {
			break
		}
		line += countLines(text[at:start])
		if !t.parser.repeatsHeader(cells) && !t.parser.repeatsUnits(cells) {
			rows, lines = append(rows, cells), append(lines, line)
		}
		line += countLines(text[start:end])
		at = end
	}
	return rows, lines
}

func (t *textSource) fill(s *sheet, maxRows int) error {
	for s.table.Rows() < maxRows {
		pieces, end, err := t.cutPieces(s.table.Rows(), maxRows)
		if err != nil || len(pieces) == 0 {
			return err
		}
		if s.table.Rows() == 0 {
			t.reserve(s, pieces, end, maxRows)
		}
		s.resize(end)
		if err := inParallel(len(pieces), func(i int) error { return t.parser.parse(&pieces[i], s.table) }); err != nil {
			return err
		}
		for i := range pieces {
			pieces[i].addTo(s)
		}
		s.resize(s.table.Rows())
	}
	return nil
}

// reserve sizes the table from the density of rows in the first pieces.
func (t *textSource) reserve(s *sheet, pieces []piece, rows, maxRows int) {
	if t.blocks.ended || t.blocks.expected == 0 {
		return
	}
	length := 0
	for i := range pieces {
		length += len(pieces[i].text)
	}
	// Rows cannot be shorter than their delimiters, however many lines are empty.
	rowBytes := max(float64(length)/float64(rows), float64(2*len(t.parser.headers)))
	rows = int(min(1.05*float64(t.blocks.expected)/rowBytes, float64(maxRows)))
	const longestUsualTime = 32
	s.reserve(rows, rows*min(int(rowBytes), longestUsualTime))
}

// cutPieces takes the next records, for rows from first up to at most maxRows.
// It returns the row before which they end.
func (t *textSource) cutPieces(first, maxRows int) ([]piece, int, error) {
	b, count := t.blocks, 0
	for refilled := false; first < maxRows; {
		text := b.text()
		length, records := 0, 0
		if len(text) > 0 {
			length, records = t.parser.delimiter.cut(text, maxRows-first)
		}
		if length == 0 {
			switch {
			case count > 0 || b.ended && len(text) == 0:
				return t.pieces[:count], first, nil
			case b.ended:
				return nil, 0, errorAt(b.line, "%v", errOpenQuote)
			case refilled:
				return nil, 0, errTooLong(b.line)
			}
			if err := b.refill(); err != nil {
				return nil, 0, err
			}
			refilled = true
			continue
		}
		if count == len(t.pieces) {
			t.pieces = append(t.pieces, piece{})
		}
		t.pieces[count].reset(text[:length], b.line, first)
		b.take(length, countLines(text[:length]))
		first += records
		count++
	}
	return t.pieces[:count], first, nil
}

// piece is some whole records. Their numbers go straight into the table, and
// the rest waits here until the pieces before it are done.
type piece struct {
	text []byte
	// line is that of the next record, and firstRow the table's row for the first.
	line, firstRow int
	times, groups  Texts
	lines          lineRuns
	// shortLine is the first line that lacks a requested cell, or 0.
	shortLine int
	cells     [][]byte
	// Two cores that write to neighbouring pieces must not share a cache line.
	_ [128]byte
}

func (p *piece) reset(text []byte, line, firstRow int) {
	p.text, p.line, p.firstRow, p.shortLine = text, line, firstRow, 0
	p.times.reset()
	p.groups.reset()
	p.lines = p.lines[:0]
}

func (p *piece) addTo(s *sheet) {
	t := s.table
	row, rows := t.Rows(), p.times.Len()
	if row != p.firstRow {
		// Skipped lines have left a gap.
		copy(t.Values[row*t.valueWidth:], t.Values[p.firstRow*t.valueWidth:][:rows*t.valueWidth])
		copy(t.Inputs[row*t.inputWidth:], t.Inputs[p.firstRow*t.inputWidth:][:rows*t.inputWidth])
	}
	t.TimeText.addAll(&p.times)
	for _, run := range p.lines {
		s.lines.add(row+run.row, run.line)
	}
	for i := range p.groups.Len() {
		s.addGroup(p.groups.bytes(i))
	}
	if p.shortLine > 0 {
		s.notes.add("line %d has fewer cells than the header; there and in any such row the rest are taken as missing", p.shortLine)
	}
}

func (r *rowParser) repeatsHeader(cells [][]byte) bool {
	return !r.unnamed && r.headers.equal(cells) && slices.ContainsFunc(cells, func(cell []byte) bool { return len(cell) > 0 && !startsAsNumber(cell) })
}

func (r *rowParser) repeatsUnits(cells [][]byte) bool { return r.units != nil && r.units.equal(cells) }

func (h headers) equal(cells [][]byte) bool {
	return slices.EqualFunc(cells, h, func(cell []byte, header string) bool {
		cell = bytes.TrimPrefix(cell, []byte("\ufeff"))
		return string(cell) == header || len(cell) < len(header) && !utf8.Valid(cell) && asUTF8(cell) == header
	})
}

package table

import (
	"bytes"
	"slices"
	"strings"
	"unicode"
)

// layout is where a text file's header is and how its cells are separated.
type layout struct {
	delimiter delimiter
	// units is nil unless a row of them follows the headers.
	headers, units headers
	// unnamed says that there is no header, so that the columns go by number.
	unnamed bool
	// headerAt and dataAt are the offsets of the header and of the first row.
	headerAt, dataAt int
	// score ranks the guesses at a layout.
	score [3]int
}

// The parts of a score, of which the first counts most.
const (
	// matched counts the requested columns that the header has.
	matched = iota
	// fitting is 1 if the first row has as many cells as the header.
	fitting
	// likeness counts lesser signs of a header.
	likeness
)

// beats prefers, of equal guesses, a line between the other and its data.
func (l *layout) beats(other *layout) bool {
	order := slices.Compare(l.score[:], other.score[:])
	return other.headers == nil || order > 0 || order == 0 && l.headerAt > other.headerAt && l.headerAt < other.dataAt
}

// findLayout tries each early line as the header with each delimiter, and takes
// the one that has most of the requested names and fits the rows below it.
func findLayout(text []byte, known delimiter, request Request) (layout, error) {
	delimiters := []delimiter{'\t', ';', '|', ',', ' '}
	if known != 0 {
		delimiters = []delimiter{known}
	}
	at := 0
	if line := bytes.Trim(text[:lineLength(text)], "\"\r\n"); len(line) == len("sep=;") && bytes.HasPrefix(line, []byte("sep=")) && line[4] != '"' {
		delimiters, at = []delimiter{delimiter(line[4])}, lineLength(text)
	}
	wanted := request.wanted()
	if request.numbersColumns() {
		if l, ok := findBody(text, at, delimiters, request); ok {
			return l.withHeaderAbove(text, wanted), l.checkWidth()
		}
	}
	var best, misfit layout
	firstData := absent
	for lines := 0; at < len(text) && lines < maxPreamble; lines++ {
		line := text[at : at+lineLength(text[at:])]
		if isData(line) && firstData == absent {
			firstData = at
		}
		if isData(line) && best.score[matched] == len(wanted) && best.score[fitting] == 1 {
			break
		}
		for _, d := range delimiters {
			if guess, ok := d.tryHeader(text, at, wanted); ok && guess.beats(&best) {
				best = guess
			} else if !ok && guess.headers != nil && guess.beats(&misfit) {
				misfit = guess
			}
		}
		at += len(line)
	}
	if request.like != nil && firstData != absent && (best.headers == nil || firstData <= best.headerAt) {
		return layout{delimiter: ';', headers: headers{request.like.TimeHeader}, dataAt: firstData}, nil
	}
	if best.headers == nil && len(wanted) > 0 {
		best = misfit // a comment with all the names, whose rows will say why they do not fit
	}
	switch {
	case len(bytes.TrimSpace(text)) == 0:
		return best, errorAt(0, "the file is empty")
	case best.headers == nil:
		return best, errorAt(0, "there is no header in the first %d lines; %s", maxPreamble, request.numbersAdvice())
	case best.score[matched] < len(wanted) && best.score[fitting] == 0 || best.holdsData():
		if body, ok := findBody(text, 0, delimiters, request); ok && body.withHeaderAbove(text, nil).unnamed && best.score[matched] == 0 && len(wanted) > 0 {
			return best, errorAt(1+countLines(text[:body.dataAt]), "there is no header above the data; %s", request.numbersAdvice())
		}
	}
	return best, best.checkWidth()
}

func (l *layout) holdsData() bool {
	return slices.ContainsFunc(l.headers, func(header string) bool { return isDatum([]byte(header)) })
}

func (l *layout) checkWidth() error {
	if len(l.headers) > maxColumns {
		return errorAt(0, "there are %d columns, and the limit is %d", len(l.headers), maxColumns)
	}
	return nil
}

// wanted returns each column that must be there under a name.
func (r *Request) wanted() []Column {
	var wanted []Column
	for _, column := range r.columns() {
		if header, mapped := r.Headers[column.Name]; mapped && !column.Optional {
			wanted = append(wanted, Column{Name: header})
		} else if !column.Optional {
			wanted = append(wanted, column)
		}
	}
	if r.By != "" {
		wanted = append(wanted, Column{Name: r.By})
	}
	if r.Time != "" {
		wanted = append(wanted, Column{Name: r.Time, Aliases: strings.Split(r.Time, "+")})
	}
	return wanted
}

func (h headers) has(column Column) bool {
	return h.matches(column.Name) != nil || slices.ContainsFunc(column.Aliases, func(name string) bool { return h.matches(name) != nil }) || h.resembling(column) != nil
}

// isData reports whether a line starts with a number or a date.
func isData(line []byte) bool {
	return startsAsNumber(bytes.TrimLeft(line, " \t\""))
}

// isDatum reports whether a cell is a number or a date.
func isDatum(cell []byte) bool {
	if !bytes.ContainsAny(cell, "0123456789") {
		return false
	}
	_, err := parseDate(cell, dayFirst)
	return err != errNotDate || startsAsNumber(cell) && !bytes.ContainsFunc(bytes.ToLower(cell), func(r rune) bool { return r != 'e' && unicode.IsLetter(r) })
}

func startsAsNumber(cell []byte) bool {
	cell = bytes.TrimLeft(cell, "+-.−")
	return len(cell) > 0 && isDigit(cell[0])
}

// tryHeader scores the line at text[at] as a header. NumPy writes its header as
// a comment, so a comment may be one.
func (d delimiter) tryHeader(text []byte, at int, wanted []Column) (layout, bool) {
	start := at
	commented := isComment(text[at : at+lineLength(text[at:])])
	if commented {
		start = len(text) - len(bytes.TrimLeft(text[at:], " \t#%/"))
	}
	cells, length, err := d.split(nil, text[start:])
	if err != nil || !slices.ContainsFunc(cells, func(cell []byte) bool { return len(cell) > 0 && !startsAsNumber(cell) && !isMissing(cell) }) {
		return layout{}, false
	}
	guess := layout{delimiter: d, headerAt: at, dataAt: start + length}
	for _, cell := range cells {
		guess.headers = append(guess.headers, strings.Trim(asUTF8(cell), "\ufeff\u00a0"))
	}
	if d == ' ' {
		guess.headers = joinUnits(guess.headers)
	}
	for _, column := range wanted {
		if guess.headers.has(column) {
			guess.score[matched]++
		}
	}
	if isDatum(cells[0]) && !slices.ContainsFunc(wanted, func(c Column) bool { return c.Name == guess.headers[0] }) ||
		commented && guess.score[matched] < len(wanted) {
		return layout{}, false
	}
	guess.fitRows(text)
	guess.noteUnitsAbove(text)
	for _, sign := range []bool{
		len(cells) > 1, len(cells) > 1 && d != ' ', !commented, !slices.ContainsFunc(cells, isDatum),
		guess.headers.matches("t") != nil || guess.headers.matches("time") != nil,
	} {
		if sign {
			guess.score[likeness]++
		}
	}
	return guess, !commented || guess.score[fitting] == 1
}

// joinUnits puts back together headers such as "Time (s)" that blanks have split.
func joinUnits(split headers) headers {
	var joined headers
	for _, header := range split {
		if n := len(joined); n > 0 && (strings.HasPrefix(header, "(") || strings.HasPrefix(header, "[")) {
			joined[n-1] += " " + header
		} else {
			joined = append(joined, header)
		}
	}
	return joined
}

// fitRows moves dataAt past a row of units, and scores how the first row fits.
func (l *layout) fitRows(text []byte) {
	const unitRows = 2
	at := l.dataAt
	for range unitRows + 1 {
		cells, start, end := l.delimiter.nextRecord(text, at)
		if cells == nil {
			return
		}
		l.noteUnits(text[at:start])
		if at = end; !slices.ContainsFunc(cells, isNoUnit) {
			l.noteUnits(text[start:end])
			continue
		}
		// R leaves its quoted row names without a header.
		if len(cells) == len(l.headers)+1 && bytes.HasPrefix(text[start:], []byte(`"1"`)) {
			l.headers = append(headers{""}, l.headers...)
		}
		l.widenOverClock(cells)
		if len(cells) == len(l.headers) && (len(cells) > 1 || !bytes.ContainsAny(text[l.headerAt:l.dataAt], ",;\t|")) {
			l.score[fitting] = 1
		}
		l.dataAt = start
		return
	}
}

// noteUnits keeps the first row of units, which may be a comment.
func (l *layout) noteUnits(lines []byte) {
	if l.units != nil || len(lines) == 0 {
		return
	}
	cells, _, err := l.delimiter.split(nil, bytes.TrimLeft(lines, " #%/"))
	if err != nil || slices.ContainsFunc(cells, isNoUnit) || len(cells) > len(l.headers) || l.delimiter == ' ' && len(cells) < len(l.headers) || allEmpty(cells) {
		return
	}
	for _, cell := range cells {
		l.units = append(l.units, asUTF8(cell))
	}
}

// noteUnitsAbove takes the line before the header, as some instruments have it, if that plainly holds units.
func (l *layout) noteUnitsAbove(text []byte) {
	if l.units != nil || l.score[fitting] == 0 || l.headerAt == 0 {
		return
	}
	l.noteUnits(text[bytes.LastIndexByte(text[:l.headerAt-1], '\n')+1 : l.headerAt])
	if len(l.units) != len(l.headers) || l.delimiter == ' ' || !slices.ContainsFunc(l.units, func(unit string) bool { return hasWord(unit, plainUnits) }) {
		l.units = nil
	}
}

// widenOverClock gives empty headers to the clock, and any AM or PM, that share one heading with a date.
func (l *layout) widenOverClock(cells [][]byte) {
	extra := len(cells) - len(l.headers)
	if extra < 1 || extra > 2 || len(cells[len(cells)-1]) == 0 {
		return
	}
	for at := range l.headers {
		isHalf := extra == 1 || isAmong(strings.ToLower(string(cells[at+2])), "am pm")
		if isDate(cells[at]) && isDay(cells[at]) && isTimeOfDay(cells[at+1]) && isHalf {
			if len(l.units) > at {
				l.units = slices.Insert(l.units, at+1, make(headers, extra)...)
			}
			l.headers = slices.Insert(l.headers, at+1, make(headers, extra)...)
			return
		}
	}
}

// isNoUnit is true of any cell with digits, except units such as m/s2 and 1/s.
func isNoUnit(cell []byte) bool {
	digits := 0
	for _, r := range string(cell) {
		if unicode.IsDigit(r) {
			digits++
		}
	}
	return digits > 2 || digits > 0 && !bytes.ContainsFunc(cell, unicode.IsLetter) || isDatum(cell)
}

// nextRecord returns the first record from text[at] on that is not empty or a
// comment, with its bounds. The cells are nil if there is none.
func (d delimiter) nextRecord(text []byte, at int) (cells [][]byte, start, end int) {
	for at < len(text) {
		if length := lineLength(text[at:]); isComment(text[at : at+length]) {
			at += length
			continue
		}
		cells, length, err := d.split(nil, text[at:])
		if err != nil {
			break
		}
		if !allEmpty(cells) {
			return cells, at, at + length
		}
		at += length
	}
	return nil, at, at
}

func allEmpty(cells [][]byte) bool {
	return !slices.ContainsFunc(cells, func(cell []byte) bool { return len(cell) > 0 })
}

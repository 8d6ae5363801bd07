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
	headers   headers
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
func findLayout(text []byte, request Request) (layout, error) {
	delimiters := []delimiter{'\t', ';', '|', ',', ' '}
	at := 0
	if line := bytes.Trim(text[:lineLength(text)], "\"\r\n"); len(line) == len("sep=;") && bytes.HasPrefix(line, []byte("sep=")) && line[4] != '"' {
		delimiters, at = []delimiter{delimiter(line[4])}, lineLength(text)
	}
	wanted := request.wanted()
	var best layout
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
			}
		}
		at += len(line)
	}
	if request.like != nil && firstData != absent && (best.headers == nil || firstData <= best.headerAt) {
		return layout{delimiter: ';', headers: headers{request.like.TimeHeader}, dataAt: firstData}, nil
	}
	switch {
	case len(bytes.TrimSpace(text)) == 0:
		return best, errorAt(0, "the file is empty")
	case best.headers == nil:
		return best, errorAt(0, "there is no header: the table needs a row that names its columns, in its first %d lines", maxPreamble)
	case len(best.headers) > maxColumns:
		return best, errorAt(0, "there are %d columns, and the limit is %d", len(best.headers), maxColumns)
	}
	return best, nil
}

// wanted returns, for each column that must be there, the headers it may have.
func (r *Request) wanted() [][]string {
	var wanted [][]string
	for _, column := range r.columns() {
		if !column.Optional {
			wanted = append(wanted, r.names(column))
		}
	}
	if r.By != "" {
		wanted = append(wanted, []string{r.By})
	}
	if r.Time != "" {
		wanted = append(wanted, append([]string{r.Time}, strings.Split(r.Time, "+")...))
	}
	return wanted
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
func (d delimiter) tryHeader(text []byte, at int, wanted [][]string) (layout, bool) {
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
	for _, names := range wanted {
		if slices.ContainsFunc(names, func(name string) bool { return guess.headers.matches(name) != nil }) {
			guess.score[matched]++
		}
	}
	if isDatum(cells[0]) && !slices.Contains(slices.Concat(wanted...), guess.headers[0]) ||
		commented && guess.score[matched] < len(wanted) {
		return layout{}, false
	}
	guess.fitRows(text)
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
		if at = end; !slices.ContainsFunc(cells, isNoUnit) {
			continue
		}
		// R leaves its quoted row names without a header.
		if len(cells) == len(l.headers)+1 && bytes.HasPrefix(text[start:], []byte(`"1"`)) {
			l.headers = append(headers{""}, l.headers...)
		}
		if len(cells) == len(l.headers) && (len(cells) > 1 || !bytes.ContainsAny(text[l.headerAt:l.dataAt], ",;\t|")) {
			l.score[fitting] = 1
		}
		l.dataAt = start
		return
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

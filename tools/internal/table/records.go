package table

import (
	"bytes"
	"errors"
)

// delimiter separates the cells of a record. A space means any run of blanks.
type delimiter byte

var (
	errOpenQuote  = errors.New("a quote is opened and never closed")
	errStrayQuote = errors.New("text follows a closing quote")
)

func isBlank(c byte) bool { return c == ' ' || c == '\t' || c == '\r' }

func isDigit(c byte) bool { return c-'0' <= 9 }

// isComment also takes the fence round a table that was pasted from Markdown.
func isComment(line []byte) bool {
	line = bytes.TrimLeft(line, " \t")
	if len(line) == 0 {
		return false
	}
	switch line[0] {
	case '#':
		return !bytes.HasPrefix(line, []byte("#N/A")) && !isSpreadsheetError(line)
	case '%':
		return true
	}
	return bytes.HasPrefix(line, []byte("//")) || bytes.HasPrefix(line, []byte("```"))
}

// isSpreadsheetError recognises the start of cells such as #DIV/0! and #NAME?.
func isSpreadsheetError(text []byte) bool {
	rest := bytes.TrimLeft(text[1:], "ABCDEFGHIJKLMNOPQRSTUVWXYZ/0")
	return len(rest) > 0 && len(rest) < len(text)-1 && (rest[0] == '!' || rest[0] == '?')
}

// split appends the trimmed cells of the first record of text, which ends in a
// line feed, and returns the record's length.
func (d delimiter) split(cells [][]byte, text []byte) ([][]byte, int, error) {
	at := 0
	for {
		at = d.skipBlanks(text, at)
		if d == ' ' && text[at] == '\n' {
			return cells, at + 1, nil
		}
		var cell []byte
		if text[at] == '"' {
			var closed bool
			if cell, at, closed = unquote(text, at); !closed {
				return cells, 0, errOpenQuote
			}
			if at = d.skipBlanks(text, at); d != ' ' && text[at] != byte(d) && text[at] != '\n' {
				return cells, 0, errStrayQuote
			}
		} else {
			start := at
			for text[at] != byte(d) && text[at] != '\n' && (d != ' ' || text[at] != '\t') {
				at++
			}
			cell = text[start:at]
		}
		cells = append(cells, bytes.TrimSpace(cell))
		if text[at] == '\n' {
			return cells, at + 1, nil
		}
		if d != ' ' {
			at++
		}
	}
}

func (d delimiter) skipBlanks(text []byte, at int) int {
	for isBlank(text[at]) && (d != '\t' || text[at] != '\t') {
		at++
	}
	return at
}

// unquote returns the cell whose opening quote is at text[at], and where it ends.
func unquote(text []byte, at int) (cell []byte, end int, closed bool) {
	doubled := false
	for end = at + 1; ; end++ {
		next := bytes.IndexByte(text[end:], '"')
		if next < 0 {
			return nil, 0, false
		}
		if end += next + 1; text[end] != '"' {
			break
		}
		doubled = true
	}
	cell = text[at+1 : end-1]
	if doubled {
		cell = bytes.ReplaceAll(cell, []byte(`""`), []byte(`"`))
	}
	return cell, end, true
}

// lineLength returns the length of the first line of text with its line feed.
func lineLength(text []byte) int { return bytes.IndexByte(text, '\n') + 1 }

func countLines(text []byte) int { return bytes.Count(text, []byte{'\n'}) }

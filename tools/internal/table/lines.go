package table

import (
	"bufio"
	"bytes"
	"errors"
	"io"
)

// lineReader reads the lines of a format that has a record on each.
type lineReader struct {
	scanner *bufio.Scanner
	// line is the number of the last one read.
	line int
}

func newLineReader(r io.Reader) *lineReader {
	scanner := bufio.NewScanner(r)
	scanner.Buffer(nil, maxRecordBytes)
	return &lineReader{scanner: scanner}
}

// next returns the next line that is not empty, which the call after it overwrites, or io.EOF.
func (l *lineReader) next() ([]byte, error) {
	for l.scanner.Scan() {
		if l.line++; len(bytes.TrimSpace(l.scanner.Bytes())) > 0 {
			return bytes.TrimSpace(l.scanner.Bytes()), nil
		}
	}
	switch err := l.scanner.Err(); {
	case errors.Is(err, bufio.ErrTooLong):
		return nil, errorAt(l.line+1, "the line is longer than the limit of %d bytes", maxRecordBytes)
	case err != nil:
		return nil, err
	}
	return nil, io.EOF
}

package table

import (
	"bytes"
	"io"
	"math"
	"runtime"
	"strings"
	"sync"

	"github.com/bucy-go/bucy/internal/parallel"
)

// cellsPerBatch is the amount that one core formats at a time. Its text stays
// in that core's cache until it is written.
const cellsPerBatch = 1 << 14

// csvEncoder writes comma-separated text, formatting on all cores.
type csvEncoder struct {
	w       io.Writer
	started bool
	buffers [][]byte
}

func (e *csvEncoder) close() error { return nil }

func (e *csvEncoder) write(rows int, fields []Field) error {
	if !e.started {
		e.started = true
		var header []byte
		for _, field := range fields {
			header = append(appendText(header, []byte(field.Name)), ',')
		}
		if _, err := e.w.Write(endRow(header)); err != nil {
			return err
		}
	}
	batchRows := max(cellsPerBatch/max(len(fields), 1), 1)
	batches := (rows + batchRows - 1) / batchRows
	workers := min(batches, runtime.GOMAXPROCS(0))
	for len(e.buffers) < workers {
		e.buffers = append(e.buffers, nil)
	}
	if workers == 0 {
		return nil
	}
	// The turn to write goes round the workers, and carries the first error.
	turns := make([]chan error, workers)
	for i := range turns {
		turns[i] = make(chan error, 1)
	}
	turns[0] <- nil
	var running sync.WaitGroup
	var failure error
	for i := range workers {
		running.Go(func() {
			for batch := i; batch < batches; batch += workers {
				fault := parallel.Guard(func() error {
					e.buffers[i] = appendRows(e.buffers[i][:0], fields, batch*batchRows, min(rows, (batch+1)*batchRows))
					return nil
				})
				err := <-turns[i]
				if err == nil {
					if err = fault; err == nil {
						_, err = e.w.Write(e.buffers[i])
					}
					failure = err
				}
				if turns[(i+1)%workers] <- err; err != nil {
					return
				}
			}
		})
	}
	running.Wait()
	return failure
}

func appendRows(dst []byte, fields []Field, first, end int) []byte {
	for row := first; row < end; row++ {
		for j := range fields {
			if field := &fields[j]; field.Text != nil {
				dst = appendText(dst, field.text(row))
			} else if value := field.number(row); !math.IsNaN(value) {
				dst = appendFloat(dst, value)
			}
			dst = append(dst, ',')
		}
		dst = endRow(dst)
	}
	return dst
}

// endRow replaces the last comma.
func endRow(row []byte) []byte { return append(row[:max(len(row)-1, 0)], '\n') }

// special marks the characters that make a cell of text need a closer look.
var special = [256]bool{',': true, '"': true, '\n': true, '\r': true, ';': true, '\t': true}

// appendText writes a cell so that it reads back as one cell, and so that a
// spreadsheet does not run it.
func appendText(dst, text []byte) []byte {
	plain := len(text) == 0 || isDigit(text[0]) || !isFormula(text) && text[0] != '#' && text[0] != '%'
	for _, c := range text {
		if special[c] {
			plain = false
		}
	}
	if plain {
		return append(dst, text...)
	}
	dst = append(dst, '"')
	for i, c := range text {
		// A spreadsheet set to another delimiter starts a cell after that one.
		if (i == 0 || special[text[i-1]]) && isFormula(text[i:]) {
			dst = append(dst, '\'')
		}
		if dst = append(dst, c); c == '"' {
			dst = append(dst, '"')
		}
	}
	return append(dst, '"')
}

func isFormula(text []byte) bool {
	text = bytes.TrimLeft(text, " \t\r\n")
	if len(text) == 0 || strings.IndexByte("=+-@", text[0]) < 0 {
		return false
	}
	_, length := scanDecimal(text, '.')
	return length < len(text)
}

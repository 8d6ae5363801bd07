package table

import (
	"errors"
	"io"
	"math"
)

// sampleRows is the number of rows from which a streamed file's spelling of
// times is found.
const sampleRows = 1 << 16

// source is a file format's first stage of reading.
type source interface {
	// fill adds rows to the sheet until it has maxRows or the file ends.
	fill(s *sheet, maxRows int) error
}

// Reader reads a file in chunks, as often as needed.
type Reader struct {
	request Request
	input   input
	source  source
	sheet   sheet
}

// Read reads a whole file, whose format is found from its contents. The path
// "-" means standard input. Every error is an *Error.
func Read(path string, request Request) (*Table, error) {
	if frame := request.Frames[path]; frame != nil {
		return readFrame(path, frame, request)
	}
	r, err := start(path, request, math.MaxInt, false)
	if err != nil {
		return nil, err
	}
	t := r.sheet.table
	t.Notes = r.sheet.notes.take()
	return t, r.fault(r.Close())
}

// Open is like Read, but leaves the rows to Next. A pipe is first copied to a
// temporary file.
func Open(path string, request Request) (*Reader, error) {
	if request.Frames[path] != nil {
		return nil, &Error{File: path, Reason: "--memory is for a file, and these rows are in memory already"}
	}
	r, err := start(path, request, sampleRows, true)
	if err != nil {
		return nil, err
	}
	if err := r.Rewind(); err != nil {
		return nil, errors.Join(err, r.Close())
	}
	return r, nil
}

// start opens a file and reads its first rows, which settle the clock.
func start(path string, request Request, rows int, onDisk bool) (*Reader, error) {
	r := &Reader{request: request, input: input{onDisk: onDisk}}
	r.sheet.table = &Table{
		Name: path, valueWidth: len(request.Values), inputWidth: len(request.Inputs), lineOf: r.sheet.lines.line,
	}
	if path == "-" {
		r.sheet.table.Name = "standard input"
	}
	if err := r.readFirst(path, rows); err != nil {
		_ = r.Close() // the first error is the one to report
		return nil, r.fault(err)
	}
	return r, nil
}

func (r *Reader) readFirst(path string, rows int) error {
	if err := r.input.open(path, r.request.Stdin); err != nil {
		return err
	}
	if err := r.Rewind(); err != nil {
		return err
	}
	if err := r.source.fill(&r.sheet, rows); err != nil {
		return err
	}
	r.sheet.finish()
	t := r.sheet.table
	if t.Rows() == 0 {
		return errorAt(0, "there are no rows of data")
	}
	clock, err := newClock(&r.sheet, r.request)
	if err != nil {
		return err
	}
	t.Clock = clock
	r.sheet.describe()
	return clock.convert(t)
}

// Next returns the next maxRows rows, or fewer at the end of the file, and then
// io.EOF. The table's memory is reused by the next call. A note comes only once.
func (r *Reader) Next(maxRows int) (*Table, error) {
	r.sheet.reset()
	if err := r.source.fill(&r.sheet, max(maxRows, 1)); err != nil {
		return nil, r.fault(err)
	}
	t := r.sheet.table
	if t.Rows() == 0 {
		return nil, io.EOF
	}
	r.sheet.finish()
	if err := t.Clock.convert(t); err != nil {
		return nil, err
	}
	t.Notes = r.sheet.notes.take()
	return t, nil
}

// Rewind goes back to the first row.
func (r *Reader) Rewind() (err error) {
	r.source, err = r.newSource()
	return r.fault(err)
}

// Progress returns how much of the file has been read, and its size, in bytes.
func (r *Reader) Progress() (done, total int64) { return r.input.position(), r.input.data.Size() }

// Close closes the file and removes any temporary copy of it.
func (r *Reader) Close() error { return r.input.close() }

func (r *Reader) fault(err error) error { return r.sheet.table.fault(err) }

package table

import (
	"compress/gzip"
	"io"
	"path/filepath"
	"strings"
)

// Field is a column to be written: either Numbers or Text.
type Field struct {
	Name string
	// Numbers has row i at index i*Stride. A Stride of 0 means 1. NaN is
	// written as a missing cell.
	Numbers []float64
	Stride  int
	Text    *Texts
	// Clock is set if the Text is of times.
	Clock *Clock
	// Rows, if set, says which row of the column each row of the output shows.
	Rows []int
}

func (f *Field) number(row int) float64 {
	if f.Rows != nil {
		row = f.Rows[row]
	}
	return f.Numbers[row*max(f.Stride, 1)]
}

func (f *Field) text(row int) []byte {
	if f.Rows != nil {
		row = f.Rows[row]
	}
	return f.Text.bytes(row)
}

// TimeField returns the time column as it was typed.
func (t *Table) TimeField() Field {
	return Field{Name: t.TimeHeader, Text: &t.TimeText, Clock: t.Clock}
}

// GroupField returns the column by which the table was read. Its Rows are set.
func (t *Table) GroupField() Field {
	return Field{Name: t.ByHeader, Text: &t.GroupNames, Rows: t.Groups}
}

// NumberFields returns the columns of a flat, row-major table.
func NumberFields(names []string, flat []float64) []Field {
	fields := make([]Field, len(names))
	for j, name := range names {
		fields[j] = Field{Name: name, Numbers: flat[min(j, len(flat)):], Stride: len(names)}
	}
	return fields
}

// encoder writes one format.
type encoder interface {
	write(rows int, fields []Field) error
	close() error
}

// Writer writes a table in one or more chunks. A nil one writes nothing.
type Writer struct {
	encoder encoder
	zipper  *gzip.Writer
}

// extension returns the extension that names a path's format, and whether .gz follows it.
func extension(path string) (string, bool) {
	name, zipped := strings.CutSuffix(strings.ToLower(path), ".gz")
	return filepath.Ext(name), zipped
}

// IsGPX reports whether a Writer for the path writes GPX.
func IsGPX(path string) bool {
	ext, _ := extension(path)
	return ext == ".gpx"
}

// NewWriter returns a writer of the format that the path's extension names:
// .parquet, .gpx, or else CSV. A further .gz compresses it.
func NewWriter(w io.Writer, path string) *Writer {
	writer := &Writer{}
	ext, zipped := extension(path)
	if zipped {
		writer.zipper, _ = gzip.NewWriterLevel(w, gzip.BestSpeed) // the level is valid
		w = writer.zipper
	}
	switch ext {
	case ".parquet", ".pq":
		writer.encoder = &parquetEncoder{w: w}
	case ".gpx":
		writer.encoder = newGPXEncoder(w)
	default:
		writer.encoder = &csvEncoder{w: w}
	}
	return writer
}

// Write adds rows. Every call must have the same columns.
func (w *Writer) Write(rows int, fields []Field) error {
	if w == nil {
		return nil
	}
	return w.encoder.write(rows, fields)
}

// Close ends the table. It does not close the writer beneath.
func (w *Writer) Close() error {
	if w == nil {
		return nil
	}
	if err := w.encoder.close(); err != nil || w.zipper == nil {
		return err
	}
	return w.zipper.Close()
}

// WriteFile writes a whole table to path, or to stdout if that is empty or "-".
func WriteFile(path string, stdout io.Writer, rows int, fields []Field) error {
	file, err := Create(path, stdout)
	if err != nil {
		return err
	}
	defer file.Abort()
	w := NewWriter(file, path)
	if err := w.Write(rows, fields); err != nil {
		return err
	}
	if err := w.Close(); err != nil {
		return err
	}
	return file.Commit()
}

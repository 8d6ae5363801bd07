package table

import (
	"errors"
	"fmt"
	"io"
	"math"
	"sort"
)

// The limits of the readers. Past one, reading stops with an error.
const (
	maxRecordBytes = 1 << 20
	maxColumns     = 16384
	// maxPreamble is the number of lines in which the header is sought.
	maxPreamble = 200
	// maxNewRows is the most rows that Every makes.
	maxNewRows = 50_000_000
)

// Column is a column of numbers to be read.
type Column struct {
	Name string
	// Aliases are tried in order if no header matches Name.
	Aliases []string
	// Like, if set, is given the Words of each header, and finds a column that holds numbers.
	// It comes after the Name and Aliases, or in place of the Name if there are none.
	Like func(words []string) bool
	// Holds, if set, must also accept the header's words and the first cells, which are nil where missing.
	Holds func(words []string, cells [][]byte) bool
	// Optional lets the file lack the column, whose cells are then NaN.
	Optional bool
	// Codes, if set, gives the number of each class that the column may hold, in lower case.
	Codes map[string]float64
}

// Named returns a required column for each name.
func Named(names ...string) []Column {
	columns := make([]Column, len(names))
	for i, name := range names {
		columns[i].Name = name
	}
	return columns
}

// Request says what to read from a file. Empty settings are found from the file.
type Request struct {
	// Values and Inputs are the columns of the Table's fields of those names.
	Values, Inputs []Column
	// Headers maps a column's name to its header in the file, or to its number from 1.
	Headers map[string]string
	// Time is the header of the time column, or those of several joined by +.
	Time string
	// TimeFormat is described by TimeFormatHelp.
	TimeFormat string
	// By is the header of the column that says which series a row is of.
	By string
	// Decimal is "point" or "comma".
	Decimal string
	// Encoding names a character encoding, as in "windows-1251".
	Encoding string
	// Missing has further codes for a missing cell, each alone or as NAME=CODE.
	Missing []string
	// Sheet names the sheet of a workbook.
	Sheet string
	// TimeUnit is the length in seconds of the unit in which dates are counted.
	// Zero means 1.
	TimeUnit float64
	// Zero is the Clock.Zero of an earlier table from which times are to count.
	Zero string
	// Track says that the file is a recording in real time: numbers are turned
	// into seconds, and each track of a GPX or TCX file is a series.
	Track bool
	// Stdin is read if the path is "-".
	Stdin io.Reader
	// Frames are read in place of the files of their names.
	Frames map[string]*Frame
	// Spelled asks for the TimeText even of a frame whose times have a type.
	Spelled bool

	// plainZero is the number from which plain times count, if not the first.
	plainZero string
	// like is the table to which this file, whose header is optional, adds times.
	like *Table
}

// Table holds the rows of a file. Numbers are flat and row-major, and NaN
// marks a missing cell. The rows are in the file's order, whatever their times.
type Table struct {
	// Name is that of the file, for messages.
	Name string
	// TimeHeader and ByHeader are as typed in the file.
	TimeHeader, ByHeader string
	// Headers has the header of each of the request's Values, then Inputs. It
	// is empty for an optional column that the file lacks.
	Headers []string
	// Units has theirs, from the cells, a row of units or the header.
	Units   []string
	Reading Reading
	// Times counts from the Clock's zero.
	Times []float64
	Clock *Clock
	// TimeText is each row's time as it was typed. It is empty if there is a TypedTime.
	TimeText       Texts
	Values, Inputs []float64
	// Groups has each row's index in GroupNames, which are in order of first
	// appearance. Both are empty unless the table was read by a column.
	Groups     []int
	GroupNames Texts
	// Notes are doubts about the file that the user should see.
	Notes []string

	valueWidth, inputWidth int
	// ascends keeps the answer of Ascends for a frame, whose times never change.
	ascends   bool
	lineOf    func(row int) int
	frame     *Frame
	typedTime *Array
}

// Reading says how a file was read, for the summary.
type Reading struct {
	Format string        `json:"format"`
	Sheet  string        `json:"sheet,omitempty"`
	Time   ColumnReading `json:"time"`
	By     string        `json:"by,omitempty"`
	// Numbers is keyed by the requested names that the file has.
	Numbers map[string]ColumnReading `json:"numbers"`
}

// ColumnReading says where a time or a number came from.
type ColumnReading struct {
	Columns []string `json:"columns"`
	As      string   `json:"read_as"`
	Unit    string   `json:"unit,omitempty"`
	Missing []string `json:"missing,omitempty"`
}

// Rows returns the number of rows.
func (t *Table) Rows() int {
	if t.typedTime != nil {
		return len(t.Times)
	}
	return t.TimeText.Len()
}

// TimeAt returns a row's time as text.
func (t *Table) TimeAt(row int) string {
	if t.typedTime != nil {
		return string(t.typedTime.appendText(nil, t.Line(row)-1))
	}
	return t.TimeText.At(row)
}

// Line returns the line of the file on which a row starts, counting from 1. It
// is the row's number for Parquet, FIT and frames, and 0 for a row that is not from the file.
func (t *Table) Line(row int) int {
	switch {
	case row < 0 || row >= t.Rows() || t.lineOf == nil && t.frame == nil:
		return 0
	case t.lineOf == nil:
		return row + 1
	}
	return t.lineOf(row)
}

// Errorf returns an error at a row's line. A negative row means the whole file.
func (t *Table) Errorf(row int, format string, args ...any) *Error {
	return &Error{File: t.Name, Line: t.Line(row), Reason: fmt.Sprintf(format, args...), inFrame: t.frame != nil}
}

// Place names a row's file and line.
func (t *Table) Place(row int) string { return t.Errorf(row, "").place() }

// fault returns err as an *Error that names the file.
func (t *Table) fault(err error) error {
	if err == nil {
		return nil
	}
	fault, ok := errors.AsType[*Error](err)
	if !ok {
		fault = &Error{Reason: err.Error()}
	}
	fault.File, fault.inFrame = t.Name, t.frame != nil
	return fault
}

// Error is a fault in a file or in the request to read it.
type Error struct {
	File string
	// Line counts from 1, and is 0 for a fault on no line in particular.
	Line   int
	Reason string
	// inFrame shows the line as a row that counts from 0.
	inFrame bool
}

func (e *Error) Error() string {
	if e.File == "" {
		return e.Reason
	}
	return e.place() + ": " + e.Reason
}

func (e *Error) place() string {
	switch {
	case e.Line == 0:
		return e.File
	case e.inFrame:
		return fmt.Sprintf("%s, row %d", e.File, e.Line-1)
	}
	return fmt.Sprintf("%s:%d", e.File, e.Line)
}

// errorAt returns an error whose File the Reader fills in.
func errorAt(line int, format string, args ...any) error {
	return &Error{Line: line, Reason: fmt.Sprintf(format, args...)}
}

// shown quotes a user's text for a message, cut short if it is long.
func shown[T string | []byte](text T) string {
	const most = 60
	if len(text) > most {
		return fmt.Sprintf("%q...", string(text[:most]))
	}
	return fmt.Sprintf("%q", string(text))
}

// lineRuns maps rows to lines, with one entry for each run of adjacent lines.
type lineRuns []lineRun

type lineRun struct{ row, line int }

func (runs *lineRuns) add(row, line int) {
	if n := len(*runs); n > 0 && (*runs)[n-1].line-(*runs)[n-1].row == line-row {
		return
	}
	*runs = append(*runs, lineRun{row, line})
}

func (runs *lineRuns) line(row int) int {
	after := sort.Search(len(*runs), func(i int) bool { return (*runs)[i].row > row })
	run := (*runs)[after-1]
	return run.line + row - run.row
}

func fillMissing(cells []float64) []float64 {
	for i := range cells {
		cells[i] = math.NaN()
	}
	return cells
}

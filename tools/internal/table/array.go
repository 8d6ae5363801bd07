package table

import (
	"bytes"
	"math"
	"strconv"
	"time"
)

// Kind is the type of an Array. The values are those of bucy.h.
type Kind int32

// The kinds. All but the first and the last are counted in Ints.
const (
	Floats Kind = iota
	Integers
	// Timestamps count from 1970 with no zone, and Instants in UTC.
	Timestamps
	Instants
	Durations
	Strings
)

// noTicks marks a missing time, as in NumPy.
const noTicks = math.MinInt64

// Array is a column in another program's memory, or for it.
type Array struct {
	Name string
	Kind Kind
	// Row i is at i*Stride of Floats or Ints. In Bytes it takes up to Stride of them, and zeros pad it.
	Floats       []float64
	Ints         []int64
	Bytes        []byte
	Rows, Stride int
	// PerSecond is the ticks in a second of a time: 1, or a power of 1000 up to 10^9.
	PerSecond int64
	// IsIndex says that the column labels the rows, as in pandas.
	IsIndex bool
}

func (a *Array) isTime() bool { return a.Kind >= Timestamps && a.Kind <= Durations }

func (a *Array) moment(row int) moment {
	ticks := a.Ints[row*a.Stride]
	return momentOf(time.Unix(ticks/a.PerSecond, ticks%a.PerSecond*(1e9/a.PerSecond)))
}

func (a *Array) isMissing(row int) bool {
	return a.Kind == Floats && math.IsNaN(a.Floats[row*a.Stride]) || a.isTime() && a.Ints[row*a.Stride] == noTicks
}

// appendText writes a cell as a text file would have it.
func (a *Array) appendText(dst []byte, row int) []byte {
	at := row * a.Stride
	switch {
	case a.isMissing(row):
		return dst
	case a.Kind == Floats:
		return appendFloat(dst, a.Floats[at])
	case a.Kind == Integers:
		return strconv.AppendInt(dst, a.Ints[at], 10)
	case a.Kind == Strings:
		return append(dst, bytes.TrimSpace(bytes.TrimRight(a.Bytes[at:at+a.Stride], "\x00"))...)
	case a.Kind == Durations:
		return appendScaled(dst, a.moment(row).sinceEpoch(), 9, 0)
	}
	m := a.moment(row)
	if dst = time.Unix(m.seconds, m.nanos).UTC().AppendFormat(dst, "2006-01-02T15:04:05.999999999"); a.Kind == Instants {
		dst = append(dst, 'Z')
	}
	return dst
}

// Take returns the given rows, or the array itself if they are nil.
func (a Array) Take(rows []int) Array {
	if rows == nil {
		return a
	}
	width := 1
	if a.Kind == Strings {
		width = a.Stride
	}
	a.Floats, a.Ints, a.Bytes = gather(a.Floats, a.Stride, width, rows), gather(a.Ints, a.Stride, width, rows), gather(a.Bytes, a.Stride, width, rows)
	a.Rows, a.Stride = len(rows), width
	return a
}

func gather[T float64 | int64 | byte](from []T, stride, width int, rows []int) []T {
	if from == nil {
		return nil
	}
	to := make([]T, len(rows)*width)
	for i, row := range rows {
		copy(to[i*width:][:width], from[row*stride:])
	}
	return to
}

// ArraysOf returns fields as arrays. Numbers stay where they are unless their rows are
// picked, and even then the columns of one flat table stay side by side.
func ArraysOf(rows int, fields []Field) (arrays []Array, err error) {
	var block []float64
	for j := range fields {
		f := &fields[j]
		a := Array{Name: f.Name, Floats: f.Numbers, Rows: rows, Stride: max(f.Stride, 1)}
		switch {
		case f.Text != nil:
			if a, err = f.textArray(rows); err != nil {
				return nil, err
			}
		case f.Rows == nil:
		case j > 0 && a.Stride > 1 && len(fields[j-1].Numbers) > 1 && &fields[j-1].Numbers[1] == &f.Numbers[0]:
			block = block[min(1, len(block)):]
			a.Floats = block
		default:
			block = gather(f.Numbers, a.Stride, a.Stride, f.Rows)
			a.Floats = block
		}
		arrays = append(arrays, a)
	}
	return arrays, nil
}

func (f *Field) textArray(rows int) (Array, error) {
	a := Array{Name: f.Name, Rows: rows, Stride: 1}
	switch c := f.Clock; {
	case c != nil && (c.spelling.elapsed || c.Dates && c.spelling.perSecond == 0):
		return f.timeArray(a)
	case c != nil && timesFitDoubles(f, rows):
		a.Floats = make([]float64, rows)
		for row := range a.Floats {
			a.Floats[row], _ = parsePlain(f.text(row), '.') // which the clock has read
		}
		return a, nil
	}
	for row := range rows {
		a.Stride = max(a.Stride, len(f.text(row)))
	}
	a.Kind, a.Bytes = Strings, make([]byte, rows*a.Stride)
	for row := range rows {
		copy(a.Bytes[row*a.Stride:], f.text(row))
	}
	return a, nil
}

func (f *Field) timeArray(a Array) (Array, error) {
	cell := microsecondCell
	if a.Ints, a.PerSecond = make([]int64, a.Rows), 1e6; !timesFitMicroseconds(f, a.Rows) {
		cell, a.PerSecond = nanosecondCell, 1e9
	}
	switch a.Kind = Timestamps; {
	case f.Clock.spelling.elapsed:
		a.Kind = Durations
	case f.Clock.hasZone():
		a.Kind = Instants
	}
	for row := range a.Ints {
		value, err := cell(f, row)
		if err != nil {
			return a, err
		}
		a.Ints[row] = value.Int64()
	}
	return a, nil
}

package table

import (
	"fmt"
	"io"
	"math"
	"time"

	"github.com/parquet-go/parquet-go"
)

// cellsPerRowGroup bounds the memory that the Parquet writer holds.
const cellsPerRowGroup = 1 << 21

// parquetEncoder writes numbers as optional doubles and dates as timestamps.
type parquetEncoder struct {
	w      io.Writer
	writer *parquet.GenericWriter[any]
	cells  []parquetCell
}

// parquetCell returns a field's value in a row.
type parquetCell func(f *Field, row int) (parquet.Value, error)

// orderedGroup keeps the order of its columns, which parquet.Group sorts.
type orderedGroup struct {
	parquet.Group
	fields []parquet.Field
}

func (g orderedGroup) Fields() []parquet.Field { return g.fields }

func (e *parquetEncoder) start(rows int, fields []Field) error {
	root := orderedGroup{Group: parquet.Group{}}
	for j := range fields {
		name := fields[j].Name
		if root.Group[name] != nil {
			return errorAt(0, "two columns of the output would be named %s, which Parquet does not allow", shown(name))
		}
		node, cell := parquetType(&fields[j], rows)
		root.Group[name] = parquet.Optional(node)
		root.fields = append(root.fields, parquet.Group{name: root.Group[name]}.Fields()...)
		e.cells = append(e.cells, cell)
	}
	e.writer = parquet.NewGenericWriter[any](e.w, parquet.NewSchema("bucy", root), parquet.Compression(&parquet.Snappy))
	return nil
}

func parquetType(f *Field, rows int) (parquet.Node, parquetCell) {
	switch {
	case f.Text == nil:
		return parquet.Leaf(parquet.DoubleType), numberCell
	case f.Clock != nil && f.Clock.Dates:
		inUTC := f.Clock.hasZone()
		// Spark 3 refuses nanoseconds, which also reach only from 1678 to 2262.
		if timesFitMicroseconds(f, rows) {
			return parquet.TimestampAdjusted(parquet.Microsecond, inUTC), microsecondCell
		}
		return parquet.TimestampAdjusted(parquet.Nanosecond, inUTC), nanosecondCell
	case f.Clock != nil && timesFitDoubles(f, rows):
		return parquet.Leaf(parquet.DoubleType), numericTimeCell
	}
	return parquet.String(), func(f *Field, row int) (parquet.Value, error) { return parquet.ByteArrayValue(f.text(row)), nil }
}

func timesFitMicroseconds(f *Field, rows int) bool {
	for row := range rows {
		if at, err := f.Clock.instantOf(f.text(row)); err == nil && at.Nanosecond()%1000 != 0 {
			return false
		}
	}
	return true
}

// timesFitDoubles is false for Unix times with more digits than a double has.
func timesFitDoubles(f *Field, rows int) bool {
	for row := range min(rows, sampleRows) {
		exact, ok := parseWide(f.text(row))
		if !ok {
			return false
		}
		if math.Abs(exact.hi) >= earliestUnix {
			if rounded, _ := parseWide(appendFloat(nil, exact.hi+exact.lo)); math.Abs(exact.minus(rounded)) > 1e-10 {
				return false
			}
		}
	}
	return true
}

func numberCell(f *Field, row int) (parquet.Value, error) {
	if number := f.number(row); !math.IsNaN(number) {
		return parquet.DoubleValue(number), nil
	}
	return parquet.NullValue(), nil
}

func numericTimeCell(f *Field, row int) (parquet.Value, error) {
	number, ok := parsePlain(f.text(row), '.')
	if !ok {
		return parquet.Value{}, fmt.Errorf("the time %s %w", shown(f.text(row)), errNotTime)
	}
	return parquet.DoubleValue(number), nil
}

func microsecondCell(f *Field, row int) (parquet.Value, error) {
	at, err := f.Clock.instantOf(f.text(row))
	if err == nil && at.Nanosecond()%1000 != 0 {
		err = errorAt(0, "the time %s has nanoseconds, and the first chunk's had none; write CSV, or give --memory more", shown(f.text(row)))
	}
	return parquet.Int64Value(at.UnixMicro()), err
}

func nanosecondCell(f *Field, row int) (parquet.Value, error) {
	at, err := f.Clock.instantOf(f.text(row))
	if err == nil && !time.Unix(0, at.UnixNano()).Equal(at) {
		err = errorAt(0, "the time %s is outside the years 1678 to 2262 of a Parquet timestamp; write CSV instead", shown(f.text(row)))
	}
	return parquet.Int64Value(at.UnixNano()), err
}

func (e *parquetEncoder) write(rows int, fields []Field) error {
	if e.writer == nil {
		if err := e.start(rows, fields); err != nil {
			return err
		}
	}
	groupRows := max(cellsPerRowGroup/max(len(fields), 1), 1)
	for first := 0; first < rows; first += groupRows {
		err := inParallel(len(fields), func(j int) error { return e.writeColumn(j, &fields[j], first, min(rows, first+groupRows)) })
		if err != nil {
			return err
		}
		if err := e.writer.Flush(); err != nil {
			return err
		}
	}
	return nil
}

func (e *parquetEncoder) writeColumn(j int, f *Field, first, end int) error {
	values := make([]parquet.Value, 0, min(end-first, 4096))
	for row := first; row < end; row++ {
		value, err := e.cells[j](f, row)
		if err != nil {
			return err
		}
		defined := 1
		if value.IsNull() {
			defined = 0
		}
		if values = append(values, value.Level(0, defined, j)); len(values) == cap(values) || row == end-1 {
			if _, err := e.writer.ColumnWriters()[j].WriteRowValues(values); err != nil {
				return err
			}
			values = values[:0]
		}
	}
	return nil
}

func (e *parquetEncoder) close() error {
	if e.writer == nil {
		return nil
	}
	return e.writer.Close()
}

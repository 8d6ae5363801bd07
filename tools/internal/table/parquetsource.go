package table

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"math/big"
	"strconv"
	"strings"
	"time"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"
)

// parquetSource reads the requested columns of a Parquet file side by side.
type parquetSource struct {
	// columns has the requested numbers, nil where the file lacks one.
	columns         []*parquetColumn
	time, clock, by *parquetColumn
	// row counts the rows read so far, of rows.
	row, rows int64
	input     *input
}

// guarded turns the panics of the Parquet library on damaged files into errors.
func guarded(work func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("%v", cause)
		}
		if _, ours := errors.AsType[*Error](err); err != nil && !ours {
			err = errorAt(0, "the Parquet file is damaged or cut short: %v", err)
		}
	}()
	return work()
}

func newParquetSource(in *input, request Request, s *sheet) (source, error) {
	p := &parquetSource{input: in}
	return p, guarded(func() error { return p.open(request, s) })
}

func (p *parquetSource) open(request Request, s *sheet) error {
	data := p.input.data
	if err := checkFooter(data); err != nil {
		return err
	}
	file, err := parquet.OpenFile(data, data.Size(), parquet.SkipPageIndex(true), parquet.SkipBloomFilters(true), parquet.ReadBufferSize(1<<16))
	if err != nil {
		return err
	}
	var names headers
	for _, path := range file.Schema().Columns() {
		names = append(names, strings.Join(path, "."))
	}
	if len(names) == 0 || len(names) > maxColumns {
		return errorAt(0, "there are %d columns, and there must be from 1 to %d", len(names), maxColumns)
	}
	bound, err := names.bind(request, nil, s)
	if err != nil {
		return err
	}
	column := func(index int) *parquetColumn {
		if index == absent {
			return nil
		}
		leaf, _ := file.Schema().Lookup(file.Schema().Columns()[index]...)
		if leaf.MaxRepetitionLevel > 0 {
			err = errorAt(0, "column %s holds lists, not single values", shown(names[index]))
		}
		c := &parquetColumn{name: names[index], index: index, groups: file.RowGroups()}
		if logical := leaf.Node.Type().LogicalType(); logical != nil {
			c.logical = logical.Value
		}
		return c
	}
	p.time, p.clock, p.by, p.rows = column(bound.time), column(bound.clock), column(bound.by), file.NumRows()
	for _, index := range bound.numbers {
		p.columns = append(p.columns, column(index))
	}
	return err
}

// checkFooter walks the footer without keeping it. The library allocates for a
// list before reading it, so a damaged length could ask for terabytes.
func checkFooter(data *io.SectionReader) error {
	var tail [8]byte
	end := data.Size() - int64(len(tail))
	if _, err := data.ReadAt(tail[:], end); err != nil {
		return err
	}
	length := int64(binary.LittleEndian.Uint32(tail[:]))
	if length > end {
		return errors.New("it has no footer")
	}
	footer := make([]byte, length)
	if _, err := data.ReadAt(footer, end-length); err != nil {
		return err
	}
	return thrift.NewDecoder(new(thrift.CompactProtocol).NewReaderFromBytes(footer)).Decode(&struct{}{})
}

func (p *parquetSource) fill(s *sheet, maxRows int) error {
	const batchRows = 1 << 14
	for s.table.Rows() < maxRows && p.row < p.rows {
		first := s.table.Rows()
		rows := int(min(batchRows, int64(maxRows-first), p.rows-p.row))
		s.resize(first + rows)
		s.lines.add(first, int(p.row)+1)
		err := inParallel(len(p.columns)+1, func(j int) error {
			return guarded(func() error {
				if j == 0 {
					return p.readTexts(s, rows)
				}
				return p.readNumbers(s.table, j-1, first, rows)
			})
		})
		if err != nil {
			return err
		}
		p.row += int64(rows)
	}
	// Reading by offsets does not move the position, which shows progress.
	_, err := p.input.data.Seek(int64(float64(p.row)/float64(max(p.rows, 1))*float64(p.input.data.Size())), io.SeekStart)
	return err
}

func (p *parquetSource) readNumbers(t *Table, j, first, rows int) error {
	c := p.columns[j]
	for i := range rows {
		number := math.NaN()
		if c != nil {
			value, err := c.next()
			if err != nil {
				return err
			}
			if number, err = c.number(value); err != nil {
				return errorAt(int(p.row)+i+1, "column %s: %s %v", shown(c.name), shown(c.appendText(nil, value)), err)
			}
		}
		*t.cell(first+i, j) = number
	}
	return nil
}

func (p *parquetSource) readTexts(s *sheet, rows int) (err error) {
	var text []byte
	for i := range rows {
		if text, err = p.time.appendNext(text[:0]); err != nil {
			return err
		}
		if len(text) == 0 {
			return errorAt(int(p.row)+i+1, "column %s: the row has no time", shown(p.time.name))
		}
		if p.clock != nil {
			if text, err = p.clock.appendNext(append(text, ' ')); err != nil {
				return err
			}
		}
		s.table.TimeText.add(text)
		if p.by != nil {
			if text, err = p.by.appendNext(text[:0]); err != nil {
				return err
			}
			s.addGroup(text)
		}
	}
	return nil
}

// parquetColumn reads one column's values through all row groups.
type parquetColumn struct {
	name    string
	index   int
	logical format.LogicalTypeValue
	// groups are those not yet opened, and unread is the rest of buffer.
	groups         []parquet.RowGroup
	reader         parquet.ColumnChunkValueReader
	buffer, unread []parquet.Value
}

func (c *parquetColumn) next() (parquet.Value, error) {
	for len(c.unread) == 0 {
		if err := c.refill(); err != nil {
			return parquet.Value{}, err
		}
	}
	value := c.unread[0]
	c.unread = c.unread[1:]
	return value, nil
}

func (c *parquetColumn) refill() error {
	if c.reader == nil {
		if len(c.groups) == 0 {
			return io.ErrUnexpectedEOF
		}
		c.reader, c.groups = parquet.NewColumnChunkValueReader(c.groups[0].ColumnChunks()[c.index]), c.groups[1:]
	}
	if c.buffer == nil {
		c.buffer = make([]parquet.Value, 1024)
	}
	n, err := c.reader.ReadValues(c.buffer)
	if c.unread = c.buffer[:n]; err != nil && err != io.EOF {
		return err
	}
	if n > 0 {
		return nil
	}
	err, c.reader = c.reader.Close(), nil
	return err
}

func (c *parquetColumn) appendNext(dst []byte) ([]byte, error) {
	value, err := c.next()
	return c.appendText(dst, value), err
}

func (c *parquetColumn) number(value parquet.Value) (float64, error) {
	switch {
	case value.IsNull():
		return math.NaN(), nil
	case value.Kind() == parquet.Double && !math.IsInf(value.Double(), 0):
		return value.Double(), nil
	case value.Kind() == parquet.Float && !math.IsInf(float64(value.Float()), 0):
		return float64(value.Float()), nil
	}
	var text [40]byte
	return notation{mark: '.'}.parse(c.appendText(text[:0], value))
}

// appendText writes a value as a text file would have it.
func (c *parquetColumn) appendText(dst []byte, value parquet.Value) []byte {
	if value.IsNull() {
		return dst
	}
	switch logical := c.logical.(type) {
	case *format.TimestampType:
		layout := "2006-01-02T15:04:05.999999999"
		if logical.IsAdjustedToUTC {
			layout += "Z07:00"
		}
		return sinceEpoch(value.Int64(), logical.Unit).AppendFormat(dst, layout)
	case *format.TimeType:
		return sinceEpoch(integer(value), logical.Unit).AppendFormat(dst, "15:04:05.999999999")
	case *format.DateType:
		return time.Unix(integer(value)*86400, 0).UTC().AppendFormat(dst, time.DateOnly)
	case *format.DecimalType:
		const mostPlaces = 100
		if places := int(logical.Scale); places >= 0 && places <= mostPlaces {
			return appendScaled(dst, unscaled(value), places, places)
		}
		return fmt.Appendf(dst, "%de%d", unscaled(value), -logical.Scale)
	case *format.IntType:
		if !logical.IsSigned && value.Kind() == parquet.Int32 {
			return strconv.AppendUint(dst, uint64(value.Uint32()), 10)
		} else if !logical.IsSigned {
			return strconv.AppendUint(dst, value.Uint64(), 10)
		}
	}
	switch value.Kind() {
	case parquet.Boolean:
		return strconv.AppendBool(dst, value.Boolean())
	case parquet.Int32, parquet.Int64:
		return strconv.AppendInt(dst, integer(value), 10)
	case parquet.Int96:
		// Spark's timestamps are nanoseconds into a Julian day.
		const julianEpoch = 2440588
		parts := value.Int96()
		return time.Unix((int64(parts[2])-julianEpoch)*86400, int64(parts[1])<<32|int64(parts[0])).UTC().AppendFormat(dst, time.RFC3339Nano)
	case parquet.Float:
		return strconv.AppendFloat(dst, float64(value.Float()), 'f', -1, 32)
	case parquet.Double:
		return appendFloat(dst, value.Double())
	case parquet.FixedLenByteArray:
		return fmt.Appendf(dst, "%#x", value.ByteArray())
	}
	return append(dst, value.ByteArray()...)
}

func integer(value parquet.Value) int64 {
	if value.Kind() == parquet.Int32 {
		return int64(value.Int32())
	}
	return value.Int64()
}

// unscaled returns the digits of a decimal, which may be in two's complement bytes.
func unscaled(value parquet.Value) *big.Int {
	if value.Kind() == parquet.Int32 || value.Kind() == parquet.Int64 {
		return big.NewInt(integer(value))
	}
	raw := value.ByteArray()
	n := new(big.Int).SetBytes(raw)
	if len(raw) > 0 && raw[0] >= 0x80 {
		n.Sub(n, new(big.Int).Lsh(big.NewInt(1), uint(8*len(raw))))
	}
	return n
}

func sinceEpoch(count int64, unit format.TimeUnit) time.Time {
	switch unit.Value.(type) {
	case *format.MilliSeconds:
		return time.UnixMilli(count).UTC()
	case *format.MicroSeconds:
		return time.UnixMicro(count).UTC()
	}
	return time.Unix(0, count).UTC()
}

package table

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"
)

// parquetSource reads the requested columns of a Parquet file, or of a folder's parts, side by side.
type parquetSource struct {
	cellReader
	schema *parquet.Schema
	// leaves has the file's own word on each column, since the schema drops the types that it does not know.
	leaves []format.SchemaElement
	groups []parquet.RowGroup
	hints  parquetHints
	// values and hemispheres have an entry for each of numbers, and labels one
	// for each header. They are nil where nothing is read.
	values, hemispheres, labels []*parquetColumn
	// row counts the rows read so far, of rows.
	row, rows int64
	input     *input
}

// guarded turns the panics of a library on a damaged file into errors.
func guarded(what string, work func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("%v", cause)
		}
		if _, ours := errors.AsType[*Error](err); err != nil && !ours {
			err = errorAt(0, "the %s is damaged or cut short: %v", what, err)
		}
	}()
	return work()
}

const parquetFile = "Parquet file"

func newParquetSource(in *input, request Request, s *sheet) (source, error) {
	p := &parquetSource{input: in}
	s.table.Reading.Format = "Parquet"
	return p, guarded(parquetFile, func() error {
		parts := in.parts
		if parts == nil {
			parts = []*io.SectionReader{in.data}
		}
		for _, part := range parts {
			if err := p.addPart(part); err != nil {
				return err
			}
		}
		return p.bind(request, s)
	})
}

func (p *parquetSource) addPart(data *io.SectionReader) error {
	if err := checkFooter(data); err != nil {
		return err
	}
	file, err := parquet.OpenFile(data, data.Size(), parquet.SkipPageIndex(true), parquet.SkipBloomFilters(true), parquet.ReadBufferSize(1<<16))
	if err != nil {
		return err
	}
	for _, group := range file.Metadata().RowGroups {
		for _, column := range group.Columns {
			if codec := column.MetaData.Codec; codec == format.Lz4 || codec == format.LZO {
				return errorAt(0, "the Parquet file uses the old %s compression, which is not read; write it with snappy, zstd, gzip or lz4_raw", strings.ToLower(codec.String()))
			}
		}
	}
	if p.schema == nil {
		p.schema, p.hints = file.Schema(), hintsOf(file)
		p.leaves = slices.DeleteFunc(slices.Clone(file.Metadata().Schema), func(e format.SchemaElement) bool { return !e.Type.Valid })
	} else if p.hints.counter = nil; !parquet.EqualNodes(p.schema, file.Schema()) {
		return errorAt(0, "the Parquet files in the folder do not all have the same columns")
	}
	p.groups, p.rows = append(p.groups, file.RowGroups()...), p.rows+file.NumRows()
	return nil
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

// column returns a reader of a column from its first row.
func (p *parquetSource) column(index int) (*parquetColumn, error) {
	if index == len(p.schema.Columns()) {
		return &parquetColumn{counter: new(*p.hints.counter)}, nil
	}
	leaf, _ := p.schema.Lookup(p.schema.Columns()[index]...)
	c := &parquetColumn{index: index, groups: p.groups, duration: p.hints.durations[p.headers[index]]}
	if logical := leaf.Node.Type().LogicalType(); logical != nil {
		c.logical = logical.Value
	} else if half, ok := p.leaves[index].LogicalType.Value.(*format.Float16Type); ok {
		c.logical = half
	}
	if leaf.MaxRepetitionLevel > 0 {
		return nil, errorAt(0, "column %s holds lists, not single values", shown(p.headers[index]))
	}
	return c, nil
}

func (p *parquetSource) survey() *survey {
	s := &survey{read: p.firstCells}
	for _, path := range p.schema.Columns() {
		name, kind := strings.Join(path, "."), asWritten
		if leaf, _ := p.schema.Lookup(path...); p.hints.durations[name] > 0 {
			kind = durationType
		} else if k := leaf.Node.Type().Kind(); k == parquet.Float || k == parquet.Double {
			kind = floatType
		}
		if slices.Contains(p.hints.index, name) {
			s.index = append(s.index, len(s.headers))
		}
		s.headers, s.types = append(s.headers, name), append(s.types, kind)
	}
	if c := p.hints.counter; c != nil {
		s.index, s.headers = append(s.index, len(s.headers)), append(s.headers, c.Name)
	}
	return s
}

// firstCells leaves a fault for the reading of the rows to meet again, if the column is used.
func (p *parquetSource) firstCells(index int) [][]byte {
	cells := make([][]byte, min(p.rows, surveyRows))
	c, err := p.column(index)
	for row := 0; row < len(cells) && err == nil; row++ {
		cells[row], err = c.appendNext(nil)
	}
	return cells
}

func (p *parquetSource) bind(request Request, s *sheet) (err error) {
	found := p.survey()
	if p.headers = found.headers; len(p.headers) == 0 || len(p.headers) > maxColumns {
		return errorAt(0, "there are %d columns, and there must be from 1 to %d", len(p.headers), maxColumns)
	}
	if p.binding, err = found.bind(request, s); err != nil {
		return err
	}
	open := func(index int) (c *parquetColumn) {
		if index != absent && err == nil {
			c, err = p.column(index)
		}
		return c
	}
	p.labels = make([]*parquetColumn, len(p.headers))
	for _, part := range p.time.parts {
		p.labels[part.column] = open(part.column)
	}
	if p.by != absent {
		p.labels[p.by] = open(p.by)
	}
	for _, c := range p.numbers {
		p.values, p.hemispheres = append(p.values, open(c.index)), append(p.hemispheres, nil)
		if c.angle != nil {
			p.hemispheres[len(p.values)-1] = open(c.angle.hemisphere)
		}
	}
	return err
}

func (p *parquetSource) fill(s *sheet, maxRows int) error {
	const batchRows = 1 << 14
	for s.table.Rows() < maxRows && p.row < p.rows {
		first := s.table.Rows()
		rows := int(min(batchRows, int64(maxRows-first), p.rows-p.row))
		s.resize(first + rows)
		s.lines.add(first, int(p.row)+1)
		err := inParallel(len(p.values)+1, func(j int) error {
			return guarded(parquetFile, func() error {
				if j == 0 {
					return p.readLabels(s, rows)
				}
				return p.readValues(s.table, j-1, first, rows)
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

func (p *parquetSource) readValues(t *Table, j, first, rows int) error {
	c, reader := p.values[j], &p.numbers[j]
	var text, hemisphere []byte
	for i := range rows {
		if c == nil {
			*t.cell(first+i, j) = math.NaN()
			continue
		}
		value, err := c.next()
		if err == nil && p.hemispheres[j] != nil {
			hemisphere, err = p.hemispheres[j].appendNext(hemisphere[:0])
		}
		number, ok := c.float(value)
		if err == nil && (!ok || !reader.isPlain()) {
			text = c.appendText(text[:0], value)
			number, err = reader.readCell(bytes.TrimSpace(text), hemisphere, int(p.row)+i+1)
		}
		if err != nil {
			return err
		}
		*t.cell(first+i, j) = number
	}
	return nil
}

func (p *parquetSource) readLabels(s *sheet, rows int) (err error) {
	cells := make([][]byte, len(p.labels))
	var used []int
	for index, c := range p.labels {
		if c != nil {
			used = append(used, index)
		}
	}
	for i := range rows {
		for _, index := range used {
			if cells[index], err = p.labels[index].appendNext(cells[index][:0]); err != nil {
				return err
			}
		}
		when, err := p.timeText(cells, int(p.row)+i+1)
		if err != nil {
			return err
		}
		if len(when) == 0 {
			return p.noTime(int(p.row) + i + 1)
		}
		s.table.TimeText.add(when)
		if p.by != absent {
			s.addGroup(cells[p.by])
		}
	}
	return nil
}

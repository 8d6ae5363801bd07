package table

import (
	"math"
	"slices"
	"unsafe"
)

// Frame is a table in memory. It is only read, and a Table may share its numbers.
type Frame struct {
	Columns []Array
	// Spare is memory that the reader may use for the measurements, and which it replaces if that is too small.
	Spare []float64
	// Short is set to the columns that the reader needed, and which lack some rows.
	Short []int
}

// frameReader reads a Frame.
type frameReader struct {
	*Frame
	cellReader
	sheet sheet
	rows  int
}

func readFrame(name string, frame *Frame, request Request) (*Table, error) {
	t := &Table{Name: name, valueWidth: len(request.Values), inputWidth: len(request.Inputs), frame: frame}
	r := &frameReader{Frame: frame, sheet: sheet{table: t}, rows: frame.rows()}
	if err := r.read(request); err != nil {
		return nil, t.fault(err)
	}
	t.Notes = r.sheet.notes.take()
	return t, nil
}

func (r *frameReader) read(request Request) (err error) {
	s := r.survey()
	if r.rows == 0 {
		return errorAt(0, "there are no rows of data")
	}
	if r.binding, err = s.bind(request, &r.sheet); err != nil {
		return err
	}
	if err := r.checkLengths(); err != nil {
		return err
	}
	if err := r.readTimes(request); err != nil {
		return err
	}
	t := r.sheet.table
	// A track's numbers are converted where they lie.
	mayShare := !request.Track && len(request.Missing) == 0
	if t.Values, err = r.readTable(r.numbers[:t.valueWidth], mayShare, &r.Spare); err != nil {
		return err
	}
	if t.Inputs, err = r.readTable(r.numbers[t.valueWidth:], mayShare, new([]float64)); err != nil {
		return err
	}
	r.readGroups()
	r.sheet.finish()
	r.sheet.describe()
	t.Reading.Format = "frame"
	return nil
}

func (r *frameReader) survey() *survey {
	s := &survey{}
	for i, a := range r.Columns {
		s.headers, s.types = append(s.headers, a.Name), append(s.types, map[Kind]columnType{Floats: floatType, Durations: durationType}[a.Kind])
		if a.IsIndex {
			s.index = append(s.index, i)
		}
	}
	s.read = func(column int) [][]byte {
		a, cells := &r.Columns[column], make([][]byte, min(r.rows, surveyRows))
		text := make([]byte, 0, 32*len(cells))
		for row := range min(len(cells), a.Rows) {
			start := len(text)
			text = a.appendText(text, row)
			cells[row] = text[start:len(text):len(text)]
		}
		return cells
	}
	r.headers = s.headers
	return s
}

// checkLengths lets a column that is not used be short, so that a caller need convert only its first rows.
func (r *frameReader) checkLengths() error {
	used := []int{r.by}
	for _, part := range r.time.parts {
		used = append(used, part.column)
	}
	for _, c := range r.numbers {
		if used = append(used, c.index); c.angle != nil {
			used = append(used, c.angle.hemisphere)
		}
	}
	for _, column := range used {
		if column != absent && r.Columns[column].Rows != r.rows {
			r.Short = append(r.Short, column)
		}
	}
	if len(r.Short) > 0 {
		a := &r.Columns[r.Short[0]]
		return errorAt(0, "column %s has %d rows, and another has %d", shown(a.Name), a.Rows, r.rows)
	}
	return nil
}

// spell adds the text of the times up to a row.
func (r *frameReader) spell(end int) error {
	t, cells := r.sheet.table, make([][]byte, len(r.Columns))
	for row := t.TimeText.Len(); row < end; row++ {
		for _, part := range r.time.parts {
			cells[part.column] = r.Columns[part.column].appendText(cells[part.column][:0], row)
		}
		when, err := r.timeText(cells, row+1)
		if err != nil {
			return err
		}
		if isMissing(when) {
			return r.noTime(row + 1)
		}
		t.TimeText.add(when)
	}
	return nil
}

// readTimes finds the clock from text, as for a file. Times that have a type then need none.
func (r *frameReader) readTimes(request Request) (err error) {
	t, a := r.sheet.table, &r.Columns[r.time.lead()]
	typed := !request.Spelled && !r.time.isJoined() && a.Kind != Strings
	const enough = 40 // for the clock to tell dates from numbers
	sample := r.rows
	if typed {
		sample = min(sample, enough)
	}
	if err := r.spell(sample); err != nil {
		return err
	}
	// Unless they are far from 0, floats are as good where they lie as counted from the first.
	const far = 1000
	if typed && a.Kind == Floats && a.Stride == 1 && request.Zero == "" && math.Abs(a.Floats[0]) <= far*math.Abs(a.Floats[r.rows-1]-a.Floats[0]) {
		request.plainZero = "0"
	}
	if t.Clock, err = newClock(&r.sheet, request); err != nil {
		return err
	}
	if !typed || t.Clock.Plain() == a.isTime() || a.isTime() && request.TimeFormat != "" {
		if err := r.spell(r.rows); err != nil {
			return err
		}
		return t.Clock.convert(t)
	}
	t.TimeText, t.typedTime = Texts{}, a
	return r.convertTimes(a, t)
}

func (r *frameReader) convertTimes(a *Array, t *Table) error {
	c, shared := t.Clock, a.Kind == Floats && a.Stride == 1 && t.Clock.number == wide{}
	if shared {
		t.Times = a.Floats[:r.rows:r.rows]
	} else {
		t.Times = make([]float64, r.rows)
	}
	if shared && t.Ascends() && !math.IsInf(t.Times[r.rows-1]-t.Times[0], 0) {
		return nil
	}
	return inShares(r.rows, func(first, end int) error {
		for row := first; row < end && !shared; row++ {
			switch at := row * a.Stride; {
			case a.isMissing(row):
				t.Times[row] = math.NaN()
			case a.Kind == Floats:
				t.Times[row] = wide{hi: a.Floats[at]}.minus(c.number)
			case a.Kind == Integers:
				const low = 1<<32 - 1
				t.Times[row] = wide{float64(a.Ints[at] &^ low), float64(a.Ints[at] & low)}.minus(c.number)
			default:
				t.Times[row] = c.since(a.moment(row))
			}
		}
		if row := slices.IndexFunc(t.Times[first:end], func(x float64) bool { return !(math.Abs(x) <= math.MaxFloat64) }); row >= 0 {
			return r.noTime(first + row + 1)
		}
		return nil
	})
}

// readTable returns some columns as a row-major table, which is the frame's own memory if it already is one.
func (r *frameReader) readTable(columns []numberColumn, mayShare bool, spare *[]float64) ([]float64, error) {
	width := len(columns)
	if width == 0 {
		return nil, nil
	}
	if table := r.flatTable(columns); table != nil && mayShare {
		return table, nil
	}
	if cap(*spare) < r.rows*width {
		*spare = make([]float64, r.rows*width)
	}
	table := (*spare)[:r.rows*width]
	return table, inShares(r.rows, func(first, end int) error {
		for j := range columns {
			if err := r.readColumn(&columns[j], table[first*width+j:], width, first, end); err != nil {
				return err
			}
		}
		return nil
	})
}

func (r *frameReader) flatTable(columns []numberColumn) []float64 {
	var first []float64
	for j, c := range columns {
		if c.index == absent || !c.isPlain() {
			return nil
		}
		a := &r.Columns[c.index]
		if j == 0 {
			first = a.Floats
		}
		if a.Kind != Floats || a.Stride != len(columns) || uintptr(unsafe.Pointer(&a.Floats[0]))-uintptr(unsafe.Pointer(&first[0])) != uintptr(j)*unsafe.Sizeof(first[0]) {
			return nil
		}
	}
	// Each of these numbers belongs to one of the columns.
	return unsafe.Slice(&first[0], r.rows*len(columns))
}

func (r *frameReader) readColumn(c *numberColumn, dst []float64, width, first, end int) (err error) {
	if c.index == absent {
		for row := range end - first {
			dst[row*width] = math.NaN()
		}
		return nil
	}
	switch a := &r.Columns[c.index]; {
	case a.Kind == Floats && c.isPlain() && a.Stride == 1:
		for row, x := range a.Floats[first:end] {
			dst[row*width] = x
		}
	case a.Kind == Floats && c.isPlain():
		for row, from, stride := 0, a.Floats[first*a.Stride:], a.Stride; row < end-first; row++ {
			dst[row*width] = from[row*stride]
		}
	case a.Kind == Integers && c.isPlain():
		for row := range end - first {
			dst[row*width] = float64(a.Ints[(first+row)*a.Stride])
		}
	default:
		var cell, hemisphere []byte
		for row := first; row < end && err == nil; row++ {
			if cell = a.appendText(cell[:0], row); c.angle != nil && c.angle.hemisphere != absent {
				hemisphere = r.Columns[c.angle.hemisphere].appendText(hemisphere[:0], row)
			}
			dst[(row-first)*width], err = c.readCell(cell, hemisphere, row+1)
		}
	}
	return err
}

func (r *frameReader) readGroups() {
	if r.by == absent {
		return
	}
	a, t := &r.Columns[r.by], r.sheet.table
	t.Groups = make([]int, 0, r.rows)
	var name []byte
	for row := range r.rows {
		if row > 0 && a.Ints != nil && a.Ints[row*a.Stride] == a.Ints[(row-1)*a.Stride] {
			t.Groups = append(t.Groups, t.Groups[row-1])
			continue
		}
		name = a.appendText(name[:0], row)
		r.sheet.addGroup(name)
	}
}

// FrameRows returns the row of the frame behind each of the given rows of a table that
// was read from one, or behind all if those are nil. It is nil if they are the frame's own, in order.
func (t *Table) FrameRows(rows []int) []int {
	if rows == nil && t.lineOf == nil {
		return nil
	}
	origins := slices.Clone(orIdentity(rows, t.Rows()))
	same := len(origins) == t.frame.rows()
	for i, row := range origins {
		origins[i] = t.Line(row) - 1
		same = same && origins[i] == i
	}
	if same {
		return nil
	}
	return origins
}

func (f *Frame) rows() (rows int) {
	for _, a := range f.Columns {
		rows = max(rows, a.Rows)
	}
	return rows
}

// IsFrame reports whether the table was read from a Frame.
func (t *Table) IsFrame() bool { return t.frame != nil }

// TypedTime returns the frame's column of times if they have no text, and otherwise nil.
func (t *Table) TypedTime() *Array { return t.typedTime }

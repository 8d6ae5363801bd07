package table

import (
	"io"
	"slices"
)

// record is a row of a format that has the same named cells in each. An empty cell is missing.
type record struct {
	cells [][]byte
	line  int
}

// recordFormat is a format that is read one record at a time.
type recordFormat struct {
	name string
	// things is what the format calls its records, and none the error for a file without any.
	things, none string
	headers      headers
	// next returns a record that the caller may keep, or io.EOF.
	next func() (record, error)
}

// recordSource adds the records that have a time to a table.
type recordSource struct {
	format recordFormat
	cells  cellReader
	// ahead has the records that the survey took.
	ahead          []record
	timed, untimed int
}

func newRecordSource(format recordFormat, request Request, s *sheet) (source, error) {
	r := &recordSource{format: format}
	var rows [][][]byte
	for len(r.ahead) < surveyRows {
		next, err := format.next()
		if err == io.EOF {
			break
		} else if err != nil {
			return nil, err
		}
		r.ahead, rows = append(r.ahead, next), append(rows, next.cells)
	}
	if rows == nil {
		return nil, errorAt(0, "%s", format.none)
	}
	if request.Track && request.By == "" && slices.Contains(format.headers, "trkseg") {
		request.By = "track"
	}
	found := survey{headers: format.headers, read: columnsOf(rows)}
	bound, err := found.bind(request, s)
	if err != nil {
		return nil, err
	}
	r.cells = cellReader{binding: bound, headers: format.headers, timeNotation: notation{mark: '.'}}
	s.table.Reading.Format = format.name
	return r, nil
}

func (r *recordSource) take() (next record, err error) {
	if len(r.ahead) == 0 {
		return r.format.next()
	}
	next, r.ahead = r.ahead[0], r.ahead[1:]
	return next, nil
}

func (r *recordSource) fill(s *sheet, maxRows int) error {
	for t := s.table; t.Rows() < maxRows; {
		next, err := r.take()
		if err == io.EOF {
			return r.finish(s)
		} else if err != nil {
			return err
		}
		when, err := r.cells.timeText(next.cells, next.line)
		if err != nil {
			return err
		}
		if isMissing(when) {
			r.untimed++
			continue
		}
		row := t.Rows()
		s.resize(row + 1)
		if err := r.cells.readNumbers(t, row, next.cells, next.line); err != nil {
			return err
		}
		r.timed++
		s.lines.add(row, next.line)
		t.TimeText.add(when)
		if by := r.cells.by; by != absent {
			s.addGroup(next.cells[by])
		}
	}
	return nil
}

func (r *recordSource) finish(s *sheet) error {
	switch {
	case r.timed == 0:
		return errorAt(0, "none of the %d %s has a time", r.untimed, r.format.things)
	case r.untimed > 0:
		s.notes.add("%d of the %d %s have no time and were left out", r.untimed, r.timed+r.untimed, r.format.things)
	}
	return nil
}

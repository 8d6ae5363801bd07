package table

import (
	"maps"
	"slices"
	"strings"
)

// binding says where in a file's rows the requested columns are, and how to read them.
type binding struct {
	time timeColumns
	by   int
	// numbers has an entry for each of the request's Values, then Inputs.
	numbers []numberColumn
}

func (b *binding) readsNumberFrom(column int) bool {
	return slices.ContainsFunc(b.numbers, func(c numberColumn) bool { return c.index == column })
}

func (r *Request) columns() []Column { return slices.Concat(r.Values, r.Inputs) }

// bind finds the requested columns, and records in the table what it found.
func (s *survey) bind(request Request, to *sheet) (b *binding, err error) {
	b, s.request = new(binding), request
	if s.missing, err = parseMissing(request); err != nil {
		return b, err
	}
	taken, err := s.findNumbers(&to.notes)
	if err != nil {
		return b, err
	}
	for j, column := range request.columns() {
		b.numbers = append(b.numbers, s.numberColumn(column, taken[j]))
	}
	sharePacking(b.numbers)
	if b.by, err = s.findBy(); err != nil {
		return b, err
	}
	if b.time, err = s.findTime(b.by, taken, &to.notes); err != nil {
		return b, err
	}
	s.record(b, to)
	return b, nil
}

func (s *survey) findBy() (int, error) {
	switch like := s.request.like; {
	case s.request.By != "":
		return s.headers.require(s.request.By, "--by")
	case like != nil && like.ByHeader != "":
		return s.headers.find(nil, like.ByHeader)
	}
	return absent, nil
}

func (s *survey) record(b *binding, to *sheet) {
	t := to.table
	t.TimeHeader, t.ByHeader, t.Headers, t.Units = b.time.header, s.headers.at(b.by), nil, nil
	if s.unnamed && b.by != absent {
		t.ByHeader = "series"
	}
	for _, c := range b.numbers {
		t.Headers, t.Units = append(t.Headers, c.header), append(t.Units, c.unit)
	}
	to.binding, to.headers = b, s.headers
}

func (s *survey) findNumbers(notes *notebook) ([]int, error) {
	h, columns := s.headers, s.request.columns()
	var names []string
	for _, column := range columns {
		names = append(names, column.Name)
	}
	for _, name := range slices.Sorted(maps.Keys(s.request.Headers)) {
		if !slices.Contains(names, name) {
			return nil, errorAt(0, "--column names %s, but the columns needed are %s", shown(name), strings.Join(names, ", "))
		}
	}
	numbers := make([]int, len(columns))
	for j, column := range columns {
		var err error
		if header, mapped := s.request.Headers[column.Name]; mapped {
			numbers[j], err = h.require(header, "--column")
		} else {
			numbers[j], err = s.findNumber(column, h.spokenFor(names, column.Name), notes)
		}
		if err != nil {
			return nil, err
		}
		if numbers[j] == absent && !column.Optional {
			return nil, errorAt(0, "there is no column %s; %s; choose one with --column %s=HEADER, or by its number", shown(column.Name), h.listed(), column.Name)
		}
	}
	return numbers, nil
}

// findNumber looks for a column by its names, and then for one that resembles it.
func (s *survey) findNumber(column Column, taken []int, notes *notebook) (int, error) {
	h := s.headers
	if column.Like == nil || column.Aliases != nil {
		if found, err := h.find(taken, append([]string{column.Name}, column.Aliases...)...); found != absent || err != nil {
			return found, err
		}
	}
	found := h.resembling(column)
	if column.Like != nil {
		found = slices.DeleteFunc(found, func(i int) bool {
			c := s.numberColumn(column, i)
			return !s.all(i, c.couldRead) || column.Holds != nil && !column.Holds(Words(h[i]), s.cells(i))
		})
	}
	if len(found) > 1 && column.Optional {
		notes.add("column %s is taken as %s, and not %s; --column %s=HEADER chooses", shown(h[found[0]]), column.Name, shown(h[found[1]]), column.Name)
		found = found[:1]
	}
	return h.only(column.Name, found, taken)
}

func (h headers) resembling(column Column) []int {
	if column.Like == nil {
		return h.looselyMatches(column.Name)
	}
	return h.where(func(header string) bool { return column.Like(Words(header)) })
}

// spokenFor returns the columns that bear exactly one of the other names, so
// that a model with both x and X does not read one column twice.
func (h headers) spokenFor(names []string, name string) []int {
	return h.where(func(header string) bool { return header != name && slices.Contains(names, header) })
}

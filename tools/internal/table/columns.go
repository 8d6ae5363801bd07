package table

import (
	"maps"
	"slices"
	"strings"
	"unicode"
)

const absent = -1

// binding says where in a file's rows the requested columns are.
type binding struct {
	// time is the time column, to which clock adds the time of day if present.
	time, clock, by int
	// numbers has an entry for each of the request's Values, then Inputs.
	numbers []int
}

// headers are the names of a file's columns.
type headers []string

// simplified drops letter case and punctuation.
func simplified(header string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, header)
}

// splitUnit separates a header such as "Time (s)" from its unit.
func splitUnit(header string) (name, unit string) {
	if at := strings.IndexAny(header, "(["); at > 0 {
		return header[:at], simplified(header[at:])
	}
	return header, ""
}

// matches returns the columns that fit a name by the strictest rule that any does.
func (h headers) matches(name string) []int {
	simple := simplified(name)
	rules := []func(header string) bool{
		func(header string) bool { return header == name },
		func(header string) bool { return strings.EqualFold(header, name) },
		func(header string) bool { return simple != "" && simplified(header) == simple },
		func(header string) bool {
			bare, _ := splitUnit(header)
			return simple != "" && simplified(bare) == simple
		},
	}
	for _, fits := range rules {
		var found []int
		for i, header := range h {
			if fits(header) {
				found = append(found, i)
			}
		}
		if found != nil {
			return found
		}
	}
	return nil
}

// find returns the column of the first of the names that the file has, passing
// over the columns that are taken.
func (h headers) find(taken []int, names ...string) (int, error) {
	for _, name := range names {
		found := slices.DeleteFunc(h.matches(name), func(i int) bool { return slices.Contains(taken, i) })
		if len(found) > 1 {
			return absent, errorAt(0, "columns %d (%s) and %d (%s) could both be %s: name one in full with --column or --time, or rename it",
				found[0]+1, shown(h[found[0]]), found[1]+1, shown(h[found[1]]), shown(name))
		}
		if len(found) == 1 {
			return found[0], nil
		}
	}
	return absent, nil
}

func (h headers) require(name, flag string) (int, error) {
	column, err := h.find(nil, name)
	if err == nil && column == absent {
		err = errorAt(0, "there is no column %s, which %s names; %s", shown(name), flag, h.listed())
	}
	return column, err
}

func (h headers) listed() string {
	const most = 30
	var names []string
	for _, header := range h[:min(len(h), most)] {
		names = append(names, shown(header))
	}
	if len(h) > most {
		names = append(names, "...")
	}
	return "the columns are " + strings.Join(names, ", ")
}

func (r *Request) columns() []Column { return slices.Concat(r.Values, r.Inputs) }

// names returns the headers under which a column is sought.
func (r *Request) names(column Column) []string {
	if header, ok := r.Headers[column.Name]; ok {
		return []string{header}
	}
	return append([]string{column.Name}, column.Aliases...)
}

// bind finds the requested columns and records their headers in the table.
// firstRow, if known, shows whether a date and a time column belong together.
func (h headers) bind(request Request, firstRow []string, s *sheet) (binding, error) {
	b := binding{clock: absent, by: absent}
	var err error
	if b.numbers, err = h.bindNumbers(request); err != nil {
		return b, err
	}
	if request.By != "" {
		if b.by, err = h.require(request.By, "--by"); err != nil {
			return b, err
		}
	} else if request.like != nil && request.like.ByHeader != "" {
		if b.by, err = h.find(nil, request.like.ByHeader); err != nil {
			return b, err
		}
	}
	if err := h.bindTime(&b, request, firstRow, &s.notes); err != nil {
		return b, err
	}
	t := s.table
	t.TimeHeader, t.ByHeader, t.Headers = h[b.time], h.at(b.by), nil
	if t.TimeHeader == "" {
		t.TimeHeader = "t"
	}
	for _, column := range b.numbers {
		t.Headers = append(t.Headers, h.at(column))
	}
	return b, nil
}

func (h headers) at(column int) string {
	if column == absent {
		return ""
	}
	return h[column]
}

func (h headers) bindNumbers(request Request) ([]int, error) {
	columns := request.columns()
	var names []string
	for _, column := range columns {
		names = append(names, column.Name)
	}
	for _, name := range slices.Sorted(maps.Keys(request.Headers)) {
		if !slices.Contains(names, name) {
			return nil, errorAt(0, "--column names %s, but the columns needed are %s", shown(name), strings.Join(names, ", "))
		}
	}
	numbers := make([]int, len(columns))
	for j, column := range columns {
		var err error
		if header, mapped := request.Headers[column.Name]; mapped {
			numbers[j], err = h.require(header, "--column")
		} else {
			numbers[j], err = h.find(h.spokenFor(names, column.Name), request.names(column)...)
		}
		if err != nil {
			return nil, err
		}
		if numbers[j] == absent && !column.Optional {
			return nil, errorAt(0, "there is no column %s; %s; choose one with --column %s=HEADER", shown(column.Name), h.listed(), column.Name)
		}
	}
	return numbers, nil
}

// spokenFor returns the columns that bear exactly one of the other names, so
// that a model with both x and X does not read one column twice.
func (h headers) spokenFor(names []string, name string) []int {
	var taken []int
	for i, header := range h {
		if header != name && slices.Contains(names, header) {
			taken = append(taken, i)
		}
	}
	return taken
}

var (
	timeNames = []string{
		"timestamp", "datetime", "date", "utc", "timeutc", "gpstime", "unixtime", "epoch",
		"times", "timems", "timeus", "timens", "timestampms", "timestampus", "timestampns", "seconds", "year",
	}
	rowNumberNames = []string{"", "id", "index", "idx", "row", "no", "nr", "unnamed0"}
)

func (h headers) bindTime(b *binding, request Request, firstRow []string, notes *notebook) (err error) {
	if request.Time != "" {
		return h.bindNamedTime(b, request.Time)
	}
	taken := append([]int{b.by}, b.numbers...)
	names := []string{"t", "time"}
	if request.like != nil {
		names = append([]string{request.like.TimeHeader}, names...)
	}
	// A lone T beside a Time column is a temperature.
	if slices.Contains(h, "T") && !slices.Contains(h, "t") && h.matches("time") != nil {
		taken = append(taken, slices.Index(h, "T"))
	}
	if b.time, err = h.find(taken, names...); err != nil {
		return err
	}
	if b.time == absent {
		return h.bindUnnamedTime(b, request, taken, notes)
	}
	if date := h.matches("date"); len(date) == 1 && b.time < len(firstRow) && isTimeOfDay(firstRow[b.time]) {
		b.time, b.clock = date[0], b.time
	}
	return nil
}

func (h headers) bindNamedTime(b *binding, name string) (err error) {
	date, clock, pair := strings.Cut(name, "+")
	if !pair || slices.Contains(h, name) {
		b.time, err = h.require(name, "--time")
		return err
	}
	if b.time, err = h.require(date, "--time"); err != nil {
		return err
	}
	b.clock, err = h.require(clock, "--time")
	return err
}

// bindUnnamedTime takes the first column, unless it cannot be the time.
func (h headers) bindUnnamedTime(b *binding, request Request, taken []int, notes *notebook) error {
	first, _ := splitUnit(h[0])
	first = simplified(first)
	isTaken := slices.Contains(taken, 0)
	if !isTaken && slices.Contains(timeNames, first) {
		b.time = 0
		return nil
	}
	likely, err := h.find(taken, timeNames...)
	switch {
	case err != nil:
		return err
	case likely != absent && (isTaken || request.Track || slices.Contains(rowNumberNames, first)):
		b.time = likely
	case isTaken:
		return errorAt(0, "no column is named t or time, and the first has another use; %s; choose one with --time", h.listed())
	default:
		b.time = 0
		if likely != absent {
			notes.add("the first column, %s, is taken as the time; if %s is the time, say so with --time", shown(h[0]), shown(h[likely]))
		}
	}
	return nil
}

package table

import (
	"cmp"
	"slices"
	"strings"
	"sync/atomic"
)

func (t *Table) seriesCount() int { return max(t.GroupNames.Len(), 1) }

func (t *Table) group(row int) int {
	if t.Groups == nil {
		return 0
	}
	return t.Groups[row]
}

// Order returns the rows series by series, and the length of each series.
// Within a series rows keep their order, or go by time first. The order is nil
// if the rows are in it already.
func (t *Table) Order(byTime bool) (order, lengths []int) {
	lengths = make([]int, t.seriesCount())
	if t.Groups == nil {
		lengths[0] = t.Rows()
	}
	for _, group := range t.Groups {
		lengths[group]++
	}
	if t.inOrder(byTime) {
		return nil, lengths
	}
	next := make([]int, len(lengths))
	for group := 1; group < len(next); group++ {
		next[group] = next[group-1] + lengths[group-1]
	}
	order = make([]int, t.Rows())
	for row := range order {
		group := t.group(row)
		order[next[group]] = row
		next[group]++
	}
	for group := 0; byTime && group < len(next); group++ {
		slices.SortFunc(order[next[group]-lengths[group]:next[group]], func(a, b int) int {
			return cmp.Or(cmp.Compare(t.Times[a], t.Times[b]), cmp.Compare(a, b))
		})
	}
	return order, lengths
}

func (t *Table) inOrder(byTime bool) bool {
	if !slices.IsSorted(t.Groups) {
		return false
	}
	for row := 1; byTime && row < len(t.Times); row++ {
		if t.Times[row] < t.Times[row-1] && t.group(row) == t.group(row-1) {
			return false
		}
	}
	return true
}

// withoutRows returns a table with the columns, clock and series of t.
func (t *Table) withoutRows() *Table {
	return &Table{
		Name: t.Name, TimeHeader: t.TimeHeader, ByHeader: t.ByHeader, Headers: t.Headers, Units: t.Units, Reading: t.Reading,
		Clock: t.Clock, GroupNames: t.GroupNames, valueWidth: t.valueWidth, inputWidth: t.inputWidth, frame: t.frame, typedTime: t.typedTime,
	}
}

func (t *Table) addMissingCells() {
	t.Values = fillMissing(make([]float64, t.Rows()*t.valueWidth))
	t.Inputs = fillMissing(make([]float64, t.Rows()*t.inputWidth))
}

func (t *Table) withRoomFor(rows int) *Table {
	room := t.withoutRows()
	room.Notes = t.Notes
	room.Times = make([]float64, 0, rows)
	room.Values = make([]float64, 0, rows*t.valueWidth)
	room.Inputs = make([]float64, 0, rows*t.inputWidth)
	room.TimeText = Texts{ends: make([]int, 0, rows), data: make([]byte, 0, rows*(1+len(t.TimeText.data)/max(t.Rows(), 1)))}
	if t.Groups != nil {
		room.Groups = make([]int, 0, rows)
	}
	return room
}

func (t *Table) addRow(from *Table, row int) {
	t.Times = append(t.Times, from.Times[row])
	if t.typedTime == nil {
		t.TimeText.add(from.TimeText.bytes(row))
	}
	t.Values = append(t.Values, from.Values[row*t.valueWidth:][:t.valueWidth]...)
	t.Inputs = append(t.Inputs, from.Inputs[row*t.inputWidth:][:t.inputWidth]...)
	if t.Groups != nil {
		t.Groups = append(t.Groups, from.Groups[row])
	}
}

// Take returns a table of the given rows, or t itself if they are nil.
func (t *Table) Take(rows []int) *Table {
	if rows == nil {
		return t
	}
	taken := t.withRoomFor(len(rows))
	for _, row := range rows {
		taken.addRow(t, row)
	}
	taken.lineOf = func(row int) int { return t.Line(rows[row]) }
	return taken
}

// Merge puts the empty rows of extra, from Every or At, among the rows of t,
// series by series. Each goes after the rows of t that are not later.
// Row i of extra becomes row picked[i].
func (t *Table) Merge(extra *Table) (merged *Table, picked []int) {
	data, dataLengths := t.Order(false)
	added, addedLengths := extra.Order(true)
	data, added = orIdentity(data, t.Rows()), orIdentity(added, extra.Rows())
	merged, picked = t.withRoomFor(t.Rows()+extra.Rows()), make([]int, extra.Rows())
	origins := make([]int, 0, t.Rows()+extra.Rows())
	for group, length := range dataLengths {
		own, others := data[:length], added[:addedLengths[group]]
		data, added = data[length:], added[len(others):]
		for next := 0; next < length || len(others) > 0; {
			if next < length && (len(others) == 0 || t.Times[own[next]] <= extra.Times[others[0]]) {
				merged.addRow(t, own[next])
				origins = append(origins, own[next])
				next++
				continue
			}
			picked[others[0]] = merged.Rows()
			merged.addRow(extra, others[0])
			others = others[1:]
			origins = append(origins, absent)
		}
	}
	merged.lineOf = func(row int) int { return t.Line(origins[row]) }
	return merged, picked
}

func orIdentity(order []int, rows int) []int {
	if order == nil {
		order = make([]int, rows)
		for row := range order {
			order[row] = row
		}
	}
	return order
}

// Ascends reports whether every time is later than the one before it.
func (t *Table) Ascends() bool {
	if t.typedTime != nil && t.ascends {
		return true
	}
	var failed atomic.Bool
	_ = inShares(len(t.Times)-1, func(first, end int) error { // which returns no error of its own
		times, ascends := t.Times[first:end+1], true
		for i := 1; i < len(times) && ascends; i++ {
			ascends = times[i] > times[i-1]
		}
		failed.CompareAndSwap(false, !ascends)
		return nil
	})
	t.ascends = !failed.Load()
	return t.ascends
}

// SharedTimes returns a warning if most rows of a table in time order have the time of another, or else "".
func (t *Table) SharedTimes() string {
	repeats, longest, run, at := 0, 0, 1, 0
	for row := 1; row < len(t.Times); row++ {
		if t.Times[row] != t.Times[row-1] || t.group(row) != t.group(row-1) {
			run = 1
			continue
		}
		if repeats, run = repeats+1, run+1; run > longest {
			longest, at = run, row
		}
	}
	// Two or three readings at one time are usual. Four or more, or one time for most rows, suggest a date without its clock.
	if allAtOnce := repeats == t.Rows()-t.seriesCount(); repeats == 0 || !allAtOnce && 4*repeats < 3*t.Rows() && (2*longest <= t.Rows() || longest < 4) {
		return ""
	}
	return t.Errorf(at-longest+1, "%d rows have the time %s, and %d of all %d repeat one; if %s is not the whole time, name the columns with --time A+B, and if the rows are of several series, give --by",
		longest, t.TimeAt(at), repeats, t.Rows(), shown(strings.Join(t.Reading.Time.Columns, "+"))).Error()
}

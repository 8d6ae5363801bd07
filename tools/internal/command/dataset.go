package command

import (
	"fmt"
	"slices"
	"strings"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/tools/internal/table"
)

// dataset is a table arranged for solving: series by series, each in time order.
type dataset struct {
	table *table.Table
	// spans has the rows of each series.
	spans []span
	// shown gives the row of table behind each row of output. Nil means all, in order.
	shown []int
	// guess is empty, or the path from which to iterate.
	guess []float64
	// added is empty, or marks the rows of --every or --at.
	added []bool
	// read counts the file's rows.
	read int
	// early is true if a row was added before a series' first row of data.
	early bool
	// ascends is true if the file is one series in which no two rows have one time.
	ascends bool
	// rejected are the series of --by that were left out of table.
	rejected []failure
}

// span is the rows of one series, from first up to end.
type span struct {
	name       string
	first, end int
	// early counts the rows that were added before its first row of data.
	early int
}

// failure is what went wrong with one series of --by.
type failure struct {
	name string
	rows int
	err  error
}

// arrange groups and orders the rows of t. With --by, a series whose times go
// backwards is set aside so that the others can go on.
func arrange(t *table.Table, sortByTime bool) (*dataset, error) {
	d := &dataset{read: t.Rows(), ascends: t.Groups == nil && t.Ascends()}
	if !sortByTime && !d.ascends {
		var err error
		if t, d.rejected, err = rejectUnordered(t); err != nil {
			return nil, err
		}
	}
	if t.Groups != nil || sortByTime {
		// Each output row keeps the series of the input row in its place.
		order, _ := t.Order(false)
		d.shown = invert(order)
		if sortByTime {
			order, _ = t.Order(true)
		}
		t = t.Take(order)
	}
	d.setTable(t)
	return d, nil
}

func rejectUnordered(t *table.Table) (*table.Table, []failure, error) {
	if t.Groups == nil {
		return t, nil, checkOrder(t)
	}
	count := t.GroupNames.Len()
	faults, rows, latest := make([]error, count), make([]int, count), make([]int, count)
	for row, group := range t.Groups {
		if rows[group] > 0 && faults[group] == nil && t.Times[row] < t.Times[latest[group]] {
			faults[group] = backwards(t, row, t.TimeAt(latest[group]))
		}
		rows[group]++
		latest[group] = row
	}
	var rejected []failure
	for group, fault := range faults {
		if fault != nil {
			rejected = append(rejected, failure{t.GroupNames.At(group), rows[group], fault})
		}
	}
	switch len(rejected) {
	case 0:
		return t, nil, nil
	case count:
		return nil, nil, fmt.Errorf("every series is out of order, such as %q: %w", rejected[0].name, rejected[0].err)
	}
	var kept []int
	for row, group := range t.Groups {
		if faults[group] == nil {
			kept = append(kept, row)
		}
	}
	return t.Take(kept), rejected, nil
}

func checkOrder(t *table.Table) error {
	for row := 1; row < t.Rows(); row++ {
		if t.Times[row] < t.Times[row-1] {
			return backwards(t, row, t.TimeAt(row-1))
		}
	}
	return nil
}

func backwards(t *table.Table, row int, previous string) error {
	hint := "--sort puts the rows in order"
	if t.Groups == nil {
		hint += ", and --by COLUMN separates series"
	}
	return t.Errorf(row, "time goes backwards, from %s to %s in column %q; %s", previous, t.TimeAt(row), strings.Join(t.Reading.Time.Columns, "+"), hint)
}

func invert(order []int) []int {
	if order == nil {
		return nil
	}
	inverse := make([]int, len(order))
	for to, from := range order {
		inverse[from] = to
	}
	return inverse
}

// setTable adopts a table whose series lie end to end.
func (d *dataset) setTable(t *table.Table) {
	d.table, d.spans = t, nil
	if t.Groups == nil {
		d.spans = []span{{end: t.Rows()}}
		return
	}
	for row, group := range t.Groups {
		if row == 0 || group != t.Groups[row-1] {
			d.spans = append(d.spans, span{name: t.GroupNames.At(group), first: row})
		}
		d.spans[len(d.spans)-1].end = row + 1
	}
}

func (d *dataset) grouped() bool { return d.table.Groups != nil }

// origin turns the table's times into the model's t. Unless they are plain numbers, a
// series' t counts from its own first row of data, as it would in a file of its own.
func (d *dataset) origin(s span) float64 {
	if d.table.Clock.Plain() {
		return d.table.Clock.Origin
	}
	return -d.table.Times[s.first+s.early]
}

// series returns the rows of one series.
func (d *dataset) series(s span) core.Series {
	series := d.all().Slice(s.first, s.end)
	series.Origin = d.origin(s)
	return series
}

func (d *dataset) all() core.Series {
	series := seriesOf(d.table)
	series.Guess, series.Added = d.guess, d.added
	return series
}

func seriesOf(t *table.Table) core.Series {
	return core.Series{Times: t.Times, Origin: t.Clock.Origin, Values: t.Values, Inputs: t.Inputs}
}

func (d *dataset) batch() core.Batch {
	batch := core.Batch{Series: d.all()}
	for _, s := range d.spans {
		batch.Lengths = append(batch.Lengths, s.end-s.first)
		batch.Origins = append(batch.Origins, d.origin(s))
	}
	return batch
}

// rowsShown counts the rows of output.
func (d *dataset) rowsShown() int {
	if d.shown == nil {
		return d.table.Rows()
	}
	return len(d.shown)
}

// hide leaves the rows of some series out of the output.
func (d *dataset) hide(spans []span) {
	if len(spans) == 0 {
		return
	}
	hidden := make([]bool, d.table.Rows())
	for _, s := range spans {
		for row := s.first; row < s.end; row++ {
			hidden[row] = true
		}
	}
	if d.shown == nil {
		d.shown = make([]int, len(hidden))
		for row := range d.shown {
			d.shown[row] = row
		}
	}
	d.shown = slices.DeleteFunc(d.shown, func(row int) bool { return hidden[row] })
}

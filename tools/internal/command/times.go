package command

import (
	"slices"

	"github.com/spf13/pflag"

	"github.com/bucy-go/bucy/tools/internal/table"
)

// timesFlags ask for estimates at other times than the data's.
type timesFlags struct{ every, at string }

func (f *timesFlags) register(flags *pflag.FlagSet) {
	flags.StringVar(&f.every, "every", "", "write a row every `STEP`, such as 0.5 or 10min, in place of the data's rows")
	flags.StringVar(&f.at, "at", "", "write rows at the times in `FILE`, which may be forecasts, in place of the data's rows")
}

func (f *timesFlags) given() bool { return f.every != "" || f.at != "" }

// addTo adds the rows that were asked for to d, and shows only those. It
// reports whether any comes before its series' first row of data.
func (f *timesFlags) addTo(d *dataset, data table.Request) (early bool, err error) {
	var extra *table.Table
	switch {
	case f.every != "" && f.at != "":
		return false, usageErrorf("give --every or --at, not both")
	case f.every != "":
		extra, err = d.table.Every(f.every)
	case f.at != "":
		extra, err = d.table.At(f.at, data.Stdin, data.Frames)
	default:
		return false, nil
	}
	if err != nil {
		return false, err
	}
	if len(d.rejected) > 0 {
		extra = extra.Take(rowsOfSeriesIn(d, extra))
	}
	merged, picked := d.table.Merge(extra)
	d.setTable(merged)
	d.shown = picked

	d.added = make([]bool, merged.Rows())
	for _, row := range picked {
		d.added[row] = true
	}
	for i := range d.spans {
		s := &d.spans[i]
		s.early = slices.Index(d.added[s.first:s.end], false)
		early = early || s.early > 0
	}
	return early, nil
}

// rowsOfSeriesIn returns the rows of extra whose series has data in d.
func rowsOfSeriesIn(d *dataset, extra *table.Table) []int {
	present := make([]bool, d.table.GroupNames.Len())
	for _, s := range d.spans {
		present[d.table.Groups[s.first]] = true
	}
	rows := []int{}
	for row, group := range extra.Groups {
		if present[group] {
			rows = append(rows, row)
		}
	}
	return rows
}

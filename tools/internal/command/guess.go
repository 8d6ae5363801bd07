package command

import (
	"math"
	"slices"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/tools/internal/table"
)

// readGuess gives d the starting path of --init FILE. The file has a column per
// state, as bucy's own output does, and may have times of its own.
func readGuess(d *dataset, path string, m *model, data table.Request) error {
	columns := table.Named(m.States()...)
	for i := range columns {
		columns[i].Optional = true // the reader's complaint would suggest --column, which is for the data
	}
	request := table.Request{
		Values: columns, Time: d.table.TimeHeader, By: d.table.ByHeader,
		TimeFormat: data.TimeFormat, TimeUnit: m.TimeUnit().Seconds(), Zero: d.table.Clock.Zero(), Stdin: data.Stdin, Frames: data.Frames,
	}
	t, err := table.Read(path, request)
	if err != nil && path != "-" {
		request.Time = "" // the time column need not be named as in the data
		t, err = table.Read(path, request)
	}
	if err != nil {
		return err
	}
	states := len(m.States())
	if cell := slices.IndexFunc(t.Values, math.IsNaN); cell >= 0 {
		return t.Errorf(cell/states, "there is no value of %s, and --init needs every state in every row", m.States()[cell%states])
	}
	start, err := arrange(t, true)
	if err != nil {
		return err
	}
	paths := map[string]core.Series{}
	for _, s := range start.spans {
		paths[s.name] = start.all().Slice(s.first, s.end)
	}
	d.guess = make([]float64, d.table.Rows()*states)
	for _, s := range d.spans {
		known, ok := paths[s.name]
		if !ok {
			return usageErrorf("%s has no starting path for series %q", t.Name, s.name)
		}
		interpolate(d.guess[s.first*states:s.end*states], d.table.Times[s.first:s.end], known)
	}
	return nil
}

// interpolate fills dst with the values of known at the given times: linear
// between its rows, and constant beyond its ends.
func interpolate(dst, times []float64, known core.Series) {
	width, last := len(known.Values)/known.Rows(), known.Rows()-1
	left := 0
	for row, t := range times {
		for left < last && known.Times[left+1] <= t {
			left++
		}
		right, share := min(left+1, last), 0.0
		if right > left && t > known.Times[left] {
			share = (t - known.Times[left]) / (known.Times[right] - known.Times[left])
		}
		for j := range width {
			from, to := known.Values[left*width+j], known.Values[right*width+j]
			dst[row*width+j] = from + share*(to-from)
		}
	}
}

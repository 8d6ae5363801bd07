package plot

import "github.com/bucy-go/bucy/tools/internal/table"

// Description is a figure for another program to draw. Its numbers are indices into a list of arrays, or -1.
type Description struct {
	Title     string `json:"title"`
	TimeLabel string `json:"time_label"`
	// Start is empty unless the times are dates, and Unit is then their unit in seconds. Otherwise Origin is added to them.
	Start  string             `json:"start"`
	Unit   float64            `json:"unit"`
	Origin float64            `json:"origin"`
	Names  []string           `json:"names"`
	Panels []panelDescription `json:"panels"`
	Plane  *panelDescription  `json:"plane"`
}

// panelDescription is lines of Y against X, with so many points each, and dots.
type panelDescription struct {
	Name    string     `json:"name"`
	XLabel  string     `json:"x_label"`
	Lengths []int      `json:"lengths"`
	View    [2]float64 `json:"view"`
	X       int        `json:"x"`
	Y       int        `json:"y"`
	Lower   int        `json:"lower"`
	Upper   int        `json:"upper"`
	DataX   int        `json:"data_x"`
	DataY   int        `json:"data_y"`
}

// Describe returns what Write would draw. The arrays are copies.
func Describe(f Figure) (*Description, []table.Array) {
	f.complete()
	d := &Description{Title: f.Title, TimeLabel: f.TimeLabel, Names: f.Names}
	if c := f.Clock; c != nil && c.Dates {
		d.Start, d.Unit = c.Instant(0).Format("2006-01-02T15:04:05.999999"), c.Unit()
	} else if c != nil {
		d.Origin = c.Origin
	}
	var arrays []table.Array
	add := func(rows int, present Column, at func(int) float64) int {
		if present.Values == nil {
			return -1
		}
		values := make([]float64, rows)
		for row := range values {
			values[row] = at(row)
		}
		arrays = append(arrays, table.Array{Floats: values, Rows: rows, Stride: 1})
		return len(arrays) - 1
	}
	column := func(rows int, c Column) int { return add(rows, c, c.at) }
	rows := len(f.Times)
	times := column(rows, Column{Values: f.Times})
	for _, panel := range f.Panels {
		c := curveOf(&f, panel)
		points, x := len(c.times.Values), times
		if panel.Angle {
			x = column(points, c.times)
		}
		view := c.view(points)
		d.Panels = append(d.Panels, panelDescription{
			Name: panel.Name, Lengths: c.lengths, View: [2]float64{view.low, view.high}, X: x, Y: column(points, c.Mean),
			Lower: add(points, c.SD, func(row int) float64 { return max(c.lower(row), view.low) }),
			Upper: add(points, c.SD, func(row int) float64 { return min(c.upper(row), view.high) }),
			DataX: times, DataY: column(rows, c.Data),
		})
	}
	if p := f.Plane; p != nil {
		d.Plane = &panelDescription{
			Name: p.YLabel, XLabel: p.XLabel, Lengths: f.Lengths, X: column(rows, p.X), Y: column(rows, p.Y),
			Lower: -1, Upper: -1, DataX: column(rows, p.DataX), DataY: column(rows, p.DataY),
		}
	}
	return d, arrays
}

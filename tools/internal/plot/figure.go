// Package plot draws data, estimates and their 95% bands as PNG or SVG.
//
// Rows are reduced to what the pixels can show before anything is drawn, so a
// picture of a million rows is about as quick and as small as one of a
// thousand, and hides no peak.
package plot

import (
	"errors"
	"fmt"
	"io"
	"math"
	"path/filepath"
	"strings"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
	"gonum.org/v1/plot/vg/vgsvg"

	"github.com/bucy-go/bucy/tools/internal/table"
)

// Column is a column of a flat, row-major table. The zero value is no column.
type Column struct {
	// Values has row i at index i*Stride. A Stride of 0 means 1.
	Values []float64
	Stride int
}

// ColumnOf returns column j of a table that is width columns wide.
func ColumnOf(flat []float64, width, j int) Column {
	if j >= len(flat) {
		return Column{}
	}
	return Column{Values: flat[j:], Stride: width}
}

// at returns NaN for a row that the column does not have.
func (c Column) at(row int) float64 {
	if i := row * max(c.Stride, 1); i < len(c.Values) {
		return c.Values[i]
	}
	return math.NaN()
}

// Panel is one quantity against time. Any of its columns may be left out.
type Panel struct {
	Name           string
	Mean, SD, Data Column
	// NonNegative cuts the band off at zero.
	NonNegative bool
	// Angle draws radians within one turn.
	Angle bool
}

// Plane is a path seen from above, with one scale on both axes.
type Plane struct {
	XLabel, YLabel     string
	X, Y, DataX, DataY Column
}

// Figure is a picture of one or more series. Cells that are not finite are left blank.
type Figure struct {
	Title, TimeLabel string
	// Times ascends within each series.
	Times []float64
	// Clock, if set, gives the times their origin or their dates.
	Clock *table.Clock
	// Lengths has the rows of each series, which lie end to end. Empty means one.
	Lengths []int
	// Names is empty, or has one for each series.
	Names  []string
	Panels []Panel
	Plane  *Plane
}

// Check returns an error unless the path's extension is that of a format.
func Check(path string) error {
	if ext := strings.ToLower(filepath.Ext(path)); ext != ".png" && ext != ".svg" {
		return fmt.Errorf("%s: a plot's name must end in .png or .svg", path)
	}
	return nil
}

// Save writes the figure to path, whole or not at all.
func Save(path string, figure Figure) error {
	file, err := table.Create(path, nil)
	if err != nil {
		return err
	}
	defer file.Abort()
	if err := Write(file, path, figure); err != nil {
		return err
	}
	return file.Commit()
}

// Write writes the figure to w in the format that the path's extension names.
func Write(w io.Writer, path string, figure Figure) error {
	if err := Check(path); err != nil {
		return err
	}
	if len(figure.Panels) == 0 && figure.Plane == nil {
		return errors.New("there is nothing to plot")
	}
	figure.complete()
	page := newPage(&figure)
	var canvas vg.CanvasWriterTo
	if strings.EqualFold(filepath.Ext(path), ".svg") {
		canvas = vgsvg.New(page.width, page.height)
	} else {
		canvas = vgimg.PngCanvas{Canvas: vgimg.NewWith(vgimg.UseWH(page.width, page.height), vgimg.UseDPI(dotsPerInch))}
	}
	page.draw(draw.New(canvas))
	_, err := canvas.WriteTo(w)
	return err
}

func (f *Figure) complete() {
	if len(f.Lengths) == 0 {
		f.Lengths = []int{len(f.Times)}
	}
	f.alignStarts()
}

// alignStarts counts each series' time from its own start, if on one axis they would be too narrow to read.
func (f *Figure) alignStarts() {
	whole, longest, first := rangeOf(len(f.Times), Column{Values: f.Times}.at), 0.0, 0
	for _, length := range f.Lengths {
		if length > 0 {
			longest = max(longest, f.Times[first+length-1]-f.Times[first])
		}
		first += length
	}
	const narrowest = 0.2
	if longest == 0 || longest >= narrowest*whole.length() {
		return
	}
	unit, name := 1.0, f.TimeLabel
	if f.Clock != nil && !f.Clock.Plain() {
		unit, name = unitFor(longest * f.Clock.Unit())
		unit /= f.Clock.Unit()
	}
	times := make([]float64, 0, len(f.Times))
	for _, length := range f.Lengths {
		own := f.Times[len(times):][:length]
		for _, t := range own {
			times = append(times, (t-own[0])/unit)
		}
	}
	f.Times, f.Clock, f.TimeLabel = times, nil, name+" since each one's start"
}

// unitFor returns a unit of time, in seconds, of which a span has a few.
func unitFor(seconds float64) (float64, string) {
	switch {
	case seconds >= 3*86400:
		return 86400, "days"
	case seconds >= 3*3600:
		return 3600, "hours"
	case seconds >= 3*60:
		return 60, "minutes"
	}
	return 1, "seconds"
}

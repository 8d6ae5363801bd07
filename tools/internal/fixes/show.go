package fixes

import (
	"fmt"
	"path/filepath"
	"slices"

	"github.com/bucy-go/bucy/internal/earth"
	"github.com/bucy-go/bucy/track"

	"gonum.org/v1/gonum/floats"

	"github.com/bucy-go/bucy/tools/internal/plot"
	"github.com/bucy-go/bucy/tools/internal/table"
)

// Fields returns the columns to write.
func Fields(r *track.Result, withWeights bool) []table.Field {
	fields := []table.Field{
		{Name: "lat", Numbers: r.Lat}, {Name: "lon", Numbers: r.Lon}, {Name: "height", Numbers: r.Height}, {Name: "speed", Numbers: r.Speed},
		{Name: "north_sd", Numbers: r.NorthSD}, {Name: "east_sd", Numbers: r.EastSD},
		{Name: "height_sd", Numbers: r.HeightSD}, {Name: "speed_sd", Numbers: r.SpeedSD},
	}
	if withWeights {
		fields = append(fields, table.Field{Name: "weight", Numbers: r.Weight}, table.Field{Name: "height_weight", Numbers: r.HeightWeight})
	}
	return slices.DeleteFunc(fields, func(f table.Field) bool { return f.Numbers == nil })
}

// Doubts returns what the user should know about the result for a table.
func Doubts(r *track.Result, t *table.Table) (doubts []string) {
	stale, outliers, unfitted := 0, 0, 0
	for _, report := range r.Tracks {
		stale += report.Stale
		outliers += report.Outliers
		if report.Position.Scatter > 0 && !report.Position.Fitted {
			unfitted++
		}
	}
	// Any receiver has a few bad fixes, which the weights and the summary show. More suggest a fault in the file.
	const usualShare = 0.05
	if float64(stale+outliers) > usualShare*float64(floats.Count(func(weight float64) bool { return weight >= 0 }, r.Weight)) {
		doubts = append(doubts, fmt.Sprintf("%s: fixes left out, with weight 0: %d stale or repeated, %d far off the track", t.Name, stale, outliers))
	}
	switch {
	case unfitted == len(r.Tracks):
		doubts = append(doubts, fmt.Sprintf("%s: there are too few distinct fixes to fit the noise, so each is taken to be good to %.3g m", t.Name, r.Tracks[0].Position.Scatter))
	case unfitted > 0:
		doubts = append(doubts, fmt.Sprintf("%s: %d of %d tracks have too few distinct fixes to fit their noise, and borrow that of the others", t.Name, unfitted, len(r.Tracks)))
	}
	return doubts
}

// Figure returns a map of the tracks beside their speed and height.
func Figure(r *track.Result, t *table.Table, lengths []int, names []string) plot.Figure {
	fixes := Of(t, lengths)
	column := func(values []float64) plot.Column { return plot.Column{Values: values} }
	m := earth.MapOf(r.Lat, r.Lon)
	east, north := m.Project(r.Lat, r.Lon)
	dataEast, dataNorth := m.Project(fixes.Lat, fixes.Lon)
	figure := plot.Figure{
		Title: filepath.Base(t.Name), TimeLabel: t.TimeHeader, Times: fixes.Times, Clock: t.Clock, Lengths: lengths, Names: names,
		Panels: []plot.Panel{{Name: "speed (m/s)", Mean: column(r.Speed), SD: column(r.SpeedSD), NonNegative: true}},
		Plane: &plot.Plane{
			XLabel: fmt.Sprintf("km east of longitude %.4f°", m.Lon), YLabel: fmt.Sprintf("km north of latitude %.4f°", m.Lat),
			X: column(east), Y: column(north), DataX: column(dataEast), DataY: column(dataNorth),
		},
	}
	if r.Height != nil {
		figure.Panels = append(figure.Panels, plot.Panel{Name: "height (m)", Mean: column(r.Height), SD: column(r.HeightSD), Data: column(fixes.Height)})
	}
	return figure
}

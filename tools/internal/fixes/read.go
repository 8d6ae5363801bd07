package fixes

import (
	"fmt"
	"math"
	"slices"

	"github.com/bucy-go/bucy/tools/internal/table"
	"github.com/bucy-go/bucy/track"
)

const metresPerFoot = 0.3048

// Read reads a file of fixes with a request for Columns. The unit of height is
// "m", "ft", or empty for that in the file. In the table, lengths are in metres,
// angles are in degrees, and positions that are not on Earth are missing.
func Read(path string, request table.Request, heightUnit string) (*table.Table, error) {
	request.Values = append(slices.Clone(request.Values), table.Column{Name: "trkseg", Optional: true})
	request.Track = true
	t, err := table.Read(path, request)
	if err != nil {
		return nil, err
	}
	delete(t.Reading.Numbers, "trkseg")
	for _, j := range []int{heightColumn, accuracyColumn, majorColumn, minorColumn} {
		factor := metresPer(table.Words(t.Units[j]), metresPer(table.Words(t.Headers[j]), 1))
		if j == heightColumn {
			factor = metresPer([]string{heightUnit}, factor)
		}
		convert(t, j, request.Values[j].Name, factor, "metres")
	}
	for j, name := range []string{latColumn: "lat", lonColumn: "lon"} {
		convertAngle(t, j, name)
	}
	return t, dropImpossible(t)
}

func metresPer(words []string, otherwise float64) float64 {
	for _, unit := range []struct {
		names  string
		metres float64
	}{{"ft feet foot", metresPerFoot}, {"km", 1000}, {"cm", 0.01}, {"mm", 0.001}, {"m metres meters", 1}} {
		if hasAny(words, unit.names) {
			return unit.metres
		}
	}
	return otherwise
}

func convert(t *table.Table, j int, name string, factor float64, unit string) {
	if factor == 1 || t.Headers[j] == "" {
		return
	}
	for row := range t.Rows() {
		t.Values[row*columnCount+j] *= factor
	}
	reading := t.Reading.Numbers[name]
	reading.As += fmt.Sprintf(", times %.10g for %s", factor, unit)
	t.Reading.Numbers[name] = reading
}

// convertAngle heeds a unit such as radians, and a heading such as "Longitude (W)" over numbers with no sign.
func convertAngle(t *table.Table, j int, name string) {
	words := table.Words(t.Headers[j] + " " + t.Units[j])
	factor := 1.0
	switch {
	case hasAny(words, "rad radians"):
		factor = 180 / math.Pi
	case hasAny(words, "semicircles"):
		factor = 180.0 / (1 << 31)
	case hasAny(words, "e7"):
		factor = 1e-7
	}
	negative, positive := [...]string{"s south", "w west"}[j], [...]string{"n north", "e east"}[j]
	if hasAny(words, negative) && !hasAny(words, positive) && !slices.ContainsFunc(column(t, j), func(x float64) bool { return x < 0 }) {
		factor = -factor
	}
	convert(t, j, name, factor, "degrees north or east")
}

// dropImpossible allows for receivers that write 91 and 181 when they have no
// fix. If most rows are like that, the columns are not in degrees.
func dropImpossible(t *table.Table) error {
	first, possible, impossible := 0, 0, 0
	var example string
	for row := range t.Rows() {
		cells := t.Values[row*columnCount:]
		lat, lon := cells[latColumn], cells[lonColumn]
		if math.Abs(lat) > 90 || lon < -180 || lon > 360 {
			if impossible++; impossible == 1 {
				first, example = row, fmt.Sprintf("latitude %v, longitude %v is not on Earth", lat, lon)
			}
			cells[latColumn], cells[lonColumn] = math.NaN(), math.NaN()
		} else if !math.IsNaN(lat + lon) {
			possible++
		}
	}
	if impossible > possible {
		return t.Errorf(first, "%s, nor are most rows: are the columns swapped, or not in decimal degrees?", example)
	}
	if impossible > 0 {
		t.Notes = append(t.Notes, t.Errorf(first, "%s; such positions are taken as missing (%d in all)", example, impossible).Error())
	}
	return nil
}

func column(t *table.Table, j int) []float64 {
	values := make([]float64, t.Rows())
	for row := range values {
		values[row] = t.Values[row*columnCount+j]
	}
	return values
}

// Of returns the fixes in a table from Read, whose tracks lie end to end.
func Of(t *table.Table, lengths []int) track.Fixes {
	optional := func(j int) []float64 {
		if t.Headers[j] == "" {
			return nil
		}
		return column(t, j)
	}
	fixes := track.Fixes{
		Times: t.Times, Lat: column(t, latColumn), Lon: column(t, lonColumn), Lengths: lengths,
		Height: optional(heightColumn), Accuracy: optional(accuracyColumn), HDOP: optional(hdopColumn),
	}
	// The accuracy of AIS is a flag.
	if !slices.ContainsFunc(fixes.Accuracy, func(x float64) bool { return x != 0 && x != 1 && !math.IsNaN(x) }) {
		fixes.Accuracy = nil
	}
	if t.Headers[majorColumn] != "" && t.Headers[minorColumn] != "" || t.Headers[classColumn] != "" {
		fixes.Ellipses = make([]track.Ellipse, t.Rows())
		for row := range fixes.Ellipses {
			fixes.Ellipses[row] = ellipseOf(t.Values[row*columnCount:])
		}
	}
	return fixes
}

// ellipseOf follows Argos, whose semi-axes are √2 standard deviations.
func ellipseOf(cells []float64) track.Ellipse {
	if cells[majorColumn] > 0 {
		return track.Ellipse{Major: cells[majorColumn] / math.Sqrt2, Minor: cells[minorColumn] / math.Sqrt2, Bearing: cells[bearingColumn]}
	}
	const radiusOf68 = 1.51 // standard deviations, for a round error
	return track.Ellipse{Major: cells[classColumn] / radiusOf68, Minor: cells[classColumn] / radiusOf68}
}

// Segments returns the column that keeps the segments of a GPX file in GPX output.
func Segments(t *table.Table) table.Field {
	return table.Field{Name: "trkseg", Numbers: t.Values[segmentColumn:], Stride: columnCount}
}

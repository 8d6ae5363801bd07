package track

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"unicode"

	"github.com/bucy-go/bucy/tools/internal/table"
)

// The columns of the Values of a table from Read.
const (
	latColumn = iota
	lonColumn
	heightColumn
	segmentColumn
	columnCount
)

const metresPerFoot = 0.3048

// Columns returns the columns that a user may name, with their usual headers.
func Columns() []table.Column {
	return []table.Column{
		latColumn: {Name: "lat", Aliases: variants([]string{"latitude", "lat"}, "deg", "degrees", "dd")},
		lonColumn: {Name: "lon", Aliases: variants([]string{"longitude", "lon", "long", "lng"}, "deg", "degrees", "dd")},
		heightColumn: {
			Name: "height", Optional: true,
			Aliases: variants([]string{"height", "altitude", "elevation", "alt", "ele", "elev"}, "m", "metres", "meters", "ft", "feet"),
		},
	}
}

// variants returns the names, then the names with units, then with prefixes.
func variants(names []string, units ...string) []string {
	all := slices.Clone(names)
	for _, name := range names {
		for _, unit := range units {
			all = append(all, name+"_"+unit)
		}
	}
	for _, prefix := range []string{"gps", "location", "position", "decimal"} {
		for _, name := range names {
			all = append(all, prefix+"_"+name)
		}
	}
	return all
}

// Read reads a file of fixes with a request for Columns. The unit of height is
// "m", "ft", or empty for that in the header. In the table, heights are in
// metres and positions that are not on Earth are missing.
func Read(path string, request table.Request, heightUnit string) (*table.Table, error) {
	request.Values = append(slices.Clone(request.Values), table.Column{Name: "trkseg", Optional: true})
	request.Track = true
	t, err := table.Read(path, request)
	if err != nil {
		return nil, err
	}
	if heightUnit == "ft" || heightUnit == "" && saysFeet(t.Headers[heightColumn]) {
		for row := range t.Rows() {
			t.Values[row*columnCount+heightColumn] *= metresPerFoot
		}
	}
	return t, dropImpossible(t)
}

func saysFeet(header string) bool {
	words := strings.FieldsFunc(strings.ToLower(header), func(r rune) bool { return !unicode.IsLetter(r) })
	return slices.Contains(words, "ft") || slices.Contains(words, "feet")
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

// FixesOf returns the fixes in a table from Read, whose tracks lie end to end.
func FixesOf(t *table.Table, lengths []int) Fixes {
	column := func(j int) []float64 {
		values := make([]float64, t.Rows())
		for row := range values {
			values[row] = t.Values[row*columnCount+j]
		}
		return values
	}
	return Fixes{Times: t.Times, Lat: column(latColumn), Lon: column(lonColumn), Height: column(heightColumn), Lengths: lengths}
}

// Segments returns the column that keeps the segments of a GPX file in GPX output.
func Segments(t *table.Table) table.Field {
	return table.Field{Name: "trkseg", Numbers: t.Values[segmentColumn:], Stride: columnCount}
}

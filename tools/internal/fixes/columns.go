// Package fixes reads the tables of bucy track, and lays out its results.
package fixes

import (
	"bytes"
	"slices"
	"strings"

	"github.com/bucy-go/bucy/tools/internal/table"
)

// The columns of the Values of a table from Read. A user may name all but the last.
const (
	latColumn = iota
	lonColumn
	heightColumn
	accuracyColumn
	hdopColumn
	majorColumn
	minorColumn
	bearingColumn
	classColumn
	segmentColumn
	columnCount
)

// argosClasses gives the distance in metres within which 68% of the fixes of each class lie, as
// Costa et al. (PLoS ONE 5: e8677, 2010) measured on seals. G is a fix by GPS, and Z one that failed.
var argosClasses = map[string]float64{"g": 50, "3": 490, "2": 1010, "1": 1200, "0": 4180, "a": 6190, "b": 10280, "z": 100000}

// Columns returns the columns that a user may name, with their usual headers.
func Columns() []table.Column {
	// These words make a column something else, as in lat_error.
	const errorWords = "err error errors sd std stddev sigma acc accuracy uncertainty variance var dop rate speed velocity diff delta change offset"
	const notPlace = errorWords + " true truth ref dir direction hemisphere home start end target dest destination wave term acceleration accel g"
	return []table.Column{
		latColumn: {Name: "lat", Aliases: variants([]string{"latitude", "lat"}, "deg", "degrees", "dd"), Like: like("lat latitude", notPlace)},
		lonColumn: {Name: "lon", Aliases: variants([]string{"longitude", "lon", "long", "lng"}, "deg", "degrees", "dd"), Like: like("lon long lng longitude", notPlace)},
		heightColumn: {
			Name: "height", Optional: true,
			Aliases: variants([]string{"height", "altitude", "elevation", "alt", "ele", "elev"}, "m", "metres", "meters", "ft", "feet"),
			Like:    like("height altitude elevation alt ele elev hmsl geoaltitude baroaltitude", notPlace+" gain loss angle sun solar satellite geoid antenna ground terrain set min max"),
		},
		accuracyColumn: {Name: "accuracy", Optional: true, Like: isAccuracy},
		hdopColumn:     {Name: "hdop", Optional: true, Like: like("hdop", "")},
		majorColumn:    {Name: "major", Optional: true, Like: isSemiAxis("smaj", "major")},
		minorColumn:    {Name: "minor", Optional: true, Like: isSemiAxis("smin", "minor")},
		bearingColumn:  {Name: "orientation", Optional: true, Like: isOrientation},
		classColumn:    {Name: "class", Optional: true, Codes: argosClasses, Like: like("lc class quality", ""), Holds: holdsClasses},
	}
}

func hasAny(words []string, list string) bool {
	return slices.ContainsFunc(strings.Fields(list), func(word string) bool { return slices.Contains(words, word) })
}

func like(some, none string) func(words []string) bool {
	return func(words []string) bool { return hasAny(words, some) && !hasAny(words, none) }
}

func isAccuracy(words []string) bool {
	if hasAny(words, "vertical v vert speed velocity bearing heading course altitude alt height elevation time clock compass x y z") {
		return false
	}
	return hasAny(words, "accuracy hacc eph ehpe") || hasAny(words, "h horiz horizontal hor location position pos") && hasAny(words, "acc error err uncertainty") && !hasAny(words, "text percentile")
}

func isSemiAxis(short, which string) func(words []string) bool {
	return func(words []string) bool {
		return hasAny(words, short+" semi"+which) || hasAny(words, "semi") && hasAny(words, which) && !hasAny(words, "orientation")
	}
}

func isOrientation(words []string) bool {
	return hasAny(words, "eor") || hasAny(words, "orientation") && hasAny(words, "argos ellipse error semi")
}

// holdsClasses wants both letters and digits under a plain "class" or "quality", since
// that of AIS is also A or B, and that of a receiver 0 to 3.
func holdsClasses(words []string, cells [][]byte) bool {
	has := func(classes string) bool {
		return slices.ContainsFunc(cells, func(cell []byte) bool { return bytes.ContainsAny(cell, classes) })
	}
	return hasAny(words, "lc argos") || hasAny(words, "loc location") && hasAny(words, "class") || has("ABab") && has("0123")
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

package track

import (
	"fmt"
	"math"
	"slices"

	"github.com/bucy-go/bucy/core"
)

func check(fixes Fixes, options *Options) error {
	if !(options.Accuracy >= 0) || math.IsInf(options.Accuracy, 0) {
		return &core.OptionError{Option: "Accuracy", Reason: "must be a distance in metres"}
	}
	rows, total := len(fixes.Times), 0
	for _, length := range fixes.Lengths {
		if total += length; length < 1 || length > rows {
			return &core.DataError{Row: -1, Reason: fmt.Sprintf("a track has %d rows, of %d times", length, rows)}
		}
	}
	if total != rows || rows == 0 {
		return &core.DataError{Row: -1, Reason: fmt.Sprintf("the Lengths add up to %d, and there are %d times", total, rows)}
	}
	if fixes.Ellipses != nil && len(fixes.Ellipses) != rows {
		return &core.DataError{Row: -1, Column: "Ellipses", Reason: fmt.Sprintf("there are %d for %d times", len(fixes.Ellipses), rows)}
	}
	const huge = math.MaxFloat64
	for _, column := range []struct {
		name      string
		values    []float64
		low, high float64
		optional  bool
	}{
		{"Lat", fixes.Lat, -90, 90, false}, {"Lon", fixes.Lon, -180, 360, false}, {"Height", fixes.Height, -huge, huge, true},
		{"Accuracy", fixes.Accuracy, -huge, huge, true}, {"HDOP", fixes.HDOP, -huge, huge, true},
	} {
		if len(column.values) != rows && (column.values != nil || !column.optional) {
			return &core.DataError{Row: -1, Column: column.name, Reason: fmt.Sprintf("there are %d values for %d times", len(column.values), rows)}
		}
		if row := slices.IndexFunc(column.values, func(x float64) bool { return x < column.low || x > column.high }); row >= 0 {
			return &core.DataError{Row: row, Column: column.name, Reason: fmt.Sprintf("%v is not possible; NaN marks what is missing", column.values[row])}
		}
	}
	if row := slices.IndexFunc(fixes.Ellipses, func(e Ellipse) bool {
		return math.IsInf(e.Major, 0) || math.IsInf(e.Minor, 0) || math.IsInf(e.Bearing, 0)
	}); row >= 0 {
		return &core.DataError{Row: row, Column: "Ellipses", Reason: "the ellipse is infinite"}
	}
	return checkTimes(fixes)
}

func checkTimes(fixes Fixes) error {
	first := 0
	for _, length := range fixes.Lengths {
		for row := first; row < first+length; row++ {
			if t := fixes.Times[row]; math.IsNaN(t) || math.IsInf(t, 0) {
				return &core.DataError{Row: row, Reason: "the time is not a finite number"}
			} else if row > first && t < fixes.Times[row-1] {
				return &core.DataError{Row: row, Reason: "time goes backwards"}
			}
		}
		first += length
	}
	return nil
}

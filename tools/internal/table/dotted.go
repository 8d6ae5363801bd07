package table

import (
	"errors"
	"slices"
	"time"
)

// stepping is how a table's times lie in one order of day, month and year.
type stepping struct {
	valid, ascends, startsPeriods bool
	// steps are the positive ones between the sorted times.
	steps []float64
	span  float64
}

func steppingOf(t *Table, order fieldOrder) stepping {
	s := stepping{valid: true, ascends: true, startsPeriods: true}
	times, latest := make([]float64, t.Rows()), make([]int, t.seriesCount())
	for row := range times {
		m, err := parseDate(t.TimeText.bytes(row), order)
		if err != nil {
			return stepping{}
		}
		times[row] = float64(m.seconds) + float64(m.nanos)/1e9
		before := latest[t.group(row)] - 1
		s.ascends, latest[t.group(row)] = s.ascends && (before < 0 || times[before] <= times[row]), row+1
		at := time.Unix(m.seconds, 0).UTC()
		s.startsPeriods = s.startsPeriods && (at.Day() == 1 || at.AddDate(0, 0, 1).Day() == 1)
	}
	slices.Sort(times)
	times = slices.Compact(times)
	for i := 1; i < len(times); i++ {
		s.steps = append(s.steps, times[i]-times[i-1])
	}
	s.span = times[len(times)-1] - times[0]
	return s
}

// unevenness is the longest step over the median one.
func unevenness(steps []float64) float64 {
	if len(steps) == 0 {
		return 1
	}
	sorted := slices.Sorted(slices.Values(steps))
	return sorted[len(sorted)-1] / sorted[(len(sorted)-1)/2]
}

// isEven allows for a weekend among working days.
func isEven(steps []float64) bool { return unevenness(steps) <= 3 }

// findDottedOrder reads 24.03.15 as 24 March 2015, as most who write dots mean it, or as
// 15 March 2024. Swapping the two turns a midnight into a year, which usually shows.
func findDottedOrder(t *Table, notes *notebook) (spelling, error) {
	const settled = 20 // well below 365, and above the gaps of most records
	day, year := steppingOf(t, dayFirst), steppingOf(t, yearFirst)
	order, sure := dayFirst, false
	switch {
	case !year.valid:
		sure = true
	case !day.valid:
		order, sure = yearFirst, true
	case day.ascends && !year.ascends:
		sure = true
	case year.ascends && isEven(year.steps) && (!day.ascends || unevenness(day.steps) > settled):
		order = yearFirst
	case day.ascends == year.ascends && (day.span < year.span/settled || day.startsPeriods || slices.Equal(day.steps, year.steps)):
		sure = unevenness(year.steps) > settled*unevenness(day.steps)
	default:
		return spelling{}, t.timeError(0, errors.New("does not show which number is the year: say which with --time-format day-first or --time-format year-first"))
	}
	if !sure {
		m, _ := parseDate(t.TimeText.bytes(0), order)
		other := map[fieldOrder]fieldOrder{dayFirst: yearFirst, yearFirst: dayFirst}[order]
		notes.add("the time %s is taken to be on %s; if it is not, give --time-format %s", shown(t.TimeText.bytes(0)), time.Unix(m.seconds, 0).UTC().Format("2 January 2006"), other)
	}
	return spelling{orders: []fieldOrder{order}}, nil
}

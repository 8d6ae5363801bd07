package table

import (
	"errors"
	"fmt"
	"math"
	"strings"
	"time"
)

// TimeFormatHelp lists the values of Request.TimeFormat.
const TimeFormatHelp = "how times are written: number, unix, unix-ms, unix-us, unix-ns, spreadsheet, iso, yyyymmdd, " +
	"day-first, month-first, year-first, or a layout such as '%d/%m/%Y %H:%M'"

// spelling is how a column writes its times. The zero value is plain numbers,
// which are in the model's own unit. All other spellings are of real time.
type spelling struct {
	// perSecond is set for numbers that count fractions of a second.
	perSecond float64
	// spreadsheet says that they count days, from spreadsheetEpoch days before 1970.
	spreadsheet bool
	// elapsed says that they are lengths of time, however large.
	elapsed bool
	// orders is set for dates. If it has several, they must agree.
	orders []fieldOrder
	// layout is set for dates that the user has described, as package time does.
	layout string
}

// spreadsheetEpoch is the number that Excel and LibreOffice give to 1 January 1970.
const spreadsheetEpoch = 25569

func (s *spelling) isPlain() bool { return s.perSecond == 0 && s.orders == nil && s.layout == "" }

var errNotTime = errors.New("is not a number, as the other times are")

// moment reads a time in any spelling but plain numbers.
func (s *spelling) moment(text []byte) (moment, error) {
	switch {
	case s.spreadsheet:
		days, ok := parsePlain(text, '.')
		if !ok {
			return moment{}, errNotTime
		}
		return serialMoment(days)
	case s.perSecond > 0:
		return countedMoment(text, s.perSecond)
	case s.layout != "":
		t, err := time.ParseInLocation(s.layout, string(text), time.UTC)
		if err != nil {
			return moment{}, errors.New("does not fit --time-format")
		}
		_, offset := t.Zone()
		shortYear := strings.Contains(strings.ReplaceAll(s.layout, "2006", ""), "06")
		return moment{seconds: t.Unix(), nanos: int64(t.Nanosecond()), offset: offset, shortYear: shortYear}, nil
	}
	m, err := parseDate(text, s.orders[0])
	if !m.ordered {
		return m, err
	}
	for _, order := range s.orders[1:] {
		if other, otherErr := parseDate(text, order); otherErr != err || other != m {
			return m, errAmbiguous(s.orders)
		}
	}
	return m, err
}

func errAmbiguous(orders []fieldOrder) error {
	var flags []string
	for _, order := range orders {
		flags = append(flags, "--time-format "+string(order))
	}
	return fmt.Errorf("does not show which number is the day and which the month: say which with %s", strings.Join(flags, " or "))
}

func countedMoment(text []byte, perSecond float64) (moment, error) {
	count, ok := parseWide(text)
	if !ok {
		return moment{}, errNotTime
	}
	seconds := math.Floor(count.hi / perSecond)
	const yearTenThousand = 253402300800
	if math.Abs(seconds) >= yearTenThousand {
		return moment{}, errors.New("is after the year 9999; is the unit right? --time-format takes unix, unix-ms, unix-us and unix-ns")
	}
	nanos := math.Round((math.FMA(-seconds, perSecond, count.hi) + count.lo) * (1e9 / perSecond))
	t := time.Unix(int64(seconds), int64(nanos))
	return moment{seconds: t.Unix(), nanos: int64(t.Nanosecond())}, nil
}

// serialMoment rounds to the millisecond, which is all that a spreadsheet keeps.
func serialMoment(days float64) (moment, error) {
	const yearTenThousand = 2958466
	if days < 0 || days >= yearTenThousand {
		return moment{}, errors.New("is not a spreadsheet's number for a day")
	}
	return momentOf(time.UnixMilli(int64(math.Round((days - spreadsheetEpoch) * 86400e3)))), nil
}

// namedSpelling returns the spelling that --time-format names.
func namedSpelling(format string) (spelling, error) {
	switch name := strings.ToLower(format); name {
	case "number":
		return spelling{}, nil
	case "unix", "unix-s":
		return spelling{perSecond: 1}, nil
	case "unix-ms", "unix-us", "unix-ns":
		return spelling{perSecond: perSecondOf(name[len("unix-"):])}, nil
	case "spreadsheet", "excel":
		return spelling{perSecond: perSecondOf("d"), spreadsheet: true}, nil
	case "iso", "yyyymmdd":
		return spelling{orders: []fieldOrder{yearFirst}}, nil
	case string(dayFirst), string(monthFirst), string(yearFirst):
		return spelling{orders: []fieldOrder{fieldOrder(name)}}, nil
	}
	if strings.Contains(format, "%") {
		layout, err := layoutOf(format)
		return spelling{layout: layout}, err
	}
	if strings.Contains(format, "2006") {
		return spelling{layout: format}, nil
	}
	return spelling{}, errorAt(0, "--time-format %s is unknown; it says %s", shown(format), TimeFormatHelp)
}

func perSecondOf(unit string) float64 {
	switch unit {
	case "s", "sec", "secs", "seconds":
		return 1
	case "ms", "msec", "millis", "milliseconds":
		return 1e3
	case "us", "µs", "μs", "usec", "micros", "microseconds":
		return 1e6
	case "ns", "nsec", "nanos", "nanoseconds":
		return 1e9
	case "min", "minutes":
		return 1.0 / 60
	case "h", "hr", "hours":
		return 1.0 / 3600
	case "d", "day", "days":
		return 1.0 / 86400
	}
	return 0
}

// layoutOf translates the directives of strftime for package time, which reads
// a fraction after the seconds without being asked.
func layoutOf(format string) (string, error) {
	layout := strings.NewReplacer(
		"%Y%m%d", "20060102", "%H%M%S", "150405", "%d%m", "0201", "%m%d", "0102", ".%f", "", ",%f", "",
		"%Y", "2006", "%y", "06", "%m", "1", "%d", "2", "%e", "2", "%j", "002", "%b", "Jan", "%B", "January",
		"%a", "Mon", "%A", "Monday", "%H", "15", "%I", "3", "%M", "04", "%S", "05", "%p", "PM",
		"%z", "Z0700", "%:z", "Z07:00", "%F", "2006-01-02", "%T", "15:04:05",
	).Replace(format)
	if strings.Contains(layout, "%") || strings.ContainsAny(format, "0123456789") || layout == "" {
		return "", errorAt(0, "--time-format %s may hold only %%Y %%y %%m %%d %%j %%b %%B %%a %%A %%H %%I %%M %%S .%%f %%p %%z %%:z %%F %%T and text without digits", shown(format))
	}
	return layout, nil
}

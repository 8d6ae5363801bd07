package table

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"
)

// TimeFormatHelp lists the values of Request.TimeFormat.
const TimeFormatHelp = "how times are written: number, unix, unix-ms, unix-us, unix-ns, iso, yyyymmdd, " +
	"day-first, month-first, year-first, or a layout such as '%d/%m/%Y %H:%M'"

// spelling is how a column writes its times. The zero value is plain numbers,
// which are in the model's own unit. All other spellings are of real time.
type spelling struct {
	// perSecond is set for numbers that count fractions of a second.
	perSecond float64
	// orders is set for dates. If it has several, they must agree.
	orders []fieldOrder
	// layout is set for dates that the user has described, as package time does.
	layout string
}

func (s *spelling) isPlain() bool { return s.perSecond == 0 && s.orders == nil && s.layout == "" }

var errNotTime = errors.New("is not a number, as the other times are")

// moment reads a time in any spelling but plain numbers.
func (s *spelling) moment(text []byte) (moment, error) {
	switch {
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

// namedSpelling returns the spelling that --time-format names.
func namedSpelling(format string) (spelling, error) {
	switch name := strings.ToLower(format); name {
	case "number":
		return spelling{}, nil
	case "unix", "unix-s":
		return spelling{perSecond: 1}, nil
	case "unix-ms", "unix-us", "unix-ns":
		return spelling{perSecond: perSecondOf(name[len("unix-"):])}, nil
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

// findSpelling works out the spelling of a table's times.
func findSpelling(t *Table, request Request, notes *notebook) (spelling, error) {
	if request.TimeFormat != "" && request.TimeFormat != "auto" {
		return namedSpelling(request.TimeFormat)
	}
	first := t.TimeText.bytes(0)
	if like := request.like; like != nil {
		known := like.Clock.spelling
		if known.isPlain() {
			return known, nil
		}
		if _, err := known.moment(first); err == nil {
			return known, nil
		}
	}
	number, isNumber := parseWide(first)
	if !isNumber {
		return findOrder(t)
	}
	if isCompactDate(first) {
		if name := simplified(t.TimeHeader); strings.Contains(name, "dat") || strings.Contains(name, "day") || strings.Contains(name, "ymd") {
			return spelling{orders: []fieldOrder{yearFirst}}, nil
		}
		if startsWithCompactDates(&t.TimeText) {
			return spelling{}, t.timeError(0, errors.New("could be a date or a number: say which with --time-format yyyymmdd or --time-format number"))
		}
	}
	unit, perSecond := unixUnit(number.hi)
	if !request.Track {
		if perSecond > 1 && number.hi/perSecond > 9e8 && number.hi/perSecond < 2.5e9 {
			notes.add("times such as %s are taken as plain numbers; if they are Unix times, --time-format unix-%s counts them in seconds", first, unit)
		}
		return spelling{}, nil
	}
	if stated := headerPerSecond(t.TimeHeader); stated > 0 {
		return spelling{perSecond: stated}, nil
	}
	if number.hi < earliestUnix {
		notes.add("the times in column %s are taken as seconds; --time-format unix-ms would make them milliseconds", shown(t.TimeHeader))
	}
	return spelling{perSecond: perSecond}, nil
}

// earliestUnix is the smallest count of seconds that is taken for a Unix time.
const earliestUnix = 1e8

// unixUnit returns the unit that puts a Unix time between 1973 and 5138.
func unixUnit(count float64) (string, float64) {
	for _, unit := range []string{"ns", "us", "ms"} {
		if perSecond := perSecondOf(unit); count >= earliestUnix*perSecond {
			return unit, perSecond
		}
	}
	return "s", 1
}

// headerPerSecond reads the unit of headers such as "Time (ms)" and "time_ms".
func headerPerSecond(header string) float64 {
	_, unit := splitUnit(header)
	if unit == "" {
		unit = strings.ToLower(header[strings.LastIndexAny(header, "_ /")+1:])
	}
	return perSecondOf(unit)
}

func isCompactDate(text []byte) bool {
	if text = asWholeNumber(text); slices.ContainsFunc(text, func(c byte) bool { return !isDigit(c) }) {
		return false
	}
	_, err := parseDate(text, yearFirst)
	return err == nil && atoi(text[:4]) >= 1600 && atoi(text[:4]) < 2200
}

func startsWithCompactDates(texts *Texts) bool {
	const enough = 40
	for row := range min(texts.Len(), enough) {
		if !isCompactDate(texts.bytes(row)) {
			return false
		}
	}
	return true
}

// findOrder drops each order of day, month and year that some row rules out.
// If those that remain disagree, reading the rows will say so.
func findOrder(t *Table) (spelling, error) {
	first := t.TimeText.bytes(0)
	m, _ := parseDate(first, dayFirst)
	orders := []fieldOrder{dayFirst, monthFirst}
	switch dotted := strings.Count(string(first), ".") >= 2; {
	case m.ordered && dotted:
		return spelling{orders: orders[:1]}, nil
	case m.ordered && m.shortYear:
		orders = append(orders, yearFirst)
	case !m.ordered:
		return spelling{orders: orders}, nil
	}
	for row := 0; row < t.Rows() && len(orders) > 1; row++ {
		text := t.TimeText.bytes(row)
		var failure error
		fitting := slices.DeleteFunc(slices.Clone(orders), func(order fieldOrder) bool {
			_, err := parseDate(text, order)
			if err != nil {
				failure = err
			}
			return err != nil
		})
		if len(fitting) == 0 {
			return spelling{}, t.timeError(row, failure)
		}
		orders = fitting
	}
	if len(orders) > 1 && slices.Contains(orders, yearFirst) && !ascends(&t.TimeText, yearFirst) && ascends(&t.TimeText, orders[0]) {
		orders = orders[:len(orders)-1]
	}
	return spelling{orders: orders}, nil
}

func ascends(texts *Texts, order fieldOrder) bool {
	last := int64(math.MinInt64)
	for row := range texts.Len() {
		m, err := parseDate(texts.bytes(row), order)
		if err != nil || m.seconds < last {
			return false
		}
		last = m.seconds
	}
	return true
}

func (t *Table) timeError(row int, reason error) error {
	return t.Errorf(row, "column %s: %s %v", shown(t.TimeHeader), shown(t.TimeText.bytes(row)), reason)
}

package table

import (
	"cmp"
	"errors"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
)

// Clock relates the times in a file to the numbers in a Table.
type Clock struct {
	// Origin is added to a table's Times to give the model's t. It is the first
	// time if times are plain numbers, and otherwise 0.
	Origin float64
	// Dates is true if the times are instants of the calendar.
	Dates bool

	spelling spelling
	// unit is the length of a unit of t in seconds.
	unit float64
	// Plain numbers count from number, which was typed as numberText. Other
	// spellings count from start.
	number     wide
	numberText string
	start      moment
	// first is the first row's time, to which the other rows must be comparable.
	first moment
}

func newClock(from *sheet, request Request) (*Clock, error) {
	t := from.table
	s, err := findSpelling(from, request)
	if err != nil {
		return nil, err
	}
	c := &Clock{spelling: s, unit: request.TimeUnit}
	if c.unit == 0 {
		c.unit = 1
	}
	first := t.TimeText.bytes(0)
	if s.isPlain() {
		if _, ok := parseWide(first); !ok {
			return nil, t.timeError(0, errNotTime)
		}
		c.numberText = cmp.Or(request.plainZero, string(first))
	} else {
		if c.first, err = s.moment(first); err != nil {
			return nil, t.timeError(0, err)
		}
		c.start = c.first
		c.Dates = c.first.zone != noDate && time.Unix(c.first.seconds, 0).UTC().Year() > 0 &&
			(s.perSecond == 0 || s.spreadsheet || c.first.seconds >= earliestUnix && !s.elapsed)
	}
	if like := request.like; like != nil {
		c.Dates = like.Clock.Dates
		// A frame's instants come in UTC, whichever zone its user sees.
		if s.perSecond == 0 && like.Clock.spelling.orders != nil && c.first.zone != like.Clock.first.zone &&
			(len(request.Frames) > 0 || like.Clock.first.offset != 0 || c.first.offset != 0 || c.first.zone == noDate || like.Clock.first.zone == noDate) {
			return nil, t.timeError(0, errors.New("cannot be compared with the data's times: give both a date and a zone, or neither"))
		}
	}
	return c, c.setZero(request.Zero)
}

// setZero makes the clock count from the result of Zero, if there is one.
func (c *Clock) setZero(zero string) error {
	seconds, isReal := strings.CutSuffix(zero, "s")
	if zero != "" && isReal == c.spelling.isPlain() {
		return errorAt(0, "these times cannot be compared with the earlier ones: one file has plain numbers and the other dates or Unix times")
	}
	var err error
	if isReal {
		c.start, err = countedMoment([]byte(seconds), 1)
	} else if c.spelling.isPlain() {
		if zero != "" {
			c.numberText = zero
		}
		var ok bool
		if c.number, ok = parseWide([]byte(c.numberText)); !ok {
			err = errNotTime
		}
		c.Origin = c.number.hi + c.number.lo
	}
	if err != nil {
		return errorAt(0, "the earlier starting time %s is damaged", shown(zero))
	}
	return nil
}

func (c *Clock) hasZone() bool {
	return c.first.zone == knownZone || c.first.offset != 0 || c.spelling.perSecond > 0 && !c.spelling.spreadsheet
}

// Order returns the Request.TimeFormat of dates whose order of day and month was found from the rows, or else "".
func (c *Clock) Order() string {
	if c.first.ordered && len(c.spelling.orders) == 1 {
		return string(c.spelling.orders[0])
	}
	return ""
}

// Unit returns the length of a unit of Times in seconds, unless they are Plain.
func (c *Clock) Unit() float64 { return c.unit }

// Plain reports whether the times are plain numbers, so that t is as typed.
func (c *Clock) Plain() bool { return c.spelling.isPlain() }

func (c *Clock) describe() string {
	switch s := &c.spelling; {
	case s.isPlain():
		return "plain numbers"
	case s.spreadsheet:
		return "a spreadsheet's day numbers"
	case s.perSecond > 0 && c.Dates:
		return "Unix times in " + unitName(s.perSecond)
	case s.perSecond > 0:
		return unitName(s.perSecond)
	case !c.Dates:
		return "hours, minutes and seconds"
	}
	dates := "dates from " + time.Unix(c.first.seconds, c.first.nanos).In(c.first.location()).Format("2 January 2006 15:04:05.999999999")
	if order := c.Order(); order != "" {
		dates += ", " + order
	}
	if c.first.zone == noZone && c.first.offset == 0 {
		dates += ", with no zone"
	}
	return dates
}

func unitName(perSecond float64) string {
	names := []string{"nanoseconds", "microseconds", "milliseconds", "seconds", "minutes", "hours", "days"}
	return names[slices.IndexFunc(names, func(name string) bool { return perSecondOf(name) == perSecond })]
}

// Zero returns the time from which the clock counts, for Request.Zero.
func (c *Clock) Zero() string {
	if c.spelling.isPlain() {
		return c.numberText
	}
	return string(appendScaled(nil, c.start.sinceEpoch(), 9, 0)) + "s"
}

// Instant returns the date of one of a table's Times, in the first row's zone.
// It has a meaning only if the clock has Dates.
func (c *Clock) Instant(t float64) time.Time {
	seconds, fraction := math.Modf(t * c.unit)
	return time.Unix(c.start.seconds+int64(seconds), c.start.nanos+int64(math.Round(fraction*1e9))).In(c.first.location())
}

func (m moment) location() *time.Location {
	if m.offset == 0 {
		return time.UTC
	}
	return time.FixedZone("", m.offset)
}

// offset returns a time's distance from the clock's zero.
func (c *Clock) offset(text []byte) (float64, error) {
	if c.spelling.isPlain() {
		number, ok := parseWide(text)
		if !ok {
			return 0, errNotTime
		}
		offset := number.minus(c.number)
		if math.IsNaN(offset) || math.IsInf(offset, 0) {
			return 0, errors.New("is too far from the first time")
		}
		return offset, nil
	}
	m, err := c.spelling.moment(text)
	const halfCentury = 50 * 365 * 86400
	switch {
	case err != nil:
		return 0, err
	case m.zone != c.first.zone:
		return 0, errors.New("cannot be compared with the first row's time: give every row a date, and a zone such as +01:00 or none")
	case m.shortYear && max(m.seconds-c.first.seconds, c.first.seconds-m.seconds) > halfCentury:
		return 0, errors.New("is in a century that is not clear: write years with four digits")
	}
	return c.since(m), nil
}

func (c *Clock) since(m moment) float64 {
	return math.FMA(float64(m.seconds-c.start.seconds), 1e9, float64(m.nanos-c.start.nanos)) / (1e9 * c.unit)
}

// convert sets a table's Times from their text.
func (c *Clock) convert(t *Table) error {
	rows := t.Rows()
	t.Times = withCapacity(t.Times[:0], rows)[:rows]
	return inShares(rows, func(first, end int) (err error) {
		for row := first; row < end; row++ {
			if t.Times[row], err = c.offset(t.TimeText.bytes(row)); err != nil {
				return t.timeError(row, err)
			}
		}
		return nil
	})
}

// instantOf reads the text of a row of a table that has Dates. A row that Every
// made may be in ISO 8601 whatever the file's spelling.
func (c *Clock) instantOf(text []byte) (time.Time, error) {
	m, err := c.spelling.moment(text)
	if err != nil {
		m, err = parseDate(text, yearFirst)
	}
	if err != nil {
		return time.Time{}, errors.New("the time " + strconv.Quote(string(text)) + " " + err.Error())
	}
	return time.Unix(m.seconds, m.nanos).UTC(), nil
}

package table

import (
	"bytes"
	"errors"
	"math"
	"slices"
	"strings"
)

// findSpelling works out the spelling of a table's times.
func findSpelling(s *sheet, request Request) (spelling, error) {
	t, columns := s.table, &s.binding.time
	first := t.TimeText.bytes(0)
	number, isNumber := parseWide(first)
	if request.TimeFormat != "" && request.TimeFormat != "auto" {
		// A workbook's dates, and numbers that were joined to a clock, are text by now.
		if named, err := namedSpelling(request.TimeFormat); !named.spreadsheet || isNumber {
			return named, err
		}
	}
	if columns.isDuration {
		return spelling{perSecond: 1, elapsed: true}, nil
	}
	if like := request.like; like != nil {
		known := like.Clock.spelling
		if known.isPlain() {
			return known, nil
		}
		if _, err := known.moment(first); err == nil {
			return known, nil
		}
	}
	if !isNumber {
		return findOrder(t, &s.notes)
	}
	if isCompactDate(first) {
		if saysDate(t.TimeHeader) {
			return spelling{orders: []fieldOrder{yearFirst}}, nil
		}
		if startsWithCompactDates(&t.TimeText) {
			return spelling{}, t.timeError(0, errors.New("could be a date or a number: say which with --time-format yyyymmdd or --time-format number"))
		}
	}
	return spellingOfNumbers(s, number.hi, request.Track), nil
}

// spellingOfNumbers leaves them plain, unless the file is a recording in real time.
func spellingOfNumbers(s *sheet, number float64, inRealTime bool) spelling {
	t, notes, first := s.table, &s.notes, s.table.TimeText.bytes(0)
	unit, perSecond := unixUnit(number)
	stated := statedPerSecond(s.binding.time.unit, t.TimeHeader)
	if stated == 0 && mayBeSerials(t, number) {
		notes.add("times such as %s are not taken as dates; if they are a spreadsheet's day numbers, give --time-format spreadsheet", first)
	}
	if !inRealTime {
		if perSecond > 1 && number/perSecond > 9e8 && number/perSecond < 2.5e9 {
			notes.add("times such as %s are taken as plain numbers; if they are Unix times, --time-format unix-%s counts them in seconds", first, unit)
		}
		return spelling{}
	}
	if stated > 0 {
		return spelling{perSecond: stated}
	}
	if number < earliestUnix {
		notes.add("the times in column %s are taken as seconds; --time-format unix-ms would make them milliseconds", shown(t.TimeHeader))
	}
	return spelling{perSecond: perSecond}
}

// These are a spreadsheet's numbers for the starts of 1950 and 2050.
const earliestSerial, latestSerial = 18264, 54789

// mayBeSerials reports whether times that start at a number look like a spreadsheet's days.
func mayBeSerials(t *Table, first float64) bool {
	last, _ := parsePlain(t.TimeText.bytes(t.Rows()-1), '.')
	if min(first, last) < earliestSerial || max(first, last) > latestSerial || hasWord(t.TimeHeader, "mjd") {
		return false
	}
	// Seconds of a day or a week lie there too, but are not written to so many places.
	text := t.TimeText.bytes(t.Rows() / 2)
	const mostPlacesOfSeconds = 3
	return saysDate(t.TimeHeader) || bytes.IndexByte(text, '.') > 0 && len(text) > len("45000.")+mostPlacesOfSeconds && t.TimeHeader != "t"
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

// statedPerSecond reads the unit of a column, or that in a header such as "time_ms" or "UnixTimeMillis".
func statedPerSecond(unit, header string) float64 {
	if words := Words(header); unit == "" && len(words) > 0 {
		unit = words[len(words)-1]
	}
	return perSecondOf(simplified(unit))
}

func isCompactDate(text []byte) bool {
	if text = asWholeNumber(text); slices.ContainsFunc(text, func(c byte) bool { return !isDigit(c) }) {
		return false
	}
	_, err := parseDate(text, yearFirst)
	// Ten digits that start as an earlier year are a Unix time of our own.
	return err == nil && atoi(text[:4]) >= 1600 && atoi(text[:4]) < 2200 && (len(text) != len("2006010215") || atoi(text[:4]) >= 1900)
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
func findOrder(t *Table, notes *notebook) (spelling, error) {
	first := t.TimeText.bytes(0)
	m, _ := parseDate(first, dayFirst)
	orders := []fieldOrder{dayFirst, monthFirst}
	day, _, _ := strings.Cut(string(first), ":")
	switch dotted := strings.Count(day, ".") >= 2; {
	case m.ordered && dotted && m.shortYear:
		return findDottedOrder(t, notes)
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

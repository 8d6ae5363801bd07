package table

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"time"
)

// timeColumns are those that make up a row's time.
type timeColumns struct {
	parts []timePart
	// header is that of the time in the output.
	header string
	// suffix is the unit after each time that is a number, and unit is that or the one above the column.
	suffix, unit string
	isDuration   bool
}

// timePart is a column's share in a time.
type timePart struct {
	column int
	field  field
}

type field int

const (
	// textField is passed on as it is: a whole time, a date, AM or a zone.
	textField field = iota
	// dayTextField is a date that may have a midnight after it, which a clock replaces.
	dayTextField
	clockField
	// orderedField is a day, a month or a year, and packedDateField all three in six
	// digits. Which is which is left to the clock.
	orderedField
	packedDateField
	serialField
	yearField
	quarterField
	monthField
	dayField
	yearDayField
	// The fields from here on are lengths of time.
	daysField
	hourField
	hourMinuteField
	hourMinuteSecondField
	minuteField
	secondField
	milliField
	microField
	nanoField
)

var fieldLengths = map[field]time.Duration{
	daysField: 24 * time.Hour, hourField: time.Hour, minuteField: time.Minute, secondField: time.Second,
	milliField: time.Millisecond, microField: time.Microsecond, nanoField: time.Nanosecond,
}

func (c *timeColumns) isJoined() bool { return len(c.parts) > 1 }

func (c *timeColumns) lead() int { return c.parts[0].column }

func hasField(parts []timePart, fields ...field) bool {
	return slices.ContainsFunc(parts, func(p timePart) bool { return slices.Contains(fields, p.field) })
}

// joiner gathers the parts of one row's time.
type joiner struct {
	text             []byte
	year, month, day int
	// elapsed is added to the date, and fraction to the seconds that text ends in.
	elapsed, fraction   time.Duration
	hasYear, hasElapsed bool
}

// joinTime returns a row's time as text, which is nil if a part is missing.
// The error is about the column that it returns.
func joinTime(parts []timePart, cell func(column int) []byte) (text []byte, column int, err error) {
	var j joiner
	var later []byte
	for _, part := range parts {
		cell := cell(part.column)
		switch {
		case isMissing(cell):
			return nil, part.column, nil
		case part.field == clockField || part.field == textField && (later != nil || j.hasElapsed || j.hasYear):
			later = append(append(later, ' '), cell...)
		default:
			if err := j.add(part.field, cell); err != nil {
				return nil, part.column, err
			}
		}
	}
	if text, err = j.spell(); err != nil {
		return nil, parts[0].column, err
	}
	if j.fraction > 0 && later != nil {
		later = appendFraction(later, j.fraction)
	} else if j.fraction > 0 {
		text = appendFraction(text, j.fraction)
	}
	return bytes.TrimSpace(append(text, later...)), absent, nil
}

func (j *joiner) add(f field, cell []byte) error {
	switch f {
	case dayTextField:
		cell = withoutMidnight(cell)
		fallthrough
	case textField:
		j.text = append(append(j.text, ' '), cell...)
		return nil
	case monthField:
		if j.month = monthOf(cell); j.month > 0 {
			return nil
		}
	case orderedField:
		if monthOf(cell) > 0 {
			j.text = append(append(j.text, '/'), cell...)
			return nil
		}
	case daysField:
		if days, ok := wholeNumber(cell); ok && !j.hasYear {
			j.text = fmt.Appendf(j.text, "%d days", days)
			return nil
		}
	case quarterField:
		cell = bytes.TrimLeft(cell, "Qq")
	}
	value, ok := roughNumber(cell)
	const most = 1e9
	if !ok || value < 0 || value >= most {
		return errors.New("is not a number that a part of a time can be")
	}
	whole, fraction := math.Modf(value)
	n := int(whole)
	if fraction != 0 && !slices.Contains([]field{serialField, yearDayField, dayField, hourMinuteSecondField}, f) && fieldLengths[f] == 0 {
		return errors.New("is not a whole number")
	}
	return j.addNumber(f, n, fraction)
}

func (j *joiner) addNumber(f field, n int, fraction float64) error {
	switch f {
	case orderedField:
		if len(j.text) > 0 {
			j.text = append(j.text, '/')
		}
		j.text = fmt.Appendf(j.text, "%02d", n)
	case packedDateField:
		j.text = fmt.Appendf(j.text, "%02d-%02d-%02d", n/10000, n/100%100, n%100)
	case serialField:
		date := time.Unix(int64(n-spreadsheetEpoch)*86400, 0).UTC()
		j.year, j.month, j.day, j.hasYear = date.Year(), int(date.Month()), date.Day(), true
	case yearField:
		if j.year, j.hasYear = n, true; n < 100 {
			j.year = fullYear(n)
		}
	case quarterField:
		j.month = 3*n - 2
	case monthField:
		j.month = n
	case dayField:
		j.day = n
	case yearDayField:
		date := time.Date(j.year, 1, n, 0, 0, 0, 0, time.UTC)
		if j.month, j.day = int(date.Month()), date.Day(); date.Year() != j.year {
			return errors.New("is not a day of the year " + strconv.Itoa(j.year))
		}
	case hourMinuteField:
		return j.addPackedClock(100*n, 0)
	case hourMinuteSecondField:
		return j.addPackedClock(n, fraction)
	default:
		return j.addLength(fieldLengths[f], float64(n)+fraction)
	}
	if fraction > 0 {
		return j.addLength(24*time.Hour, fraction)
	}
	if (f == monthField || f == dayField) && n == 0 {
		return errNoSuchDate
	}
	return nil
}

func (j *joiner) addPackedClock(n int, fraction float64) error {
	if n > 240000 || n/100%100 > 59 || n%100 > 60 {
		return errors.New("is not a time of day")
	}
	return j.addLength(time.Second, float64(n/10000*3600+n/100%100*60+n%100)+fraction)
}

func (j *joiner) addLength(unit time.Duration, count float64) error {
	if count*unit.Seconds() > time.Duration(math.MaxInt64/4).Seconds() || unit < time.Second && count*unit.Seconds() >= 1 {
		return errors.New("is too large for its part of a time")
	}
	length := time.Duration(math.Round(count * float64(unit)))
	switch {
	case unit < time.Second && !j.hasElapsed:
		j.fraction += length
		return nil
	case unit >= time.Hour: // whose fractions are rounded in any file
		length = length.Round(time.Millisecond)
	}
	j.elapsed, j.hasElapsed = j.elapsed+length, true
	return nil
}

func (j *joiner) spell() ([]byte, error) {
	switch {
	case j.hasYear && j.day == 0:
		return fmt.Appendf(nil, "%04d-%02d", j.year, j.month), nil
	case j.hasYear:
		midnight, ok := civil{year: j.year, month: j.month, day: j.day}.unix()
		if !ok || j.elapsed > 24*time.Hour {
			return nil, fmt.Errorf("is part of a time that does not exist: day %d of month %d, and %v", j.day, j.month, j.elapsed)
		}
		layout := time.DateOnly
		if j.hasElapsed {
			layout = "2006-01-02 15:04:05.999999999"
		}
		return time.Unix(midnight, 0).Add(j.elapsed).UTC().AppendFormat(nil, layout), nil
	case j.hasElapsed:
		return appendClock(append(j.text, ' '), j.elapsed), nil
	}
	return j.text, nil
}

// appendClock writes a length of time as hours, minutes and seconds.
func appendClock(dst []byte, length time.Duration) []byte {
	seconds := int64(length / time.Second)
	return appendFraction(fmt.Appendf(dst, "%02d:%02d:%02d", seconds/3600, seconds/60%60, seconds%60), length%time.Second)
}

func appendFraction(dst []byte, fraction time.Duration) []byte {
	if fraction == 0 {
		return dst
	}
	return bytes.TrimRight(fmt.Appendf(dst, ".%09d", int64(fraction)), "0")
}

// withoutMidnight undoes what a column of timestamps does to a date.
func withoutMidnight(cell []byte) []byte {
	day := bytes.TrimSuffix(cell, []byte("Z"))
	for _, midnight := range []string{"T00:00:00", " 00:00:00", " 0:00:00", " 00:00", " 0:00"} {
		if day, ok := bytes.CutSuffix(day, []byte(midnight)); ok {
			return day
		}
	}
	return cell
}

func fullYear(twoDigits int) int { return 1950 + (twoDigits+50)%100 }

package table

import "slices"

// fieldNames are the headers of the parts of a time. MM is a month or a minute, by its place.
var fieldNames = []struct {
	field field
	names string
}{
	{yearField, "year yr yy yyyy y jahr année annee año ano anno jaar år"},
	{quarterField, "quarter qtr"},
	{monthField, "month mo mon mm m monat mois mes mês mese maand"},
	{yearDayField, "doy dayofyear yday yearday jday julianday julian jd ddd dayno"},
	{dayField, "day dy dd d dom dayofmonth tag jour dia día giorno dag"},
	{hourField, "hour hr hh h stunde heure hora ora uur"},
	{hourMinuteField, "hhmm hrmin hrmn hourminute hm"},
	{hourMinuteSecondField, "hhmmss hms"},
	{minuteField, "minute min mn mi mm m minuto minuut minutes"},
	{secondField, "second sec ss s sekunde seconde segundo seconds secs"},
	{milliField, "millisecond milliseconds ms msec millis milli"},
	{microField, "microsecond microseconds us usec usecs micros"},
	{nanoField, "nanosecond nanoseconds ns nsec nsecs nanosec nanos"},
}

// isNamed reports whether a header names a field, maybe with one word more, as in UTC_Hour.
func isNamed(header string, f field) bool {
	for _, entry := range fieldNames {
		if entry.field != f {
			continue
		}
		name, _ := splitUnit(header)
		words := slices.DeleteFunc(Words(name), func(word string) bool { return isAmong(word, "utc gmt local lst obs date time gps header stamp") })
		return isAmong(bare(header), entry.names) || len(words) == 1 && len(words[0]) > 1 && isAmong(words[0], entry.names)
	}
	return false
}

// holds reports whether a column's numbers are all possible for a field.
func (f *timeFinder) holds(column int, part field) bool {
	switch part {
	case yearField:
		return f.holdsWhole(column, 0, 99) || f.holdsWhole(column, 1000, 2999)
	case quarterField:
		return f.holdsOnly(column, "1 2 3 4 q1 q2 q3 q4")
	case monthField:
		return f.holdsWhole(column, 1, 12) || f.all(column, func(cell []byte) bool { return monthOf(cell) > 0 })
	case dayField:
		return f.holdsWithin(column, 1, 32)
	case yearDayField:
		return f.holdsWithin(column, 1, 367)
	case hourField:
		return f.holdsWithin(column, 0, 24)
	case hourMinuteField:
		return f.holdsWhole(column, 0, 2400)
	case hourMinuteSecondField:
		return f.holdsWithin(column, 0, 240000)
	case minuteField, secondField:
		return f.holdsWithin(column, 0, 61)
	}
	return f.holdsWithin(column, 0, 1/fieldLengths[part].Seconds()-0.5)
}

// namedPart returns the column of a field, which is not among parts. A header of one
// or two letters, or one such as min, counts only beside the parts, since it may be a reading.
func (f *timeFinder) namedPart(parts []timePart, name, part field) (timePart, bool) {
	found := f.freeColumns(func(column int) bool {
		beside := slices.ContainsFunc(parts, func(p timePart) bool { return p.column == column-1 || p.column == column+1 })
		plain := len(parts) == 0 || len(bare(f.headers[column])) > 2 && name <= hourMinuteSecondField
		return (beside || plain) && !usesColumn(parts, column) && isNamed(f.headers[column], name) && f.holds(column, part)
	})
	if len(found) == 0 {
		return timePart{}, false
	}
	return timePart{found[0], part}, true
}

func usesColumn(parts []timePart, column int) bool {
	return slices.ContainsFunc(parts, func(p timePart) bool { return p.column == column })
}

// with returns parts and the first of some fields that the file has.
func (f *timeFinder) with(parts []timePart, fields ...field) ([]timePart, bool) {
	for _, name := range fields {
		if part, ok := f.namedPart(parts, name, name); ok {
			return append(slices.Clone(parts), part), true
		}
	}
	return parts, false
}

// calendar returns the parts of a date that is spread over columns, or nil.
func (f *timeFinder) calendar() []timePart {
	year, ok := f.with(nil, yearField)
	if f.format != nil && f.format.orders == nil {
		return nil
	} else if !ok {
		return f.unnamedCalendar()
	}
	if month, ok := f.with(year, monthField); ok {
		if day, ok := f.with(month, dayField); ok {
			return f.withTimeOfDay(day)
		}
		if _, ok := f.with(year, yearDayField); !ok {
			return month
		}
	}
	// In the order DD, MM, YYYY or MM, DD, YYYY one of the two is not beside the year.
	if day, ok := f.with(year, dayField); ok {
		if month, ok := f.with(day, monthField); ok {
			return f.withTimeOfDay([]timePart{month[0], month[2], month[1]})
		}
	}
	for _, name := range []field{yearDayField, dayField} {
		if part, ok := f.namedPart(year, name, yearDayField); ok {
			return f.withTimeOfDay(append(year, part))
		}
	}
	if quarter, ok := f.with(year, quarterField); ok {
		return quarter
	}
	return f.unnamedCalendar()
}

// unnamedCalendar takes a year, a month, a day and so on by their places. Blocks and
// plots are also small whole numbers, so the steps must come out even.
func (f *timeFinder) unnamedCalendar() []timePart {
	years := f.freeColumns(func(column int) bool { return column < 3 && f.holdsWhole(column, 1800, 2200) })
	if len(years) == 0 {
		return nil
	}
	parts := []timePart{{years[0], yearField}}
	for _, next := range []field{monthField, dayField, hourField, minuteField, secondField} {
		column := years[0] + len(parts)
		if !f.isFree(column) || !f.holds(column, next) || next < secondField && !f.holdsWhole(column, 0, 60) {
			return nil
		}
		parts = append(parts, timePart{column, next})
		if c := f.courseOf(parts...); next >= dayField && c.still == 0 && c.isMonotone() && isEven(c.steps) {
			f.notes.add("columns %d to %d are taken as the year, month, day and so on of the time; --time chooses others", years[0]+1, column+1)
			return parts
		}
	}
	return nil
}

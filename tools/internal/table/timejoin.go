package table

import (
	"bytes"
	"slices"
)

// completed returns a column with those that belong to it.
func (f *timeFinder) completed(column int) []timePart {
	alone := []timePart{{column: column}}
	if f.format != nil && f.format.orders == nil {
		return f.withNamedDate(column)
	}
	switch f.content(column) {
	case clockContent:
		return f.withDate(timePart{column, clockField})
	case dayContent:
		parts := f.withTimeOfDay([]timePart{{column, dayTextField}})
		if len(parts) == 1 {
			return alone
		}
		// A date that never changes may be that of the set-up, and another may suit the clock better.
		if own := f.courseOf(alone...); !own.moves() {
			if other := f.withDate(parts[1]); other[0].column != parts[1].column {
				return other
			}
		}
		return parts
	case instantContent:
		return f.withLesserParts(alone)
	case numberContent:
		return f.completedNumbers(column)
	}
	return alone
}

// withNamedDate joins a clock to the column named date, for a layout that describes both.
func (f *timeFinder) withNamedDate(column int) []timePart {
	if date := f.headers.matches("date"); len(date) == 1 && date[0] != column && isTimeOfDay(f.first(column)) {
		if f.format.spreadsheet {
			return []timePart{{date[0], serialField}, {column, clockField}}
		}
		return []timePart{{column: date[0]}, {column: column}}
	}
	return []timePart{{column: column}}
}

func (f *timeFinder) completedNumbers(column int) []timePart {
	alone, header := []timePart{{column: column}}, f.headers[column]
	if bare(header) == "t" {
		return alone
	}
	own := f.courseOf(alone...)
	// One row for each year is a series in years, whatever else the rows say.
	isYearly := own.still == 0 && own.backward == 0 && f.holdsWhole(column, 1000, 2999)
	if parts := f.calendarWith(column); parts != nil && !isYearly {
		return parts
	}
	if packed, ok := f.packedClock(column); ok && hasWord(header, clockWords) {
		if parts := f.withDate(packed); len(parts) > 1 && (own.backward > 0 || f.hasLeadingZero(column) || f.skipsAtSixty(&own) || f.fillsClock(column) && parts[0].column == column-1) {
			return parts
		}
	}
	candidates := [][]timePart{f.withLesserParts(alone)}
	if f.holdsPackedDates(column) {
		candidates = append(candidates, f.withTimeOfDay([]timePart{{column, packedDateField}}))
	}
	if isNamed(header, dayField) || isNamed(header, yearDayField) {
		candidates = append(candidates, f.withTimeOfDay([]timePart{{column, daysField}}))
	}
	for _, parts := range candidates {
		if c := f.courseOf(parts...); len(parts) > 1 && c.refines(&own) {
			return parts
		}
	}
	return alone
}

// calendarWith returns the calendar if the column is part of it.
func (f *timeFinder) calendarWith(column int) []timePart {
	if parts := f.calendar(); usesColumn(parts, column) {
		return parts
	}
	return nil
}

// packedClock returns a column of times of day such as 930 or 093000 as a part.
func (f *timeFinder) packedClock(column int) (timePart, bool) {
	short := f.all(column, func(cell []byte) bool { return len(cell) <= len("hhmm") || cell[0] != '0' })
	if short && f.holds(column, hourMinuteField) {
		return timePart{column, hourMinuteField}, true
	}
	return timePart{column, hourMinuteSecondField}, f.holds(column, hourMinuteSecondField)
}

func (f *timeFinder) hasLeadingZero(column int) bool {
	return slices.ContainsFunc(f.cells(column), func(cell []byte) bool { return len(cell) > 2 && cell[0] == '0' && isDigit(cell[1]) })
}

// fillsClock reports whether every cell has all the digits of hhmm, or of hhmmss.
func (f *timeFinder) fillsClock(column int) bool {
	digits := len(f.first(column))
	return (digits == len("hhmm") || digits == len("hhmmss")) && f.holdsWhole(column, 0, 240000) && f.all(column, func(cell []byte) bool { return len(cell) == digits })
}

// skipsAtSixty reports whether numbers count as a clock does, with 1000 after 950.
func (f *timeFinder) skipsAtSixty(c *course) bool {
	if !c.isMonotone() {
		return false
	}
	least := slices.Min(c.steps)
	return least > 0 && slices.Max(c.steps) > least && !slices.ContainsFunc(c.steps, func(step float64) bool {
		return step != least && step != least+40 && step != least+4040
	})
}

// withDate puts a date before a time of day, if the file has one that fits.
func (f *timeFinder) withDate(clock timePart) []timePart {
	if parts := f.calendarWith(clock.column); parts != nil {
		return parts
	}
	alone := []timePart{{column: clock.column}}
	if clock.field == clockField {
		alone = f.withLesserParts(alone)
	}
	best, own := alone, f.courseOf(alone...)
	var bestRank []int
	for _, column := range f.freeColumns(func(column int) bool { return column != clock.column }) {
		date, header := timePart{column, dayTextField}, f.headers[column]
		if f.holdsPackedDates(column) {
			date.field = packedDateField
		} else if held := f.content(column); held != dayContent && (held != otherContent || bare(header) != "date" || f.first(column) == nil) {
			continue
		}
		parts := f.withLesserParts([]timePart{date, clock})
		c, named := f.courseOf(parts...), bare(header) == "date" && date.field == dayTextField && clock.field == clockField
		rank := []int{count(named), -c.backward, f.sharedWords(column, clock.column), count(saysDate(header)), -max(column-clock.column, clock.column-column)}
		if (named || c.keeps(&own)) && (bestRank == nil || slices.Compare(rank, bestRank) > 0) {
			best, bestRank = parts, rank
		}
	}
	if date := best[0].column; date != clock.column && bestRank[0] == 0 && bare(f.headers[clock.column]) == "time" && f.isOneDoubtfulDay(date) {
		f.notes.add("the date in column %s is not taken as part of the time; --time DATE+CLOCK joins it", shown(f.headers[date]))
		return alone
	}
	return best
}

func (f *timeFinder) holdsPackedDates(column int) bool {
	return saysDate(f.headers[column]) && f.holdsWhole(column, 10100, 991231) && f.all(column, func(cell []byte) bool { return len(cell) == len("yymmdd") })
}

// isOneDoubtfulDay is true of a date such as 01/02/2024 in every row, which would bring a question and change no step.
func (f *timeFinder) isOneDoubtfulDay(column int) bool {
	first := f.first(column)
	_, notDayFirst := parseDate(first, dayFirst)
	m, notMonthFirst := parseDate(first, monthFirst)
	return f.format == nil && m.ordered && notDayFirst == nil && notMonthFirst == nil && !bytes.Contains(first, []byte(".")) &&
		f.all(column, func(cell []byte) bool { return bytes.Equal(cell, first) })
}

func (f *timeFinder) sharedWords(a, b int) (shared int) {
	for _, word := range Words(f.headers[a]) {
		shared += count(slices.Contains(Words(f.headers[b]), word))
	}
	return shared
}

// withTimeOfDay adds to a date the columns of its time of day. A column of sunrises is
// not one: it must tell the date's rows apart, or be named as the date's own time.
func (f *timeFinder) withTimeOfDay(date []timePart) []timePart {
	own, last := f.courseOf(f.readable(date)...), date[len(date)-1].column
	var candidates [][]timePart
	if hour, ok := f.with(date, hourField, hourMinuteField, hourMinuteSecondField); ok {
		candidates = append(candidates, hour)
	}
	for _, column := range f.freeColumns(func(column int) bool { return !usesColumn(date, column) }) {
		switch held, header := f.content(column), f.headers[column]; {
		case held == clockContent:
			candidates = append(candidates, append(slices.Clone(date), timePart{column, clockField}))
		case held == numberContent && (hasWord(header, clockWords) && bare(header) != "t" || isNamed(header, hourField)) && !f.holds(column, hourField):
			if packed, ok := f.packedClock(column); ok {
				candidates = append(candidates, append(slices.Clone(date), packed))
			}
		}
	}
	best := date
	var bestRank []int
	for _, parts := range candidates {
		parts = f.withLesserParts(parts)
		c, part := f.courseOf(parts...), parts[len(date)]
		belongs := part.field != clockField && date[0].field == yearField || f.isOwnClock(last, part)
		rank := []int{-c.backward, -c.still, f.sharedWords(last, part.column), -max(part.column-last, last-part.column)}
		if (c.refines(&own) || belongs && c.keeps(&own)) && (bestRank == nil || slices.Compare(rank, bestRank) > 0) {
			best, bestRank = parts, rank
		}
	}
	if len(best) == len(date) && f.isFree(last+1) && f.content(last+1) == clockContent {
		f.notes.add("column %s is not taken as part of the time; if it is, join it with --time DATE+CLOCK", shown(f.headers[last+1]))
	}
	return best
}

// readable gives courseOf a date whose one column must be rewritten as if it were joined.
func (f *timeFinder) readable(date []timePart) []timePart {
	if len(date) == 1 {
		return []timePart{{column: date[0].column}}
	}
	return date
}

// isOwnClock reports whether a clock's header adds nothing to the date's but a word for time.
func (f *timeFinder) isOwnClock(date int, clock timePart) bool {
	name, _ := splitUnit(f.headers[clock.column])
	if clock.field != clockField {
		return clock.field == hourField && len(name) > 2
	}
	if f.unnamed || name == "" {
		return clock.column == date+1
	}
	return !slices.ContainsFunc(Words(name), func(word string) bool {
		return !isAmong(word, clockWords) && !isAmong(word, "local of day hour hh mm ss") && !slices.Contains(Words(f.headers[date]), word)
	})
}

// withLesserParts adds the minutes, seconds, fractions and AM or PM that follow the last part.
func (f *timeFinder) withLesserParts(parts []timePart) []timePart {
	for {
		last := parts[len(parts)-1]
		column, next := last.column+1, []field{milliField, microField, nanoField}
		switch last.field {
		case hourField:
			next = []field{minuteField}
		case minuteField, hourMinuteField:
			next = []field{secondField}
		case milliField, microField, nanoField:
			next = nil
		}
		if !f.isFree(column) || usesColumn(parts, column) {
			return parts
		}
		if f.holdsOnly(column, "am pm") {
			return append(parts, timePart{column, textField})
		}
		at := slices.IndexFunc(next, func(part field) bool { return isNamed(f.headers[column], part) && f.holds(column, part) })
		if at < 0 {
			return parts
		}
		longer := append(slices.Clone(parts), timePart{column, next[at]})
		// A column "ms" may as well be a delay.
		if own, c := f.courseOf(parts...), f.courseOf(longer...); next[at] >= milliField && (!c.refines(&own) || c.backward > own.backward) {
			return parts
		}
		parts = longer
	}
}

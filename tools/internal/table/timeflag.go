package table

import (
	"slices"
	"strings"
)

// named returns the parts that --time names. Their headers say which is which, or else their order.
func (f *timeFinder) named(list string) ([]timePart, error) {
	names := strings.Split(list, "+")
	if len(f.headers.matches(list)) > 0 && (len(names) == 1 || slices.ContainsFunc(f.headers, func(header string) bool { return strings.Contains(header, "+") })) {
		names = []string{list}
	}
	var parts []timePart
	for _, name := range names {
		column, err := f.headers.require(strings.TrimSpace(name), "--time")
		if err != nil {
			return nil, err
		}
		parts = append(parts, timePart{column: column})
	}
	if column := parts[0].column + 1; len(parts) == 1 && column < len(f.headers) && f.headers[column] == "" && f.content(column-1) == dayContent && f.content(column) == clockContent {
		return f.withLesserParts([]timePart{{column - 1, dayTextField}, {column, clockField}}), nil // under one heading
	}
	if len(parts) == 1 || f.format != nil && f.format.layout != "" {
		return parts, nil
	}
	for i := range parts {
		part, ok := f.fieldOf(parts, i)
		if !ok {
			return nil, errorAt(0, "--time %s: column %s, which starts with %s, is no part of a time that could stand there; "+
				"name them from the year down, or describe them with --time-format", list, shown(f.headers[parts[i].column]), shown(f.first(parts[i].column)))
		}
		parts[i].field = part
	}
	if !hasField(parts, yearField) && hasField(parts, monthField, quarterField) {
		return nil, errorAt(0, "--time %s: a month needs a year", list)
	}
	for i, part := range parts {
		switch {
		case part.field == dayField && !hasField(parts, monthField) && hasField(parts, yearField):
			parts[i].field = yearDayField
		case (part.field == dayField || part.field == yearDayField) && !hasField(parts, yearField):
			parts[i].field = daysField
		}
	}
	slices.SortStableFunc(parts, func(a, b timePart) int { return a.place() - b.place() })
	return parts, nil
}

// place orders the parts from the date down, with AM, PM or a zone last.
func (p timePart) place() int {
	if p.field == clockField {
		return int(hourField)
	}
	return int(p.field)
}

// fieldOf returns what part i is, given those before it.
func (f *timeFinder) fieldOf(parts []timePart, i int) (field, bool) {
	column, before := parts[i].column, parts[:i]
	switch held := f.content(column); {
	case held == dayContent:
		return dayTextField, true
	case held == clockContent:
		return clockField, true
	case f.all(column, func(cell []byte) bool { return monthOf(cell) > 0 }):
		if hasField(before, orderedField) {
			return orderedField, true
		}
		return monthField, true
	case held != numberContent && !f.holds(column, quarterField):
		if i > 0 {
			return clockField, true // AM, PM or a zone, which follow the clock as they are
		}
		return textField, true
	case f.format != nil && f.format.spreadsheet && i == 0:
		return serialField, true
	case hasField(before, serialField) && f.holdsWithin(column, 0, 1):
		return daysField, true
	}
	hasDay := hasField(before, dayTextField, packedDateField, serialField, dayField, yearDayField) || len(before) >= 3 && before[0].field == orderedField
	for _, entry := range fieldNames {
		isLateMonth := entry.field == monthField && hasField(before, hourField)
		if isNamed(f.headers[column], entry.field) && !isLateMonth && !hasField(before, entry.field) && f.holds(column, entry.field) {
			return entry.field, true
		}
	}
	var choices []field
	switch {
	case i == 0 && isCompactDate(f.first(column)):
		return dayTextField, true
	case i == 0 && len(parts) == 2 && f.holdsWhole(column, 10100, 991231) && len(f.first(column)) <= len("yymmdd") && !isNamed(f.headers[parts[1].column], nanoField):
		return packedDateField, true
	case !hasField(before, yearField, textField, dayTextField, orderedField, packedDateField, serialField) && f.holdsWhole(column, 1000, 2999):
		return yearField, true
	case i == 0 && len(parts) == 2:
		return textField, slices.ContainsFunc([]field{milliField, microField, nanoField}, func(part field) bool { return isNamed(f.headers[parts[1].column], part) })
	case i < 3 && (i == 0 || before[0].field == orderedField):
		return orderedField, len(parts) >= 3
	case hasField(before, secondField, hourMinuteSecondField, clockField):
		return milliField, f.holds(column, milliField)
	case hasField(before, minuteField, hourMinuteField):
		choices = []field{secondField}
	case hasField(before, hourField):
		choices = []field{minuteField}
	case hasDay && (f.hasLeadingZero(column) || !f.holds(column, hourField)):
		packed, ok := f.packedClock(column)
		return packed.field, ok
	case hasDay:
		choices = []field{hourField}
	case hasField(before, monthField):
		choices = []field{dayField}
	case len(f.first(column)) == len("ddd"):
		choices = []field{yearDayField}
	default:
		choices = []field{monthField, yearDayField}
	}
	at := slices.IndexFunc(choices, func(part field) bool { return f.holds(column, part) })
	return choices[max(at, 0)], at >= 0
}

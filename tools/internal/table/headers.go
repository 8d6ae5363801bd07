package table

import (
	"slices"
	"strconv"
	"strings"
	"unicode"
)

const absent = -1

// headers are the names of a file's columns.
type headers []string

// numberedHeaders stand in for those of a file that has none.
func numberedHeaders(count int) headers {
	h := make(headers, count)
	for i := range h {
		h[i] = strconv.Itoa(i + 1)
	}
	return h
}

// simplified drops letter case and punctuation.
func simplified(header string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, header)
}

// Words splits a header at punctuation and at the capitals of UnixTimeMillis or GPSTime, in lower case.
func Words(header string) []string {
	var spaced strings.Builder
	runes := []rune(header)
	for i, r := range runes {
		if i > 0 && unicode.IsUpper(r) && (unicode.IsLower(runes[i-1]) || i+2 < len(runes) && unicode.IsLower(runes[i+1]) && unicode.IsLower(runes[i+2])) {
			spaced.WriteByte(' ')
		}
		spaced.WriteRune(unicode.ToLower(r))
	}
	return strings.FieldsFunc(spaced.String(), func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
}

// hasWord reports whether a header has one of the words of a list that spaces separate.
func hasWord(header, list string) bool {
	return slices.ContainsFunc(Words(header), func(word string) bool { return isAmong(word, list) })
}

func isAmong(word, list string) bool {
	for entry := range strings.FieldsSeq(list) {
		if entry == word {
			return true
		}
	}
	return false
}

// splitUnit separates a header such as "Time (s)" from its unit.
func splitUnit(header string) (name, unit string) {
	if at := strings.IndexAny(header, "(["); at > 0 {
		return header[:at], strings.Trim(header[at:], "()[] ")
	}
	return header, ""
}

// plainUnits are those that cannot be part of a name, as min, a or n could.
const plainUnits = "m km cm mm ft feet metres meters deg degrees rad degc degf celsius hpa kpa pa mbar psi kg kw kwh mv hz ppm ppb pct percent mph kmh knots"

// splitLooseUnit also takes the units of "Temp, °C", "Temp/°C", "Speed km/h" and "depth_m".
func splitLooseUnit(header string) (name, unit string) {
	if name, unit = splitUnit(header); unit != "" && !strings.Contains(name, ",") {
		return name, unit
	}
	if name, rest, ok := strings.Cut(name, ","); ok {
		return name, strings.TrimSpace(rest)
	}
	for at, r := range header {
		rest := header[min(at+1, len(header)):]
		symbolic := !strings.ContainsAny(rest, " _") && strings.ContainsAny(rest, "°%/") && (r != '/' || strings.ContainsAny(rest, "°%"))
		if at > 0 && strings.ContainsRune(" _/", r) && (symbolic || isAmong(strings.ToLower(rest), plainUnits)) {
			return header[:at], rest
		}
	}
	return header, ""
}

// bare returns a header without its unit, letter case and punctuation.
func bare(header string) string {
	name, _ := splitUnit(header)
	return simplified(name)
}

// matches returns the columns that fit a name by the strictest rule that any does.
func (h headers) matches(name string) []int {
	simple := simplified(name)
	rules := []func(header string) bool{
		func(header string) bool { return header == name },
		func(header string) bool { return strings.EqualFold(header, name) },
		func(header string) bool { return simple != "" && simplified(header) == simple },
		func(header string) bool { return simple != "" && bare(header) == simple },
	}
	for _, fits := range rules {
		if found := h.where(fits); found != nil {
			return found
		}
	}
	return nil
}

// looselyMatches falls back on headers whose unit is not in brackets.
func (h headers) looselyMatches(name string) []int {
	if found := h.matches(name); found != nil {
		return found
	}
	simple := simplified(name)
	return h.where(func(header string) bool {
		own, _ := splitLooseUnit(header)
		return simple != "" && simplified(own) == simple
	})
}

func (h headers) where(fits func(header string) bool) (found []int) {
	for i, header := range h {
		if fits(header) {
			found = append(found, i)
		}
	}
	return found
}

// find returns the column of the first of the names that the file has, passing
// over the columns that are taken.
func (h headers) find(taken []int, names ...string) (int, error) {
	for _, name := range names {
		if column, err := h.only(name, h.matches(name), taken); column != absent || err != nil {
			return column, err
		}
	}
	return absent, nil
}

// only returns the one column that was found for a name and is not taken, if any.
func (h headers) only(name string, found, taken []int) (int, error) {
	found = slices.DeleteFunc(found, func(i int) bool { return slices.Contains(taken, i) })
	switch len(found) {
	case 0:
		return absent, nil
	case 1:
		return found[0], nil
	}
	return absent, errorAt(0, "columns %d (%s) and %d (%s) could both be %s: name one in full or by its number with --column or --time",
		found[0]+1, shown(h[found[0]]), found[1]+1, shown(h[found[1]]), shown(name))
}

// columnNumber returns the number, from 1, that a name is, or 0.
func columnNumber(name string) int {
	number, err := strconv.Atoi(name)
	if err != nil || !isDigit(name[0]) {
		return 0
	}
	return number
}

// require finds a column that a flag names by its header, or else by its number.
func (h headers) require(name, flag string) (int, error) {
	column, err := h.only(name, h.looselyMatches(name), nil)
	if number := columnNumber(name); err == nil && column == absent && number > 0 && number <= len(h) {
		return number - 1, nil
	}
	if err == nil && column == absent {
		err = errorAt(0, "there is no column %s, which %s names; %s", shown(name), flag, h.listed())
	}
	return column, err
}

func (h headers) listed() string {
	const most = 30
	if slices.Equal(h, numberedHeaders(len(h))) {
		return "the columns are numbered from 1 to " + strconv.Itoa(len(h))
	}
	var names []string
	for _, header := range h[:min(len(h), most)] {
		names = append(names, shown(header))
	}
	if len(h) > most {
		names = append(names, "...")
	}
	return "the columns are " + strings.Join(names, ", ")
}

func (h headers) at(column int) string {
	if column == absent || column >= len(h) {
		return ""
	}
	return h[column]
}

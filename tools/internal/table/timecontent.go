package table

import (
	"bytes"
	"math"
	"slices"
)

// content is the kind of thing that a column holds, as a time.
type content int

const (
	otherContent content = iota
	numberContent
	// dayContent is dates with no time of day but midnight.
	dayContent
	instantContent
	clockContent
	durationContent
)

func (c content) isDate() bool { return c == dayContent || c == instantContent }

var allOrders = []fieldOrder{dayFirst, monthFirst, yearFirst}

// timeFinder chooses the columns of the time.
type timeFinder struct {
	*survey
	by int
	// taken has the columns with another use.
	taken []int
	// format is nil unless the user gave one.
	format *spelling
	notes  *notebook
}

func (f *timeFinder) isFree(column int) bool {
	return column >= 0 && column < len(f.headers) && column != f.by && !slices.Contains(f.taken, column)
}

// freeColumns returns those of the columns with no other use that fit.
func (f *timeFinder) freeColumns(fits func(column int) bool) (found []int) {
	for column := range f.headers {
		if f.isFree(column) && fits(column) {
			found = append(found, column)
		}
	}
	return found
}

// wantsNumbers reports whether the user's format is one of numbers.
func (f *timeFinder) wantsNumbers() bool {
	return f.format != nil && f.format.orders == nil && f.format.layout == ""
}

func (f *timeFinder) content(column int) content {
	compact := !f.wantsNumbers() && (f.format != nil || saysDate(f.headers[column]))
	switch kind := f.typeOf(column); {
	case kind == durationType:
		return durationContent
	case kind == floatType && !compact:
		return numberContent
	}
	cell := f.first(column)
	if f.format != nil && f.format.layout != "" {
		if _, err := f.format.moment(cell); err == nil {
			return instantContent
		}
	}
	if _, ok := roughNumber(cell); ok && (!compact || !isCompactDate(cell)) {
		return numberContent
	}
	switch {
	case isTimeOfDay(cell):
		return clockContent
	case !isDate(cell):
		return otherContent
	case f.all(column, isDay):
		return dayContent
	}
	return instantContent
}

func isTimeOfDay(text []byte) bool {
	m, err := parseDate(text, dayFirst)
	return err == errHoursMinutes || err == nil && m.zone == noDate
}

func isDate(text []byte) bool {
	return slices.ContainsFunc(allOrders, func(order fieldOrder) bool {
		_, err := parseDate(text, order)
		return err == nil
	})
}

func isDay(text []byte) bool {
	const longestCompact = len("2006010215")
	if _, isNumber := parsePlain(text, '.'); isNumber {
		return len(asWholeNumber(text)) < longestCompact
	}
	text = withoutMidnight(text)
	return !bytes.ContainsRune(text, ':') && (len(text) <= len("20060102T") || !isCompactDate(text[:8]))
}

// course is how some candidate for the time moves from row to row of each series.
type course struct {
	// steps has one entry for each row but the first of a series.
	steps                           []float64
	forward, backward, still, fault int
}

func (c *course) moves() bool { return c.forward+c.backward > 0 }

// isMonotone allows for rows in reverse, which --sort mends.
func (c *course) isMonotone() bool {
	return c.fault == 0 && c.moves() && min(c.forward, c.backward) == 0
}

// isCounter allows for a few lost rows.
func (c *course) isCounter() bool {
	ones := 0
	for _, step := range c.steps {
		if step != math.Trunc(step) {
			return false
		} else if step == 1 {
			ones++
		}
	}
	return 2*ones > c.forward
}

// isCoarse says that at least every second row repeats the time before it.
func (c *course) isCoarse() bool { return c.still > 0 && 2*c.still >= len(c.steps) }

// refines reports whether c tells more rows apart than other does, and is no less in order.
func (c *course) refines(other *course) bool { return c.still < other.still && c.keeps(other) }

// keeps reports whether c can be read, and is in order if other is.
func (c *course) keeps(other *course) bool {
	const strays = 20 // as a change of the clocks makes
	return c.fault == 0 && (min(other.forward, other.backward) > 0 || strays*min(c.forward, c.backward) <= len(c.steps) || !other.moves() && c.moves())
}

// courseOf reads the survey's rows in the order of day and month that suits them best.
func (f *timeFinder) courseOf(parts ...timePart) (best course) {
	texts := make([][]byte, len(f.cells(parts[0].column)))
	faults := 0
	for row := range texts {
		var err error
		if texts[row] = f.cells(parts[0].column)[row]; len(parts) > 1 {
			texts[row], _, err = joinTime(parts, func(column int) []byte { return f.cells(column)[row] })
		}
		if err != nil {
			faults++
		}
	}
	isNumber := f.content(parts[0].column) == numberContent && parts[0].field == textField || f.typeOf(parts[0].column) == durationType
	for i, order := range allOrders {
		ordered := false
		c := f.follow(texts, func(text []byte) (float64, bool) {
			if isNumber {
				return roughNumber(text)
			}
			m, err := f.momentOf(text, order)
			ordered = ordered || m.ordered
			return float64(m.seconds) + float64(m.nanos)/1e9, err == nil
		})
		if c.fault += faults; i == 0 || c.fault < best.fault || c.fault == best.fault && c.backward < best.backward {
			best = c
		}
		if !ordered || best.fault+best.backward == 0 {
			break
		}
	}
	return best
}

func (f *timeFinder) momentOf(text []byte, order fieldOrder) (moment, error) {
	if f.format != nil && f.format.layout != "" {
		if m, err := f.format.moment(text); err == nil {
			return m, nil
		}
	}
	m, err := parseDate(text, order)
	if err == errHoursMinutes {
		return parseDate(append(slices.Clone(text), ":00"...), order)
	}
	return m, err
}

func (f *timeFinder) follow(texts [][]byte, read func([]byte) (float64, bool)) (c course) {
	latest := map[string]float64{}
	for row, text := range texts {
		if text == nil {
			continue
		}
		value, ok := read(text)
		if !ok {
			c.fault++
			continue
		}
		var series []byte
		if f.by != absent {
			series = f.cells(f.by)[row]
		}
		if before, ok := latest[string(series)]; ok {
			c.steps = append(c.steps, value-before)
			switch {
			case value > before:
				c.forward++
			case value < before:
				c.backward++
			default:
				c.still++
			}
		}
		latest[string(series)] = value
	}
	return c
}

// isProportional reports whether two courses differ only in their unit.
func (c *course) isProportional(other *course) bool {
	if len(c.steps) != len(other.steps) {
		return false
	}
	var sum, otherSum float64
	for i := range c.steps {
		sum, otherSum = sum+c.steps[i], otherSum+other.steps[i]
	}
	for i := range c.steps {
		const uneven = 0.1 // as months are
		if !(math.Abs(c.steps[i]/sum-other.steps[i]/otherSum) <= uneven*math.Abs(c.steps[i]/sum)) {
			return false
		}
	}
	return true
}

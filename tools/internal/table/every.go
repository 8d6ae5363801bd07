package table

import (
	"bytes"
	"io"
	"math"
	"math/big"
	"slices"
	"strings"
	"time"
)

// Every returns empty rows a step apart, from the earliest time of each series
// up to its latest, written as the table's times are. The step is a number in
// the unit of Times, or has a unit as in 250ms, 10s, 5min, 1h or 7d.
func (t *Table) Every(stepText string) (*Table, error) {
	step, err := t.Clock.parseStep(stepText)
	if err != nil {
		return nil, err
	}
	spans := t.spans()
	size, _ := step.Float64()
	if !t.Clock.spelling.isPlain() {
		size /= t.Clock.unit
	}
	total := 0.0
	for _, span := range spans {
		total += (t.Times[span[1]] - t.Times[span[0]]) / size
	}
	if !(total < maxNewRows) {
		return nil, t.Errorf(-1, "--every %s would make %.3g rows, and the limit is %d", stepText, total, maxNewRows)
	}
	grid := t.withoutRows()
	for _, span := range spans {
		first, last := t.TimeText.bytes(span[0]), t.Times[span[1]]
		if t.Clock.spelling.isPlain() {
			err = grid.addNumbers(first, step, last)
		} else {
			err = grid.addInstants(first, step, last)
		}
		if err != nil {
			return nil, t.timeError(span[0], err)
		}
		for t.Groups != nil && len(grid.Groups) < grid.Rows() {
			grid.Groups = append(grid.Groups, t.Groups[span[0]])
		}
	}
	grid.addMissingCells()
	return grid, nil
}

// spans returns the earliest and the latest row of each series that has rows.
func (t *Table) spans() [][2]int {
	spans := slices.Repeat([][2]int{{absent, absent}}, t.seriesCount())
	for row, at := range t.Times {
		span := &spans[t.group(row)]
		if span[0] == absent || at < t.Times[span[0]] {
			span[0] = row
		}
		if span[1] == absent || at > t.Times[span[1]] {
			span[1] = row
		}
	}
	return slices.DeleteFunc(spans, func(span [2]int) bool { return span[0] == absent })
}

// parseStep returns a step in the unit of plain numbers, or else in seconds.
func (c *Clock) parseStep(text string) (*big.Rat, error) {
	_, length := scanDecimal([]byte(text), '.')
	unit := strings.TrimSpace(text[length:])
	size, ok := parsePlain([]byte(text[:length]), '.')
	perSecond := perSecondOf(unit)
	if !ok || size <= 0 || unit != "" && perSecond == 0 {
		return nil, errorAt(0, "--every %s is not a positive number, alone or with one of ns, us, ms, s, min, h and d", shown(text))
	}
	step, _ := new(big.Rat).SetString(text[:length])
	clockUnit := new(big.Rat).SetFloat64(c.unit)
	if c.unit < 1 {
		clockUnit.SetFrac64(int64(math.Round(c.unit*1e9)), 1e9)
	}
	if unit != "" {
		step.Mul(step, big.NewRat(int64(math.Round(1e9/perSecond)), 1e9))
	}
	switch plain := c.spelling.isPlain(); {
	case plain && unit != "" && clockUnit.Sign() > 0:
		step.Quo(step, clockUnit)
	case !plain && unit == "":
		step.Mul(step, clockUnit)
	}
	if seconds, _ := step.Float64(); !c.spelling.isPlain() && (seconds < 1e-9 || seconds > 9e9) {
		return nil, errorAt(0, "--every %s is not between a nanosecond and 285 years", shown(text))
	}
	return step, nil
}

// addNumbers counts in exact decimals, so that 0.1 leads to 0.3 and no further digits.
func (t *Table) addNumbers(firstText []byte, step *big.Rat, last float64) error {
	first, ok := new(big.Rat), true
	if value, _ := parsePlain(firstText, '.'); value != 0 {
		_, ok = first.SetString(string(firstText))
	}
	if !ok {
		return errNotTime
	}
	firstPlaces, _ := first.FloatPrec()
	stepPlaces, exact := step.FloatPrec()
	if !exact {
		size, _ := step.Float64()
		stepPlaces = max(0, 18-int(math.Log10(size)))
	}
	places := max(firstPlaces, stepPlaces)
	at, stride := scaled(first, places), scaled(step, places)
	var text []byte
	for rows := 0; rows <= maxNewRows; rows++ {
		text = appendScaled(text[:0], at, places, places)
		if !exact {
			text = appendScaled(text[:0], at, places, 0)
		}
		offset, err := t.Clock.offset(text)
		if err != nil || offset > last && rows > 0 {
			break
		}
		t.Times = append(t.Times, offset)
		t.TimeText.add(text)
		at.Add(at, stride)
	}
	return nil
}

// scaled returns x × 10^places, rounded down.
func scaled(x *big.Rat, places int) *big.Int {
	n := new(big.Int).Exp(big.NewInt(10), big.NewInt(int64(places)), nil)
	return n.Div(n.Mul(n, x.Num()), x.Denom())
}

// appendScaled writes n / 10^places, without zeros beyond the first kept places.
func appendScaled(dst []byte, n *big.Int, places, kept int) []byte {
	digits := n.Append(nil, 10)
	if n.Sign() < 0 {
		dst, digits = append(dst, '-'), digits[1:]
	}
	if short := places + 1 - len(digits); short > 0 {
		digits = append(bytes.Repeat([]byte{'0'}, short), digits...)
	}
	whole, fraction := digits[:len(digits)-places], digits[len(digits)-places:]
	dst = append(dst, whole...)
	if fraction = fraction[:max(kept, len(bytes.TrimRight(fraction, "0")))]; len(fraction) > 0 {
		dst = append(append(dst, '.'), fraction...)
	}
	return dst
}

func (m moment) sinceEpoch() *big.Int {
	nanos := big.NewInt(m.seconds)
	return nanos.Add(nanos.Mul(nanos, big.NewInt(1e9)), big.NewInt(m.nanos))
}

func (t *Table) addInstants(firstText []byte, step *big.Rat, last float64) error {
	c := t.Clock
	first, err := c.spelling.moment(firstText)
	if err != nil {
		return err
	}
	stride := time.Duration(scaled(step, 9).Int64())
	var instants []time.Time
	for at := time.Unix(first.seconds, first.nanos).In(first.location()); ; at = at.Add(stride) {
		offset := c.since(momentOf(at))
		if offset > last {
			break
		}
		t.Times, instants = append(t.Times, offset), append(instants, at)
	}
	places := max(secondPlaces(first.nanos), secondPlaces(stride.Nanoseconds()))
	texts, ok := c.spelling.respell(instants, firstText, places)
	if !ok {
		texts = c.spellInFull(instants, places)
	}
	t.TimeText.addAll(&texts)
	return nil
}

func momentOf(t time.Time) moment { return moment{seconds: t.Unix(), nanos: int64(t.Nanosecond())} }

// secondPlaces returns the decimal places of a second that nanos needs.
func secondPlaces(nanos int64) int {
	places := 9
	for ; places > 0 && nanos%10 == 0; nanos /= 10 {
		places--
	}
	return places
}

// respell writes instants like the example, unless that would lose something.
func (s *spelling) respell(instants []time.Time, example []byte, places int) (texts Texts, ok bool) {
	layout := strings.Replace(s.layout, "05", "05.999999999", 1)
	if s.orders != nil {
		var p dateParser
		if p.parse(example, s.orders[0]) != nil {
			return texts, false
		}
		layout = p.layout(places)
	}
	var text []byte
	for _, at := range instants {
		if s.spreadsheet {
			text = appendFloat(text[:0], float64(at.UnixMilli())/86400e3+spreadsheetEpoch)
		} else if s.perSecond > 0 {
			text = appendCount(text[:0], at, s.perSecond)
		} else {
			text = at.AppendFormat(text[:0], layout)
			if m, err := s.moment(text); err != nil || !time.Unix(m.seconds, m.nanos).Equal(at) {
				return texts, false
			}
		}
		texts.add(text)
	}
	return texts, true
}

func appendCount(dst []byte, at time.Time, perSecond float64) []byte {
	if perSecond < 1 {
		return appendFloat(dst, (float64(at.Unix())+float64(at.Nanosecond())/1e9)/math.Round(1/perSecond))
	}
	return appendScaled(dst, momentOf(at).sinceEpoch(), 9-int(math.Round(math.Log10(perSecond))), 0)
}

// spellInFull writes dates in ISO 8601, and other times in seconds from the zero.
func (c *Clock) spellInFull(instants []time.Time, places int) (texts Texts) {
	layout := "2006-01-02T15:04:05"
	if places > 0 {
		layout += "." + strings.Repeat("0", places)
	}
	if c.first.zone == knownZone || c.first.offset != 0 {
		layout += "Z07:00"
	}
	var text []byte
	for _, at := range instants {
		if c.Dates {
			text = at.AppendFormat(text[:0], layout)
		} else {
			text = appendFloat(text[:0], c.since(momentOf(at))*c.unit)
		}
		texts.add(text)
	}
	return texts
}

// At returns empty rows at the times in a file, which needs no header if times
// are all it has. Each series gets every time, unless the file has the column
// by which the table was read.
func (t *Table) At(path string, stdin io.Reader, frames map[string]*Frame) (*Table, error) {
	file, err := Read(path, Request{Stdin: stdin, Frames: frames, Spelled: true, TimeUnit: t.Clock.unit, Zero: t.Clock.Zero(), like: t})
	if err != nil {
		return nil, err
	}
	extra := t.withoutRows()
	extra.Name, extra.Notes = file.Name, file.Notes
	extra.lineOf = func(row int) int { return file.Line(row % file.Rows()) }
	if file.Groups != nil {
		if extra.Groups, err = t.groupsOf(file); err != nil {
			return nil, err
		}
		extra.Times, extra.TimeText = file.Times, file.TimeText
	} else {
		if t.seriesCount() > max(1, maxNewRows/file.Rows()) {
			return nil, file.Errorf(-1, "these times for all %d series would pass the limit of %d rows", t.seriesCount(), maxNewRows)
		}
		for group := range t.seriesCount() {
			extra.Times = append(extra.Times, file.Times...)
			extra.TimeText.addAll(&file.TimeText)
			if t.Groups != nil {
				extra.Groups = append(extra.Groups, slices.Repeat([]int{group}, file.Rows())...)
			}
		}
	}
	extra.addMissingCells()
	return extra, nil
}

// groupsOf returns the series in t of each row of another table.
func (t *Table) groupsOf(other *Table) ([]int, error) {
	index := make(map[string]int, t.GroupNames.Len())
	for group := range t.GroupNames.Len() {
		index[t.GroupNames.At(group)] = group
	}
	groups := make([]int, other.Rows())
	for row := range groups {
		name := other.GroupNames.bytes(other.Groups[row])
		var known bool
		if groups[row], known = index[string(name)]; !known {
			return nil, other.Errorf(row, "%s has no series %s", t.Name, shown(name))
		}
	}
	return groups, nil
}

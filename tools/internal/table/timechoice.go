package table

import (
	"bytes"
	"cmp"
	"slices"
	"strings"
)

var (
	timeNames = []string{
		"timestamp", "datetime", "date", "utc", "timeutc", "gpstime", "unixtime", "epoch",
		"times", "timems", "timeus", "timens", "timestampms", "timestampus", "timestampns", "seconds", "year",
	}
	rowNumberNames = []string{"", "id", "index", "idx", "row", "no", "nr", "unnamed0"}
)

const (
	clockWords = "t time times timestamp datetime ts stamp clock utc gmt gpst epoch unix elapsed uptime zeit uhrzeit heure hora tid tijd"
	spanWords  = "millis micros nanos s sec secs second seconds ms min mins minute minutes h hr hrs hour hours " +
		"day days doy jd mjd week weeks month months year years yr age period date"
)

func saysDate(header string) bool {
	name := simplified(header)
	return strings.Contains(name, "dat") || strings.Contains(name, "day") || strings.Contains(name, "ymd") || strings.Contains(name, "mmdd")
}

func saysTime(header string) bool {
	return hasWord(header, clockWords) || hasWord(header, spanWords) || slices.Contains(timeNames, bare(header))
}

func (s *survey) findTime(by int, taken []int, notes *notebook) (c timeColumns, err error) {
	f := &timeFinder{survey: s, by: by, taken: taken, notes: notes}
	if format := s.request.TimeFormat; format != "" && format != "auto" {
		named, err := namedSpelling(format)
		if err != nil {
			return c, err
		}
		f.format = &named
	}
	if s.request.Time != "" {
		c.parts, err = f.named(s.request.Time)
	} else {
		c.parts, err = f.choose()
	}
	if err != nil {
		return c, err
	}
	lead := c.lead()
	switch c.header = s.headers[lead]; {
	case c.parts[0].field >= yearField || c.parts[0].field == orderedField:
		c.header = "time"
	case c.header == "" || s.unnamed || strings.HasPrefix(c.header, "__index_level_"):
		c.header = "t"
	}
	if !c.isJoined() && f.content(lead) == numberContent {
		c.suffix = s.suffixOf(lead)
		c.unit = cmp.Or(c.suffix, s.unitOf(lead))
	}
	c.isDuration = s.typeOf(lead) == durationType
	return c, nil
}

// choose takes the column that names and places point to, unless it does not
// behave as a time and another does.
func (f *timeFinder) choose() ([]timePart, error) {
	usual, likely, err := f.usual()
	if err != nil {
		return nil, err
	}
	var parts []timePart
	if usual != absent {
		parts = f.completed(usual)
	}
	if usual == absent || f.isDoubtful(parts) {
		if better := f.byContent(usual); better != nil && (usual == absent || f.beats(better, parts)) {
			return better, nil
		}
	}
	if usual == absent {
		return nil, errorAt(0, "no column is named t or time or holds dates, and the first has another use; %s; choose one with --time", f.headers.listed())
	}
	if len(parts) == 1 && f.content(usual) == numberContent && f.request.like == nil {
		f.noteRival(usual, likely)
	}
	return parts, nil
}

// usual returns the column named t or time, else the first unless that is a row
// number and another has a name such as timestamp, which is likely.
func (f *timeFinder) usual() (column, likely int, err error) {
	h, taken := f.headers, append([]int{f.by}, f.taken...)
	names := []string{"t", "time"}
	if f.request.like != nil {
		names = append([]string{f.request.like.TimeHeader}, names...)
	}
	// A lone T beside a Time column is a temperature.
	if lone := h.matches("t"); len(lone) == 1 && h[lone[0]][0] == 'T' && h.matches("time") != nil {
		taken = append(taken, lone[0])
	}
	if column, err = h.find(taken, names...); column != absent || err != nil {
		return column, absent, err
	}
	for _, column := range f.index {
		if f.isFree(column) && (f.content(column) > numberContent || f.typeOf(column) == floatType || saysTime(h[column])) {
			return column, absent, nil
		}
	}
	first := bare(h[0])
	if f.isFree(0) && slices.Contains(timeNames, first) {
		return 0, absent, nil
	}
	likely, err = h.find(taken, timeNames...)
	switch {
	case err != nil:
		return absent, absent, err
	case likely != absent && (!f.isFree(0) || f.request.Track || slices.Contains(rowNumberNames, first)):
		return likely, absent, nil
	case !f.isFree(0):
		return absent, absent, nil
	}
	return 0, likely, nil
}

// isDoubtful reports whether the parts may be a counter, a tag or a reading.
func (f *timeFinder) isDoubtful(parts []timePart) bool {
	column := parts[0].column
	header, held, cells := f.headers[column], f.content(column), f.cells(column)
	// Most files have numbers under t, which need no closer look if they change.
	if header == "t" && held == numberContent && !bytes.Equal(cells[0], cells[len(cells)-1]) {
		return false
	}
	c := f.courseOf(parts...)
	switch {
	case held == otherContent && len(parts) == 1, f.first(column) == nil:
		return true
	case len(c.steps) > 0 && !c.moves():
		return true
	case held != numberContent || len(parts) > 1:
		return c.isCoarse()
	case bare(header) == "time" || bare(header) == "t" && header[0] == 't':
		return false
	}
	return bare(header) == "t" || !saysTime(header) || !c.isMonotone() || c.isCoarse()
}

// beats reports whether what the contents point to should replace a doubtful choice.
func (f *timeFinder) beats(better, parts []timePart) bool {
	column := parts[0].column
	held, own, other := f.content(column), f.courseOf(parts...), f.courseOf(better...)
	switch {
	case held == otherContent && len(parts) == 1, f.first(column) == nil:
		return true
	case len(own.steps) == 0:
		return held == numberContent && slices.Contains(rowNumberNames, bare(f.headers[column]))
	case !other.moves():
		return false
	case !own.moves():
		return true
	case held != numberContent || len(parts) > 1:
		return other.refines(&own)
	case own.isCoarse() && other.refines(&own):
		return true
	case !own.isMonotone():
		return other.isMonotone() || f.content(better[0].column) != numberContent && !saysTime(f.headers[column]) || bare(f.headers[column]) == "t"
	case bare(f.headers[column]) == "t":
		return !own.isProportional(&other)
	}
	return own.isCounter() && !saysTime(f.headers[column]) || hasWord(f.headers[column], "id no nr number num index tag code serial station site")
}

// byContent returns the time that the columns' contents point to, or nil.
func (f *timeFinder) byContent(usual int) []timePart {
	var candidates [][]timePart
	if parts := f.calendar(); parts != nil {
		candidates = append(candidates, parts)
	}
	const most = 20 // a table may have a column for each of a thousand events
	for _, column := range f.freeColumns(func(column int) bool { return column != usual && f.mayBeTime(column) }) {
		if len(candidates) < most {
			candidates = append(candidates, f.completed(column))
		}
	}
	var best []timePart
	var bestRank []int
	for _, parts := range candidates {
		c, header := f.courseOf(parts...), f.headers[parts[0].column]
		held := f.content(parts[0].column)
		isCalendar := held != numberContent && (held != clockContent || len(parts) > 1) || len(parts) > 1
		rank := []int{
			count(c.fault == 0), count(c.moves()), count(c.isMonotone()), count(isCalendar), -c.still,
			count(slices.Contains(timeNames, bare(header))), count(hasWord(header, clockWords)),
		}
		if best == nil || slices.Compare(rank, bestRank) > 0 {
			best, bestRank = parts, rank
		}
	}
	if best == nil && len(f.index) > 0 && f.isFree(f.index[0]) && usual == absent {
		return []timePart{{column: f.index[0]}}
	}
	return best
}

func count(truth bool) int {
	if truth {
		return 1
	}
	return 0
}

func (f *timeFinder) mayBeTime(column int) bool {
	if held := f.content(column); held != numberContent {
		return held != otherContent && !f.wantsNumbers()
	}
	header := f.headers[column]
	if slices.Contains(timeNames, bare(header)) {
		return true
	}
	// A unit alone does not make a time of "speed (m/s)".
	name, _ := splitUnit(header)
	if !hasWord(name, clockWords) && !isAmong(bare(header), spanWords) && !f.holdsInstants(column) || bare(header) == "t" && header[0] == 'T' {
		return false
	}
	c := f.courseOf(timePart{column: column})
	return c.isMonotone() || len(c.steps) == 0 && hasWord(name, clockWords)
}

// holdsInstants reports whether a column's numbers are Unix times from 1998 to 2049 in
// some unit, dates such as 20240514, or a spreadsheet's days if the user has said that the times are.
func (f *timeFinder) holdsInstants(column int) bool {
	if f.format != nil && f.format.spreadsheet {
		return f.holdsWithin(column, earliestSerial, latestSerial)
	}
	first, _ := roughNumber(f.first(column))
	_, perSecond := unixUnit(first)
	return f.holdsWithin(column, 9e8*perSecond, 2.5e9*perSecond) || f.all(column, isCompactDate)
}

// noteRival warns when numbers are the time although another column could be, and would give other steps.
func (f *timeFinder) noteRival(chosen, rival int) {
	if rival == absent {
		dates := f.freeColumns(func(column int) bool { return !f.wantsNumbers() && f.content(column).isDate() })
		if len(dates) == 0 {
			return
		}
		rival = dates[0]
		own, other := f.courseOf(timePart{column: chosen}), f.courseOf(f.completed(rival)...)
		if !other.isMonotone() || own.isProportional(&other) {
			return
		}
	}
	f.notes.add("column %s is taken as the time; if %s is the time, say so with --time", shown(f.headers[chosen]), shown(f.headers[rival]))
}

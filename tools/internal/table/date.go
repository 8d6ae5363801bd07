package table

import (
	"bytes"
	"errors"
	"math"
	"strconv"
	"strings"
	"time"
)

// fieldOrder says which of a date's numbers is which, where their sizes do not.
type fieldOrder string

const (
	dayFirst   fieldOrder = "day-first"
	monthFirst fieldOrder = "month-first"
	yearFirst  fieldOrder = "year-first"
)

// The values of moment.zone beside abbreviations of unknown offset.
const (
	noZone    = ""
	knownZone = "known"
	noDate    = "no date"
)

// moment is a parsed date and time. One with no known zone is taken as UTC.
type moment struct {
	seconds, nanos int64
	// zone must be the same for two moments to be comparable.
	zone string
	// offset is that of a known zone, in seconds east of UTC.
	offset int
	// ordered says that the result depends on the fieldOrder, and shortYear
	// that the century was guessed.
	ordered, shortYear bool
}

var (
	errNotDate      = errors.New("is not a date or time that is known; describe it with --time-format, or choose another column with --time")
	errNoSuchDate   = errors.New("is a date or time that does not exist")
	errHoursMinutes = errors.New("could be hours and minutes or minutes and seconds: say which with --time-format %H:%M or %M:%S")
)

// civil is a date and time by its fields.
type civil struct{ year, month, day, hour, minute, second int }

func (c civil) unix() (int64, bool) {
	lengths := [...]int{31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31}
	if c.month < 1 || c.month > 12 || c.day < 1 || c.minute > 59 || c.second > 60 ||
		c.hour > 24 || c.hour == 24 && c.minute+c.second > 0 {
		return 0, false
	}
	leapDay := c.month == 2 && c.day == 29 && c.year%4 == 0 && (c.year%100 != 0 || c.year%400 == 0)
	if c.day > lengths[c.month-1] && !leapDay {
		return 0, false
	}
	return time.Date(c.year, time.Month(c.month), c.day, c.hour, c.minute, c.second, 0, time.UTC).Unix(), true
}

func atoi(digits []byte) (value int) {
	for _, c := range digits {
		value = value*10 + int(c-'0')
	}
	return value
}

// nanoseconds reads the digits of a fraction of a second.
func nanoseconds(digits []byte) int64 {
	const places = 9
	digits = digits[:min(len(digits), places)]
	return int64(atoi(digits)) * int64(exactPowers[places-len(digits)])
}

// parseISO is the quick way for 2006-01-02T15:04:05.999Z and its close kin.
func parseISO(text []byte) (m moment, ok bool) {
	const shape = "0000-00-00T00:00:00"
	if len(text) < len(shape) || text[4] != '-' || text[7] != '-' || text[10] != 'T' && text[10] != ' ' || text[13] != ':' || text[16] != ':' {
		return m, false
	}
	for _, at := range [...]int{0, 1, 2, 3, 5, 6, 8, 9, 11, 12, 14, 15, 17, 18} {
		if !isDigit(text[at]) {
			return m, false
		}
	}
	rest := text[len(shape):]
	if len(rest) > 1 && rest[0] == '.' {
		end := 1
		for end < len(rest) && isDigit(rest[end]) {
			end++
		}
		m.nanos, rest = nanoseconds(rest[1:end]), rest[end:]
	}
	if string(rest) == "Z" || string(rest) == "+00:00" {
		m.zone = knownZone
	} else if len(rest) > 0 {
		return m, false
	}
	m.seconds, ok = civil{atoi(text[:4]), atoi(text[5:7]), atoi(text[8:10]), atoi(text[11:13]), atoi(text[14:16]), atoi(text[17:19])}.unix()
	return m, ok
}

// token is a run of digits or of letters, or one other character.
type token struct {
	text []byte
	// layout is what the token means, as package time writes it. It is empty
	// for a token that is only punctuation or has not been read yet.
	layout string
	read   bool
}

func (t *token) isNumber() bool { return len(t.text) > 0 && isDigit(t.text[0]) }

func (t *token) is(text string) bool { return bytes.EqualFold(t.text, []byte(text)) }

func (t *token) take(layout string) int {
	t.layout, t.read = layout, true
	if !t.isNumber() {
		return 0
	}
	return atoi(t.text)
}

func isLetter(c byte) bool { return (c|0x20)-'a' < 26 }

// dateParser reads the many spellings of a date by the tokens in them.
type dateParser struct {
	// tokens has spare entries at the end, so that looking ahead is safe.
	tokens [maxTokens + 8]token
	count  int
	civil
	moment
}

const maxTokens = 32

func (p *dateParser) tokenize(text []byte) bool {
	for len(text) > 0 {
		end := 1
		for end < len(text) && (isDigit(text[0]) && isDigit(text[end]) || isLetter(text[0]) && isLetter(text[end])) {
			end++
		}
		if p.count == maxTokens {
			return false
		}
		p.tokens[p.count].text, text = text[:end], text[end:]
		p.count++
	}
	return p.count > 0
}

func (p *dateParser) parse(text []byte, order fieldOrder) error {
	if !p.tokenize(text) {
		return errNotDate
	}
	compact := p.readCompact()
	clockParts, ok := p.readClock()
	if !ok {
		return errNotDate
	}
	numbers, count, ok := p.readWords()
	switch {
	case !ok || compact && count > 0:
		return errNotDate
	case !compact && count == 0 && p.month == 0:
		return p.finishDateless(clockParts)
	case !compact && !p.assign(numbers[:count], order):
		return errNotDate
	}
	if p.seconds, ok = p.unix(); !ok {
		return errNoSuchDate
	}
	p.seconds -= int64(p.offset)
	return nil
}

func (p *dateParser) finishDateless(clockParts int) error {
	switch {
	case clockParts == 0:
		return errNotDate
	case clockParts == 2:
		return errHoursMinutes
	case p.minute > 59 || p.second > 60:
		return errNoSuchDate
	}
	p.seconds, p.zone = int64(p.hour*3600+p.minute*60+p.second-p.offset), noDate
	return nil
}

// readCompact reads 20060102, with 150405 or 1504 after it or after a T, or 15 after it.
func (p *dateParser) readCompact() bool {
	first := &p.tokens[0]
	if n := len(first.text); !first.isNumber() || n != 8 && n != 10 && n != 12 && n != 14 {
		return false
	}
	p.year, p.month, p.day = atoi(first.text[:4]), atoi(first.text[4:6]), atoi(first.text[6:8])
	first.take("20060102150405"[:len(first.text)])
	clock, next := first.text[8:], 1
	if third := &p.tokens[2]; len(clock) == 0 && third.isNumber() && (len(third.text) == 4 || len(third.text) == 6) {
		clock, next = third.text, 3
		third.take("150405"[:len(clock)])
	}
	if len(clock) > 0 {
		p.hour, p.minute, p.second = atoi(clock[:2]), atoi(clock[2:min(4, len(clock))]), atoi(clock[min(4, len(clock)):])
		if len(clock) == 6 {
			next = p.readFraction(next)
		}
		return p.readZone(next)
	}
	return true
}

// readClock reads the time of day, if there is one, and returns how many of
// hours, minutes and seconds it has.
func (p *dateParser) readClock() (parts int, ok bool) {
	t := p.tokens[:]
	at := 0
	for at < p.count && (t[at].read || !t[at].isNumber() || !t[at+1].is(":")) {
		at++
	}
	if at == p.count {
		return 0, true
	}
	hour := &t[at]
	if len(hour.text) > 6 || !t[at+2].isNumber() || len(t[at+2].text) > 2 {
		return 0, false
	}
	p.hour, p.minute, parts = hour.take("15"), t[at+2].take("04"), 2
	t[at+1].take("")
	if at += 3; t[at].is(":") && t[at+1].isNumber() && len(t[at+1].text) <= 2 {
		t[at].take("")
		p.second, parts = t[at+1].take("05"), 3
		at = p.readFraction(at + 2)
	}
	half := at
	if t[half].is(" ") {
		half++
	}
	if t[half].is("am") || t[half].is("pm") {
		if p.hour < 1 || p.hour > 12 {
			return 0, false
		}
		if p.hour %= 12; t[half].is("pm") {
			p.hour += 12
		}
		hour.take("3")
		t[half].take("PM")
		at = half + 1
	}
	return parts, p.readZone(at)
}

// readFraction reads a fraction of a second, and returns the token after it.
func (p *dateParser) readFraction(at int) int {
	mark, digits := &p.tokens[at], &p.tokens[at+1]
	if !mark.is(".") && !mark.is(",") || !digits.isNumber() {
		return at
	}
	p.nanos = nanoseconds(digits.text)
	mark.take("")
	digits.layout, digits.read = "000000000"[:min(len(digits.text), 9)], true
	return at + 2
}

// readZone reads what may follow a time of day: Z, UTC, +01:00, GMT-0500, CET.
func (p *dateParser) readZone(at int) bool {
	t := p.tokens[:]
	if t[at].is(" ") {
		at++
	}
	if word := &t[at]; word.is("z") || word.is("utc") || word.is("gmt") {
		p.zone = knownZone
		word.take("")
		at++
	} else if n := len(word.text); n >= 3 && n <= 5 && word.text[n-1] == 'T' && monthOf(word.text) == 0 {
		p.zone = string(word.text)
		word.take("")
		return true
	}
	sign, hours := &t[at], &t[at+1]
	if !sign.is("+") && !sign.is("-") || !hours.isNumber() {
		return true
	}
	minutes := 0
	switch n := len(hours.text); {
	case n == 4:
		minutes = atoi(hours.text[:2])*60 + atoi(hours.text[2:])
		sign.take("-0700")
	case n <= 2 && t[at+2].is(":") && t[at+3].isNumber() && len(t[at+3].text) == 2:
		minutes = atoi(hours.text)*60 + atoi(t[at+3].text)
		sign.take("-07:00")
		t[at+2], t[at+3] = token{read: true}, token{read: true}
	case n <= 2:
		minutes = atoi(hours.text) * 60
		sign.take("-07")
	default:
		return false
	}
	*hours = token{read: true}
	if p.zone, p.offset = knownZone, 60*minutes; sign.is("-") {
		p.offset = -p.offset
	}
	return minutes < 24*60
}

// layout returns the spelling that was read as a layout of package time, with
// at least so many digits of a second if it has seconds.
func (p *dateParser) layout(places int) string {
	var layout strings.Builder
	for i, t := range p.tokens[:p.count] {
		switch {
		case t.layout == "":
			layout.Write(t.text)
		case strings.Trim(t.layout, "0") == "":
			layout.WriteString(strings.Repeat("0", max(places, len(t.layout))))
		default:
			layout.WriteString(t.layout)
			hasFraction := p.tokens[i+1].read && p.tokens[i+2].layout != "" && strings.Trim(p.tokens[i+2].layout, "0") == ""
			if strings.HasSuffix(t.layout, "05") && places > 0 && !hasFraction {
				layout.WriteString("." + strings.Repeat("0", places))
			}
		}
	}
	return layout.String()
}

func parseDate(text []byte, order fieldOrder) (moment, error) {
	if m, ok := parseISO(text); ok {
		return m, nil
	}
	var p dateParser
	days, text := cutDays(text)
	err := p.parse(asWholeNumber(text), order)
	if p.seconds += 86400 * days; days != 0 && err == nil && p.zone != noDate {
		err = errNotDate
	}
	return p.moment, err
}

// cutDays takes the start of a length of time as pandas writes it: "2 days 10:00:00", "-1 days +23:59:59".
func cutDays(text []byte) (days int64, clock []byte) {
	number, rest, ok := bytes.Cut(text, []byte(" day"))
	whole, isWhole := 0, false
	if ok {
		whole, isWhole = wholeNumber(number)
	}
	if !isWhole {
		return 0, text
	}
	if clock = bytes.TrimLeft(rest, "s, +"); len(clock) == 0 {
		clock = []byte("00:00:00")
	}
	return int64(whole), clock
}

// asWholeNumber undoes what a column of floats does to 19580329, which comes
// out of one as 19580329.0 or 1.9580329e7. It leaves other text as it is.
func asWholeNumber(text []byte) []byte {
	if value, ok := parsePlain(text, '.'); ok && value >= 1e7 && value < 1e14 && value == math.Trunc(value) {
		return strconv.AppendInt(nil, int64(value), 10)
	}
	return text
}

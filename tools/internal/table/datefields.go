package table

import (
	"bytes"
	"strings"
	"time"
)

// readWords reads the names of months and days, and returns the numbers that remain.
func (p *dateParser) readWords() (numbers [3]int, count int, ok bool) {
	for i := range p.count {
		switch t := &p.tokens[i]; {
		case t.read:
		case t.isNumber():
			if count == len(numbers) || len(t.text) > 4 || len(t.text) == 3 {
				return numbers, 0, false
			}
			numbers[count] = i
			count++
		case len(t.text) == 1 && strings.IndexByte("-/., _Tt", t.text[0]) >= 0:
		case p.month == 0 && monthOf(t.text) > 0:
			p.month = monthOf(t.text)
			t.take(longOrShort(t.text, "January"))
		case isWeekday(t.text):
			t.take(longOrShort(t.text, "Monday"))
		case t.is("st") || t.is("nd") || t.is("rd") || t.is("th") || t.is("at"):
			*t = token{read: true}
		default:
			return numbers, 0, false
		}
	}
	return numbers, count, true
}

func longOrShort(name []byte, layout string) string {
	if len(name) > 3 {
		return layout
	}
	return layout[:3]
}

func abbreviates(word []byte, name string) bool {
	return len(word) >= 3 && len(word) <= len(name) && bytes.EqualFold(word, []byte(name[:len(word)]))
}

func monthOf(word []byte) int {
	for month := time.January; month <= time.December; month++ {
		if abbreviates(word, month.String()) {
			return int(month)
		}
	}
	return 0
}

func isWeekday(word []byte) bool {
	for day := time.Sunday; day <= time.Saturday; day++ {
		if abbreviates(word, day.String()) {
			return true
		}
	}
	return false
}

// assign gives the tokens with the given indices to the year, month and day.
func (p *dateParser) assign(numbers []int, order fieldOrder) bool {
	fields := p.fieldsOf(numbers, order)
	if fields == "" {
		return false
	}
	padded := true
	for _, at := range numbers {
		padded = padded && len(p.tokens[at].text) > 1
	}
	dayLayout, monthLayout := "2", "1"
	if padded {
		dayLayout, monthLayout = "02", "01"
	}
	p.day = 1
	for i, at := range numbers {
		switch t := &p.tokens[at]; {
		case fields[i] == 'd':
			p.day = t.take(dayLayout)
		case fields[i] == 'm':
			p.month = t.take(monthLayout)
		case len(t.text) == 4:
			p.year = t.take("2006")
		case len(t.text) == 2:
			p.year, p.shortYear = fullYear(t.take("06")), true
		default:
			return false
		}
	}
	return true
}

// fieldsOf returns the meaning of the numbers as letters, or "" if they are no date.
func (p *dateParser) fieldsOf(numbers []int, order fieldOrder) string {
	if len(numbers) == 0 {
		return ""
	}
	startsWithYear := len(p.tokens[numbers[0]].text) == 4
	endsWithYear := len(p.tokens[numbers[len(numbers)-1]].text) == 4
	named := p.month > 0
	switch {
	case named && len(numbers) == 1 && startsWithYear:
		return "y"
	case named && len(numbers) == 2 && (startsWithYear || order == yearFirst && !endsWithYear):
		return "yd"
	case named && len(numbers) == 2:
		return "dy"
	case named || len(numbers) == 1:
		return ""
	case len(numbers) == 2 && p.tokens[numbers[0]+1].is("."):
		return "" // a number with decimals
	case startsWithYear:
		return "ymd"[:len(numbers)]
	case len(numbers) == 2 && endsWithYear:
		return "my"
	case len(numbers) == 2:
		return ""
	}
	p.ordered = true
	switch order {
	case monthFirst:
		return "mdy"
	case yearFirst:
		return "ymd"
	}
	return "dmy"
}

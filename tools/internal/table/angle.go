package table

import (
	"bytes"
	"cmp"
	"errors"
	"math"
	"slices"
	"strings"
)

// compass is the two directions of a latitude or a longitude, and the words for it in a header.
type compass struct{ positive, negative, names string }

var (
	northSouth = compass{"north", "south", "lat latitude"}
	eastWest   = compass{"east", "west", "lon long lng longitude"}
)

// sign returns that of a hemisphere's letter or name, or 0.
func (c compass) sign(word []byte) float64 {
	is := func(name string) bool {
		return bytes.EqualFold(word, []byte(name)) || bytes.EqualFold(word, []byte(name[:1]))
	}
	return float64(count(is(c.positive)) - count(is(c.negative)))
}

// angleStyle is how a column writes latitudes or longitudes. In any other column
// a W after a number is watts.
type angleStyle struct {
	compass
	// hemisphere is the column that has the letters, or absent.
	hemisphere int
	// lettered says that there are letters, there or in the cells.
	lettered bool
	// packed says that 4612.5 is 46° 12.5′, as in NMEA.
	packed bool
}

func (s *survey) angleStyle(name string, column int) *angleStyle {
	a := &angleStyle{compass: northSouth}
	switch header := s.headers[column]; {
	case isAmong(name, northSouth.names):
	case isAmong(name, eastWest.names), hasWord(header, eastWest.names):
		a.compass = eastWest
	case !hasWord(header, northSouth.names):
		return nil
	}
	if s.typeOf(column) == asWritten && !s.all(column, func(cell []byte) bool { parts, _ := a.split(cell); return parts != nil }) && s.suffixOf(column) != "" {
		return nil // as in a column "long wave" in W/m2
	}
	a.hemisphere = s.hemisphereOf(column, a.compass)
	parts, sign := a.split(s.first(column))
	a.lettered = a.hemisphere != absent || sign != 0
	if len(parts) == 1 && a.lettered {
		whole := bytes.IndexAny(parts[0], ".,")
		a.packed = whole == len("ddmm") || whole == len("dddmm")
	}
	return a
}

// hemisphereOf returns the column with the signs of one that has none, or absent. Compass points may
// be a site or the wind, so its header must say what it is, or else the other axis must have one too.
func (s *survey) hemisphereOf(column int, c compass) int {
	holds := func(column int, c compass) bool {
		return column >= 0 && column < len(s.headers) && s.typeOf(column) == asWritten && s.all(column, func(cell []byte) bool { return c.sign(cell) != 0 })
	}
	named := s.headers.where(func(header string) bool {
		return isAmong(simplified(header), c.positive[:1]+c.negative[:1]+" "+c.positive+c.negative) || hasWord(header, c.names+" hemisphere hemi hem")
	})
	other := northSouth
	if c == other {
		other = eastWest
	}
	for i := range s.headers {
		if (holds(column+1, c) || holds(column-1, c)) && holds(i, other) {
			named = append(named, column+1, column-1)
		}
	}
	at := slices.IndexFunc(named, func(i int) bool { return holds(i, c) })
	if at < 0 || slices.ContainsFunc(s.cells(column), func(cell []byte) bool { return bytes.HasPrefix(cell, []byte("-")) }) {
		return absent
	}
	return named[at]
}

// sharePacking allows for a longitude of 1° 18.5′ that is written 118.5, beside a latitude that shows the form.
func sharePacking(columns []numberColumn) {
	packed := slices.ContainsFunc(columns, func(c numberColumn) bool { return c.angle != nil && c.angle.packed })
	for _, c := range columns {
		if c.angle != nil && c.angle.lettered {
			c.angle.packed = packed
		}
	}
}

// split returns a cell's degrees, minutes and seconds, as many as it has, and the
// sign of its hemisphere or 0. The parts are nil if it is no angle.
func (a *angleStyle) split(cell []byte) (parts [][]byte, sign float64) {
	text := []byte(foldNumber(cell))
	const letters = "NSEWORTHUAnsewortuha"
	if rest := bytes.TrimRight(text, letters); a.sign(text[len(rest):]) != 0 {
		text, sign = rest, a.sign(text[len(rest):])
	} else if rest := bytes.TrimLeft(text, letters); a.sign(text[:len(text)-len(rest)]) != 0 {
		text, sign = rest, a.sign(text[:len(text)-len(rest)])
	}
	text = bytes.TrimSuffix(bytes.TrimSpace(text), []byte("deg"))
	parts = bytes.FieldsFunc(text, func(r rune) bool { return strings.ContainsRune(" °º˚'′\"″”:", r) })
	for _, part := range parts {
		if _, unit := cutUnit(part); unit != "" || !startsAsNumber(part) {
			return nil, 0
		}
	}
	if len(parts) == 0 || len(parts) > 3 {
		return nil, 0
	}
	return parts, sign
}

func (a *angleStyle) degrees(cell, hemisphere []byte, n notation) (float64, error) {
	if value, ok := parsePlain(cell, n.mark); ok && !a.lettered {
		return value, nil
	}
	parts, sign := a.split(cell)
	if parts == nil {
		parts = [][]byte{cell} // for the notation to read or refuse
	}
	var values [3]float64
	for i, part := range parts {
		var err error
		if values[i], err = n.parse(part); err != nil {
			return 0, err
		}
	}
	negative := math.Signbit(values[0])
	if values[0] = math.Abs(values[0]); a.packed && len(parts) == 1 {
		values[0], values[1] = math.Floor(values[0]/100), math.Mod(values[0], 100)
	}
	degrees := values[0] + values[1]/60 + values[2]/3600
	switch sign = cmp.Or(sign, a.sign(hemisphere)); {
	case min(values[1], values[2]) < 0 || max(values[1], values[2]) > 60:
		return 0, errors.New("has minutes or seconds that are not from 0 to 60")
	case sign == 0 && a.lettered && degrees != 0 && !negative:
		return 0, errors.New("has no hemisphere, as the other rows have")
	case sign > 0 && negative:
		return 0, errors.New("is negative, and yet said to be " + a.positive)
	case negative || sign < 0:
		return -degrees, nil
	}
	return degrees, nil
}

package table

import (
	"bytes"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
	"time"
)

var nmeaHeaders = headers{"time", "lat", "lon", "ele", "hdop", "satellites", "quality", "speed", "course"}

const (
	nmeaTime = iota
	nmeaLat
	nmeaLon
	nmeaEle
	nmeaHDOP
	nmeaSatellites
	nmeaQuality
	nmeaSpeed
	nmeaCourse
)

// epoch is what the sentences of one instant say.
type epoch struct {
	record
	// clock counts from the midnight before the first sentence.
	clock time.Duration
}

// nmeaReader makes a row of each instant's GGA, GNS, RMC and GLL sentences, from any talker.
type nmeaReader struct {
	lines *lineReader
	notes *notebook
	// epochs wait for their later sentences, and at first for a date.
	epochs []epoch
	// midnight is that from which clocks count, once a sentence has given a date.
	midnight time.Time
	// last is the clock of the latest sentence, and undated says that rows went out with no date.
	last           time.Duration
	undated, ended bool
	damaged, first int
}

func newNMEASource(text io.Reader, request Request, s *sheet) (source, error) {
	n := &nmeaReader{lines: newLineReader(text), notes: &s.notes}
	return newRecordSource(recordFormat{
		name: "NMEA", things: "fixes", none: "there is no sound GGA, GNS, RMC or GLL sentence with a position", headers: nmeaHeaders, next: n.next,
	}, request, s)
}

func (n *nmeaReader) next() (record, error) {
	for !n.ended && (len(n.epochs) < 2 || n.midnight.IsZero() && !n.undated && len(n.epochs) < surveyRows) {
		line, err := n.lines.next()
		if n.ended = err == io.EOF; err != nil && !n.ended {
			return record{}, err
		}
		if start := bytes.LastIndexByte(line, '$'); start >= 0 && !n.read(string(line[start+1:])) {
			if n.damaged++; n.damaged == 1 {
				n.first = n.lines.line
			}
		}
	}
	if len(n.epochs) == 0 {
		if n.damaged > 0 {
			n.notes.add("%d sentences are damaged or fail their checksums, the first on line %d, and were left out", n.damaged, n.first)
		}
		return record{}, io.EOF
	}
	e := n.epochs[0]
	n.epochs, n.undated = n.epochs[1:], n.undated || n.midnight.IsZero()
	if n.undated {
		e.cells[nmeaTime] = appendClock(nil, max(e.clock, 0))
	} else {
		e.cells[nmeaTime] = n.midnight.Add(e.clock).AppendFormat(nil, time.RFC3339Nano)
	}
	return e.record, nil
}

// sentence is the fields between the commas, from the name on.
type sentence []string

func (s sentence) at(i int) string {
	if i < len(s) {
		return s[i]
	}
	return ""
}

// read reports whether a sentence is sound. It need not be of any use.
func (n *nmeaReader) read(text string) bool {
	body, check, checked := strings.Cut(text, "*")
	s := sentence(strings.Split(body, ","))
	if len(s[0]) != len("GPGGA") || s[0][0] == 'P' || !isAmong(s[0][2:], "GGA GNS RMC GLL ZDA GSA") {
		return true
	}
	var sum byte
	for i := range len(body) {
		sum ^= body[i]
	}
	if checked && !strings.HasPrefix(strings.ToUpper(check), fmt.Sprintf("%02X", sum)) {
		return false
	}
	// Fields are numbered as in the standard. An estimate without satellites is no fix.
	switch s[0][2:] {
	case "GGA":
		return len(s) > 9 && (isAmong(s[6], "0 6") || n.addFix(s[1], s[2:6], "", map[int]string{nmeaQuality: s[6], nmeaSatellites: s[7], nmeaHDOP: s[8], nmeaEle: s[9]}))
	case "GNS":
		return len(s) > 9 && (strings.Trim(s[6], "NE") == "" || n.addFix(s[1], s[2:6], "", map[int]string{nmeaSatellites: s[7], nmeaHDOP: s[8], nmeaEle: s[9]}))
	case "RMC":
		return len(s) > 9 && (s[2] != "A" || n.addFix(s[1], s[3:7], s[9], map[int]string{nmeaSpeed: fromKnots(s[7]), nmeaCourse: s[8]}))
	case "GLL":
		return len(s) > 4 && (s.at(6) != "A" || n.addFix(s[5], s[1:5], "", nil))
	case "ZDA":
		if date, err := time.Parse("2 1 2006", s.at(2)+" "+s.at(3)+" "+s.at(4)); err == nil && (n.midnight.IsZero() || len(n.epochs) > 0) {
			n.clockOf(s[1], date)
		}
	case "GSA":
		if last := len(n.epochs) - 1; last >= 0 && n.epochs[last].cells[nmeaHDOP] == nil && isNumberOrEmpty(s.at(16)) {
			n.epochs[last].cells[nmeaHDOP] = []byte(s.at(16))
		}
	}
	return true
}

func isNumberOrEmpty(text string) bool {
	_, ok := parsePlain([]byte(text), '.')
	return ok || text == ""
}

func fromKnots(text string) string {
	knots, ok := parsePlain([]byte(text), '.')
	if !ok {
		return text
	}
	return strconv.FormatFloat(knots*1852/3600, 'g', -1, 64)
}

// addFix takes the four fields of a position, and what else the sentence has by its column.
func (n *nmeaReader) addFix(clockText string, position []string, dateText string, others map[int]string) bool {
	if position[0] == "" && position[2] == "" {
		return true
	}
	lat, latOK := nmeaDegrees(position[0], position[1], northSouth)
	lon, lonOK := nmeaDegrees(position[2], position[3], eastWest)
	date, err := time.Parse("020106", dateText)
	sound := latOK && lonOK && (err == nil || dateText == "")
	for _, text := range others {
		sound = sound && isNumberOrEmpty(text)
	}
	if !sound {
		return false
	}
	clock, ok := n.clockOf(clockText, date)
	if !ok {
		return false
	}
	if last := len(n.epochs) - 1; last < 0 || n.epochs[last].clock != clock {
		cells := make([][]byte, len(nmeaHeaders))
		cells[nmeaLat], cells[nmeaLon] = lat, lon
		n.epochs = append(n.epochs, epoch{record{cells, n.lines.line}, clock})
	}
	for column, text := range others {
		if text != "" {
			n.epochs[len(n.epochs)-1].cells[column] = []byte(text)
		}
	}
	return true
}

func nmeaDegrees(text, hemisphere string, c compass) ([]byte, bool) {
	packed, ok := parsePlain([]byte(text), '.')
	sign, minutes := c.sign([]byte(hemisphere)), math.Mod(packed, 100)
	return appendFloat(nil, sign*(math.Floor(packed/100)+minutes/60)), ok && packed >= 0 && minutes < 60 && sign != 0
}

// clockOf places a time of day: on its date if that is given, else nearest to the sentence before.
func (n *nmeaReader) clockOf(text string, date time.Time) (time.Duration, bool) {
	const day = 24 * time.Hour
	value, ok := parsePlain([]byte(text), '.')
	var j joiner
	whole, fraction := math.Modf(value)
	if !ok || value < 0 || value >= 240000 || j.addPackedClock(int(whole), fraction) != nil {
		return 0, false
	}
	ofDay := j.elapsed.Round(time.Microsecond)
	clock := ofDay
	if len(n.epochs) > 0 {
		clock += (n.last - ofDay).Round(day)
	}
	switch {
	case date.IsZero():
	case n.midnight.IsZero():
		n.midnight = date.Add(ofDay - clock)
	default:
		dated := date.Sub(n.midnight) + ofDay
		// An instant's earlier sentences had no date, and may be the first after a long pause.
		if last := len(n.epochs) - 1; last >= 0 && n.epochs[last].clock == clock {
			n.epochs[last].clock = dated
		}
		clock = dated
	}
	n.last = clock
	return clock, true
}

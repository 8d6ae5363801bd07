package table

import (
	"bufio"
	"encoding/xml"
	"io"
	"math"
	"slices"
	"strconv"
	"time"
)

// gpxEncoder writes GPX 1.1 from the times, the columns lat, lon and if present
// height and trkseg, and a column of text that names the tracks. Each run of
// rows with one name is a track.
type gpxEncoder struct {
	// w keeps its first error until Flush.
	w       *bufio.Writer
	inTrack bool
	track   string
	segment float64
}

const gpxStart = xml.Header + `<gpx version="1.1" creator="bucy" xmlns="http://www.topografix.com/GPX/1/1">` + "\n"

func newGPXEncoder(w io.Writer) *gpxEncoder {
	e := &gpxEncoder{w: bufio.NewWriterSize(w, 1<<16)}
	e.put(gpxStart)
	return e
}

func (e *gpxEncoder) put(text string) { _, _ = e.w.WriteString(text) }

// gpxFields are the columns that GPX has a place for. The last three may be nil.
type gpxFields struct{ time, lat, lon, height, segment, track *Field }

func findGPXFields(fields []Field) (gpxFields, error) {
	first := func(fits func(f Field) bool) *Field {
		if j := slices.IndexFunc(fields, fits); j >= 0 {
			return &fields[j]
		}
		return nil
	}
	named := func(names ...string) *Field {
		return first(func(f Field) bool { return f.Text == nil && slices.Contains(names, simplified(f.Name)) })
	}
	found := gpxFields{
		time:  first(func(f Field) bool { return f.Clock != nil && f.Clock.Dates }),
		track: first(func(f Field) bool { return f.Clock == nil && f.Text != nil }),
		lat:   named("lat", "latitude"), lon: named("lon", "longitude"),
		height: named("height", "ele"), segment: named("trkseg"),
	}
	if found.lat == nil || found.lon == nil {
		return found, errorAt(0, "GPX output needs lat and lon, as bucy track gives; write CSV or Parquet instead")
	}
	if found.time == nil {
		return found, errorAt(0, "GPX output needs times that are dates or Unix times; see --time-format, or write CSV or Parquet instead")
	}
	return found, nil
}

func (e *gpxEncoder) write(rows int, fields []Field) error {
	f, err := findGPXFields(fields)
	if err != nil {
		return err
	}
	var point []byte
	for row := range rows {
		lat, lon := f.lat.number(row), f.lon.number(row)
		if math.IsNaN(lat) || math.IsNaN(lon) {
			continue
		}
		at, err := f.time.Clock.instantOf(f.time.text(row))
		if err != nil {
			return err
		}
		e.startSegment(f, row)
		if lon == 180 {
			lon = -180 // GPX excludes +180
		}
		// GPX numbers are xsd:decimal, which has no exponents.
		point = strconv.AppendFloat(append(point[:0], `      <trkpt lat="`...), lat, 'f', -1, 64)
		point = append(strconv.AppendFloat(append(point, `" lon="`...), lon, 'f', -1, 64), `">`...)
		if f.height != nil && !math.IsNaN(f.height.number(row)) {
			point = append(strconv.AppendFloat(append(point, "<ele>"...), f.height.number(row), 'f', -1, 64), "</ele>"...)
		}
		point = append(at.AppendFormat(append(point, "<time>"...), time.RFC3339Nano), "</time></trkpt>\n"...)
		if _, err := e.w.Write(point); err != nil {
			return err
		}
	}
	return nil
}

// startSegment opens a track or a segment if the row begins one.
func (e *gpxEncoder) startSegment(f gpxFields, row int) {
	var name []byte
	if f.track != nil {
		name = f.track.text(row)
	}
	segment := e.segment
	if f.segment != nil && !math.IsNaN(f.segment.number(row)) {
		segment = f.segment.number(row)
	}
	if !e.inTrack || string(name) != e.track {
		e.endTrack()
		e.put("  <trk>\n")
		if len(name) > 0 {
			e.put("    <name>")
			_ = xml.EscapeText(e.w, name) // Flush reports it
			e.put("</name>\n")
		}
		e.put("    <trkseg>\n")
		e.inTrack, e.track = true, string(name)
	} else if segment != e.segment {
		e.put("    </trkseg>\n    <trkseg>\n")
	}
	e.segment = segment
}

func (e *gpxEncoder) endTrack() {
	if e.inTrack {
		e.put("    </trkseg>\n  </trk>\n")
	}
}

func (e *gpxEncoder) close() error {
	e.endTrack()
	e.put("</gpx>\n")
	return e.w.Flush()
}

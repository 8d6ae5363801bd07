package table

import (
	"bufio"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/text/encoding/htmlindex"
)

// maxDepth is the limit on the nesting of XML elements.
const maxDepth = 64

// dialect is an XML format seen as a table of its track points.
type dialect struct {
	format recordFormat
	// tracks names the elements that are a track, and trackNames their children that name it.
	tracks, trackNames []string
	segment, point     string
	// cells gives the column of each attribute of a point, and of the path to each element within it.
	cells map[string]string
}

var dialects = map[string]dialect{
	"gpx": {
		format: recordFormat{
			name: "GPX", things: "track points", none: "there are no track points; waypoints and routes are not read",
			headers: headers{"time", "lat", "lon", "ele", "track", "trkseg", "hdop"},
		},
		tracks: []string{"trk"}, trackNames: []string{"name"}, segment: "trkseg", point: "trkpt",
		cells: map[string]string{"time": "time", "lat": "lat", "lon": "lon", "ele": "ele", "hdop": "hdop"},
	},
	"TrainingCenterDatabase": {
		format: recordFormat{
			name: "TCX", things: "track points", none: "there are no track points",
			headers: headers{"time", "lat", "lon", "ele", "track", "trkseg", "distance", "speed", "heart_rate", "cadence", "power"},
		},
		tracks: []string{"Activity", "Course", "Run"}, trackNames: []string{"Id", "Name"}, segment: "Track", point: "Trackpoint",
		cells: map[string]string{
			"Time": "time", "Position/LatitudeDegrees": "lat", "Position/LongitudeDegrees": "lon", "AltitudeMeters": "ele",
			"DistanceMeters": "distance", "HeartRateBpm/Value": "heart_rate", "HeartRateBpm": "heart_rate", "Cadence": "cadence",
			"Extensions/TPX/Speed": "speed", "Extensions/TPX/Watts": "power", "Extensions/TPX/RunCadence": "cadence",
		},
	},
}

var foreignRoots = map[string]string{"kml": "KML", "html": "a web page", "Workbook": "an Excel 2003 XML workbook", "osm": "an OpenStreetMap file"}

// xmlReader reads the track points of GPX 1.0 and 1.1, and of TCX.
type xmlReader struct {
	dialect
	decoder *xml.Decoder
	// tokenBytes counts down what the decoder may read for its next token.
	tokenBytes int
	// path holds the names of the open elements, of which the point is at pointDepth, if that is not 0.
	path       []string
	pointDepth int
	current    record
	text       []byte
	// names counts the tracks of each name, so that namesakes stay apart.
	names                    map[string]int
	track                    string
	trackCount, segmentCount int
}

func newXMLSource(text *bufio.Reader, converted bool, request Request, s *sheet) (source, error) {
	x := &xmlReader{names: map[string]int{}}
	x.decoder = xml.NewDecoder(readFunc(func(p []byte) (int, error) {
		if x.tokenBytes <= 0 {
			return 0, fmt.Errorf("an XML element is longer than the limit of %d bytes", maxRecordBytes)
		}
		n, err := text.Read(p)
		x.tokenBytes -= n
		return n, err
	}))
	x.decoder.CharsetReader = func(name string, r io.Reader) (io.Reader, error) {
		// Text that could be read this far is not UTF-16, whatever it says.
		if converted || strings.HasPrefix(strings.ToLower(name), "utf") {
			return r, nil
		}
		code, err := htmlindex.Get(name)
		if err != nil {
			return nil, err
		}
		return code.NewDecoder().Reader(r), nil
	}
	for x.path == nil {
		if _, err := x.step(); err == io.EOF {
			return nil, errorAt(0, "the XML has no elements")
		} else if err != nil {
			return nil, err
		}
	}
	x.format.next = x.next
	return newRecordSource(x.format, request, s)
}

func (x *xmlReader) next() (record, error) {
	for {
		if complete, err := x.step(); complete || err != nil {
			return x.current, err
		}
	}
}

// step reads a token, and reports whether it completes a point.
func (x *xmlReader) step() (complete bool, err error) {
	x.tokenBytes = maxRecordBytes
	line, _ := x.decoder.InputPos()
	token, err := x.decoder.Token()
	if syntax, ok := errors.AsType[*xml.SyntaxError](err); ok {
		return false, errorAt(syntax.Line, "the XML is damaged: %s", syntax.Msg)
	}
	switch token := token.(type) {
	case xml.StartElement:
		err = x.open(token, line)
	case xml.CharData:
		if len(x.text) < maxRecordBytes {
			x.text = append(x.text, token...)
		}
	case xml.EndElement:
		complete = x.close()
	}
	return complete, err
}

func (x *xmlReader) open(element xml.StartElement, line int) error {
	name := element.Name.Local
	x.path, x.text = append(x.path, name), x.text[:0]
	switch {
	case x.cells == nil:
		var known bool
		if x.dialect, known = dialects[name]; !known && foreignRoots[name] != "" {
			return errForeign(foreignRoots[name])
		} else if !known {
			return errorAt(line, "this XML file is not GPX or TCX: it starts with %s", shown(name))
		}
	case len(x.path) > maxDepth:
		return errorAt(line, "elements are nested deeper than the limit of %d", maxDepth)
	case x.pointDepth > 0:
	case slices.Contains(x.tracks, name):
		x.trackCount, x.track = x.trackCount+1, ""
	case name == x.segment:
		if x.segmentCount++; x.track == "" {
			x.nameTrack("")
		}
	case name == x.point && x.parent() == x.segment:
		x.pointDepth, x.current = len(x.path), record{cells: make([][]byte, len(x.format.headers)), line: line}
		x.set("track", x.track)
		x.set("trkseg", strconv.Itoa(x.segmentCount))
		for _, attribute := range element.Attr {
			x.set(x.cells[attribute.Name.Local], attribute.Value)
		}
	}
	return nil
}

func (x *xmlReader) parent() string { return x.path[max(len(x.path)-2, 0)] }

func (x *xmlReader) set(header, text string) {
	if text = strings.TrimSpace(text); header != "" && text != "" {
		x.current.cells[slices.Index(x.format.headers, header)] = []byte(text)
	}
}

func (x *xmlReader) nameTrack(name string) {
	if name == "" {
		name = fmt.Sprintf("track %d", max(x.trackCount, 1))
	}
	for x.names[name] > 0 {
		x.names[name]++
		name = fmt.Sprintf("%s (%d)", name, x.names[name])
	}
	x.names[name], x.track = 1, name
}

func (x *xmlReader) close() (complete bool) {
	switch depth := len(x.path); {
	case depth == x.pointDepth:
		x.pointDepth, complete = 0, true
	case x.pointDepth > 0:
		x.set(x.cells[strings.Join(x.path[x.pointDepth:], "/")], string(x.text))
	case x.track == "" && slices.Contains(x.trackNames, x.path[depth-1]) && slices.Contains(x.tracks, x.parent()):
		x.nameTrack(strings.TrimSpace(string(x.text)))
	}
	x.path, x.text = x.path[:len(x.path)-1], x.text[:0]
	return complete
}

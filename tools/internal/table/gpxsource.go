package table

import (
	"bufio"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/text/encoding/htmlindex"
)

// gpxHeaders are the columns of a GPX file seen as a table of its track points.
var gpxHeaders = headers{"time", "lat", "lon", "ele", "track", "trkseg"}

const (
	gpxTime = iota
	gpxLat
	gpxLon
	gpxEle
	gpxTrack
	gpxSegment
)

// maxDepth is the limit on the nesting of XML elements.
const maxDepth = 64

// gpxSource reads the timed track points of a GPX 1.0 or 1.1 file.
type gpxSource struct {
	binding
	decoder *xml.Decoder
	// tokenBytes counts down what the decoder may read for its next token.
	tokenBytes int
	// path holds the names of the open elements.
	path []string
	// cells is the point being read, which starts on line.
	cells [gpxSegment + 1]string
	line  int
	text  []byte
	// names counts the tracks of each name, so that namesakes stay apart.
	names                            map[string]int
	tracks, segments, timed, untimed int
}

func newGPXSource(text *bufio.Reader, converted bool, request Request, s *sheet) (source, error) {
	if request.Track && request.By == "" {
		request.By = gpxHeaders[gpxTrack]
	}
	bound, err := gpxHeaders.bind(request, nil, s)
	if err != nil {
		return nil, err
	}
	g := &gpxSource{binding: bound, names: map[string]int{}}
	g.decoder = xml.NewDecoder(readFunc(func(p []byte) (int, error) {
		if g.tokenBytes <= 0 {
			return 0, fmt.Errorf("an XML element is longer than the limit of %d bytes", maxRecordBytes)
		}
		n, err := text.Read(p)
		g.tokenBytes -= n
		return n, err
	}))
	g.decoder.CharsetReader = func(name string, r io.Reader) (io.Reader, error) {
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
	return g, nil
}

func (g *gpxSource) fill(s *sheet, maxRows int) error {
	for s.table.Rows() < maxRows {
		g.tokenBytes = maxRecordBytes
		line, _ := g.decoder.InputPos()
		next, err := g.decoder.Token()
		if err == io.EOF {
			return g.finish(s)
		}
		if syntax, ok := errors.AsType[*xml.SyntaxError](err); ok {
			return errorAt(syntax.Line, "the XML is damaged: %s", syntax.Msg)
		} else if err != nil {
			return err
		}
		switch next := next.(type) {
		case xml.StartElement:
			err = g.open(next, line)
		case xml.CharData:
			if len(g.text) < maxRecordBytes {
				g.text = append(g.text, next...)
			}
		case xml.EndElement:
			err = g.close(s)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (g *gpxSource) finish(s *sheet) error {
	switch {
	case g.timed == 0 && g.untimed > 0:
		return errorAt(0, "none of the %d track points has a time", g.untimed)
	case g.timed == 0:
		return errorAt(0, "there are no track points; waypoints and routes are not read")
	case g.untimed > 0:
		s.notes.add("%d of the %d track points have no time and were left out", g.untimed, g.timed+g.untimed)
	}
	return nil
}

func (g *gpxSource) at(path ...string) bool { return slices.Equal(g.path[1:], path) }

func (g *gpxSource) open(element xml.StartElement, line int) error {
	g.path, g.text = append(g.path, element.Name.Local), g.text[:0]
	switch {
	case g.path[0] != "gpx":
		return errorAt(line, "this XML file is not GPX: it starts with %s", shown(g.path[0]))
	case len(g.path) > maxDepth:
		return errorAt(line, "elements are nested deeper than the limit of %d", maxDepth)
	case g.at("trk"):
		g.tracks++
		g.cells[gpxTrack] = ""
	case g.at("trk", "trkseg"):
		g.segments++
		g.cells[gpxSegment] = strconv.Itoa(g.segments)
		if g.cells[gpxTrack] == "" {
			g.nameTrack("")
		}
	case g.at("trk", "trkseg", "trkpt"):
		g.line = line
		clear(g.cells[:gpxTrack])
		for _, attribute := range element.Attr {
			if column := slices.Index(gpxHeaders, attribute.Name.Local); column == gpxLat || column == gpxLon {
				g.cells[column] = strings.TrimSpace(attribute.Value)
			}
		}
	}
	return nil
}

func (g *gpxSource) nameTrack(name string) {
	if name == "" {
		name = fmt.Sprintf("track %d", g.tracks)
	}
	for g.names[name] > 0 {
		g.names[name]++
		name = fmt.Sprintf("%s (%d)", name, g.names[name])
	}
	g.names[name], g.cells[gpxTrack] = 1, name
}

func (g *gpxSource) close(s *sheet) (err error) {
	switch {
	case g.at("trk", "name") && g.cells[gpxTrack] == "":
		g.nameTrack(strings.TrimSpace(string(g.text)))
	case g.at("trk", "trkseg", "trkpt", "time"):
		g.cells[gpxTime] = strings.TrimSpace(string(g.text))
	case g.at("trk", "trkseg", "trkpt", "ele"):
		g.cells[gpxEle] = strings.TrimSpace(string(g.text))
	case g.at("trk", "trkseg", "trkpt"):
		err = g.addPoint(s)
	}
	g.path = g.path[:len(g.path)-1]
	return err
}

func (g *gpxSource) addPoint(s *sheet) (err error) {
	if g.cells[g.time] == "" {
		g.untimed++
		return nil
	}
	g.timed++
	t := s.table
	row := t.Rows()
	s.resize(row + 1)
	for j, column := range g.numbers {
		value := math.NaN()
		if column != absent {
			if value, err = (notation{mark: '.'}).parse([]byte(g.cells[column])); err != nil {
				return errorAt(g.line, "%s: %s is not a finite number", gpxHeaders[column], shown(g.cells[column]))
			}
		}
		*t.cell(row, j) = value
	}
	s.lines.add(row, g.line)
	t.TimeText.Append(g.cells[g.time])
	if g.by != absent {
		s.addGroup([]byte(g.cells[g.by]))
	}
	return nil
}

package table

import (
	"io"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

const gpxFile = `<?xml version="1.0" encoding="UTF-8"?>
<gpx version="1.0" xmlns="http://www.topografix.com/GPX/1/0"><time>2000-01-01T00:00:00Z</time>
<wpt lat="9" lon="9"><time>2000-01-01T00:00:00Z</time></wpt>
<trk><name>empty</name><trkseg/></trk>
<trk><name>Bär &amp; &lt;co&gt;</name><trkseg>
<trkpt lat="45.5" lon="-0.00000001"><ele>500</ele><time>2010-08-05T14:23:59Z</time><name>point</name></trkpt>
<trkpt lat="45.6" lon="14.6"></trkpt>
</trkseg><trkseg>
<trkpt lon="14.7" lat="45.7"><time>2010-08-05T16:24:09.5+02:00</time><extensions><ele>1</ele></extensions></trkpt>
</trkseg></trk>
<trk><name>Bär &amp; &lt;co&gt;</name><trkseg><trkpt lat="1" lon="2"><time>2010-08-05T14:24:00Z</time></trkpt></trkseg></trk>
</gpx>`

var gpxRequest = Request{Values: Named("lat", "lon", "ele", "trkseg"), Track: true}

func checkGPX(t *testing.T, data *Table) {
	t.Helper()
	wantNumbers(t, data.Times, 0, 10.5, 1)
	first := data.Values[3]
	wantNumbers(t, data.Values, 45.5, -1e-8, 500, first, 45.7, 14.7, nan, first+1, 1, 2, nan, first+2)
	if names := allTexts(&data.GroupNames); !slices.Equal(names, []string{"Bär & <co>", "Bär & <co> (2)"}) || !slices.Equal(data.Groups, []int{0, 0, 1}) {
		t.Errorf("the tracks are %q, %v", names, data.Groups)
	}
}

func TestGPXInAndOut(t *testing.T) {
	for _, file := range []string{
		gpxFile, gzipped(gpxFile), "\ufeff" + gpxFile,
		encoded(charmap.ISO8859_1, strings.Replace(gpxFile, "UTF-8", "ISO-8859-1", 1)),
		encoded(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), strings.Replace(gpxFile, "UTF-8", "UTF-16", 1)),
	} {
		data := mustRead(t, file, gpxRequest)
		checkGPX(t, data)
		if !slices.Equal(data.Notes, []string{"1 of the 4 track points have no time and were left out"}) || data.Line(1) != 9 {
			t.Errorf("the notes are %q, and row 1 is on line %d", data.Notes, data.Line(1))
		}
		fields := append([]Field{data.TimeField(), data.GroupField()}, NumberFields([]string{"lat", "lon", "height", "trkseg"}, data.Values)...)
		out := written(t, "out.gpx", data.Rows(), fields)
		checkGPX(t, mustRead(t, out, gpxRequest))
		if !strings.Contains(out, `lon="-0.00000001"`) {
			t.Errorf("a number has an exponent in %s", out)
		}
	}
}

func TestGPXFaults(t *testing.T) {
	for file, want := range map[string]string{
		gpxFile[:400]: "the XML is damaged",
		strings.Replace(gpxFile, "45.7", "north", 1):                      `:9: column "lat": "north"`,
		`<?xml version="1.0"?><svg/>`:                                     "not GPX",
		`<gpx><wpt lat="1" lon="1"/></gpx>`:                               "no track points",
		`<gpx><trk><trkseg><trkpt lat="1" lon="1"/></trkseg></trk></gpx>`: "none of the 1 track points has a time",
		"<gpx>" + strings.Repeat("<a>", 100):                              "limit",
		"<gpx>" + strings.Repeat("a", 3<<20):                              "limit",
		`<!DOCTYPE gpx [<!ENTITY a "b">]><gpx>&a;</gpx>`:                  "entity",
	} {
		_, err := readText(file, gpxRequest)
		wantError(t, err, want)
	}
	data := mustRead(t, clean, Request{})
	position := NumberFields([]string{"lat", "lon"}, make([]float64, 6))
	wantError(t, NewWriter(io.Discard, "a.gpx").Write(3, []Field{data.TimeField()}), "needs lat and lon")
	wantError(t, NewWriter(io.Discard, "a.gpx").Write(3, append(position, data.TimeField())), "needs times that are dates")
}

func FuzzGPX(f *testing.F) {
	f.Add(gpxFile)
	f.Fuzz(func(t *testing.T, file string) { checkAnyInput(t, file, gpxRequest) })
}

package table

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	fitencoder "github.com/muktihari/fit/encoder"
	"github.com/muktihari/fit/profile/mesgdef"
	"github.com/muktihari/fit/proto"
	"github.com/xuri/excelize/v2"
)

func sentences(bodies ...string) (text string) {
	for _, body := range bodies {
		var sum byte
		for _, c := range []byte(body) {
			sum ^= c
		}
		text += fmt.Sprintf("$%s*%02X\r\n", body, sum)
	}
	return text
}

// nmeaLog crosses midnight before its first date, and then pauses for over a day.
var nmeaLog = "30,N*11\r\n" + sentences(
	"GPGGA,235958.00,,,,,0,00,99.9,,,,,,",
	"GPGGA,235959.50,3330.00,S,07015.00,W,1,08,1.1,410.0,M,49.0,M,,",
	"GPGSV,3,3,09,19,16,054,00",
	"GNGGA,000000.50,3330.60,S,07015.00,W,1,08,,411.0,M,49.0,M,,",
	"GNGSA,A,3,28,08,11,27,07,,,,,,,,4.9,1.6,4.5",
	"GNRMC,000000.50,A,3330.60,S,07015.00,W,10,35.0,010124,,",
) + "$GPGGA,000001.50,9930.60,S,07015.00,W,1,08,,411.0,M,49.0,M,,*00\r\n" + sentences(
	"GPRMC,000002.50,V,3331.00,S,07015.00,W,,,010124,,",
	"GPGGA,130000.50,3333.00,N,07015.00,E,1,08,2,,M,,M,,",
	"GPRMC,130000.50,A,3333.00,N,07015.00,E,,,020124,,",
)

var nmeaRequest = Request{Values: Named("lat", "lon", "ele", "hdop", "speed")}

func TestNMEA(t *testing.T) {
	data := mustRead(t, nmeaLog, nmeaRequest)
	wantNumbers(t, data.Times, 0, 1, 1+37*3600)
	wantNumbers(t, data.Values, -33.5, -70.25, 410, 1.1, nan, -33.51, -70.25, 411, 1.6, 18520.0/3600, 33.55, 70.25, nan, 2, nan)
	if data.TimeText.At(0) != "2023-12-31T23:59:59.5Z" || data.Line(1) != 5 || len(data.Notes) != 1 || !strings.Contains(data.Notes[0], "the first on line 8") {
		t.Errorf("the first time is %s, with the notes %q", data.TimeText.At(0), data.Notes)
	}
	undated := mustRead(t, sentences("GPGLL,3330.00,S,07015.00,W,235959,A", "GPGLL,3330.00,S,07015.00,W,000001,A"), nmeaRequest)
	wantNumbers(t, undated.Times, 0, 2)
	_, err := readText(sentences("GPGSV,3,3,09"), nmeaRequest)
	wantError(t, err, "no sound GGA")
}

func FuzzNMEA(f *testing.F) {
	f.Add(nmeaLog)
	f.Fuzz(func(t *testing.T, file string) { checkAnyInput(t, file, nmeaRequest) })
}

const jsonLines = `{"class": "hello"}
{"at": "2024-05-14T09:00:00Z", "fix": {"lat": 1.5, "axes": [7, 8]}, "note": "NaN \" }"}

{"fix": {"axes": [9, NaN], "lat": "2.5"}, "at": "2024-05-14T09:00:02Z", "ok": true}
`

var jsonRequest = Request{Values: Named("fix.lat", "fix.axes.2", "ok")}

func TestJSONLines(t *testing.T) {
	data := mustRead(t, jsonLines, jsonRequest)
	wantNumbers(t, data.Times, 0, 2)
	if wantNumbers(t, data.Values, 1.5, 8, nan, 2.5, nan, 1); data.Line(1) != 4 || !strings.Contains(data.Notes[0], "1 of the 3 lines have no time") {
		t.Errorf("row 1 is on line %d, and the notes are %q", data.Line(1), data.Notes)
	}
	for more, want := range map[string]string{
		`{"at": 1`: ":5: the JSON is damaged", `{} {}`: "text follows", `[1]`: "not a JSON object", strings.Repeat(`{"a":`, 99): "nested deeper",
		`{"at": "2024-05-14T09:00:03Z", "ok": -Infinity}`: "is infinite", `{"a": "` + strings.Repeat("a", 2<<20): "longer than the limit",
	} {
		_, err := readText(jsonLines+more, jsonRequest)
		wantError(t, err, want)
	}
}

func FuzzJSONLines(f *testing.F) {
	f.Add(jsonLines)
	f.Fuzz(func(t *testing.T, file string) { checkAnyInput(t, file, jsonRequest) })
}

const tcxFile = `<?xml version="1.0"?>
<TrainingCenterDatabase xmlns:x="urn:x"><Activities><Activity><Id>morning</Id>
<Lap><Track><Trackpoint><Time>2024-05-14T09:00:00Z</Time><HeartRateBpm><Value>90</Value></HeartRateBpm></Trackpoint></Track></Lap>
<Lap><Track><Trackpoint><Time>2024-05-14T09:00:01Z</Time><Position><LatitudeDegrees>46.2</LatitudeDegrees></Position>
<Extensions><x:TPX><x:Watts>200</x:Watts></x:TPX></Extensions></Trackpoint></Track></Lap>
<Creator><Name>watch</Name></Creator></Activity></Activities></TrainingCenterDatabase>`

var tcxRequest = Request{Values: Named("lat", "heart_rate", "power"), Track: true}

func TestTCX(t *testing.T) {
	data := mustRead(t, tcxFile, tcxRequest)
	if wantNumbers(t, data.Values, nan, 90, nan, 46.2, nan, 200); !slices.Equal(allTexts(&data.GroupNames), []string{"morning"}) {
		t.Errorf("the tracks are %q", allTexts(&data.GroupNames))
	}
}

func FuzzTCX(f *testing.F) {
	f.Add(tcxFile)
	f.Fuzz(func(t *testing.T, file string) { checkAnyInput(t, file, tcxRequest) })
}

func TestFIT(t *testing.T) {
	start := time.Date(2024, 5, 14, 9, 0, 0, 0, time.UTC)
	ride := func(at time.Time) string {
		var out bytes.Buffer
		check(t, fitencoder.New(&out).Encode(&proto.FIT{Messages: []proto.Message{
			mesgdef.NewRecord(nil).SetTimestamp(at).SetHeartRate(90).ToMesg(nil),
			mesgdef.NewRecord(nil).SetTimestamp(at.Add(time.Second)).SetPositionLat(-1 << 29).SetAltitudeScaled(410).ToMesg(nil),
		}}))
		return out.String()
	}
	request, file := Request{Values: Named("lat", "ele", "heart_rate")}, ride(start)
	data := mustRead(t, file+ride(start.Add(time.Minute)), request)
	wantNumbers(t, data.Times, 0, 1, 60, 61)
	if wantNumbers(t, data.Values[:6], nan, nan, 90, -45, 410, nan); !data.Clock.Instant(0).Equal(start) {
		t.Errorf("the ride starts at %v", data.Clock.Instant(0))
	}
	for at := 14; at < len(file); at++ {
		_, err := readText(file[:at], request)
		wantError(t, err, "cut short")
		_, err = readText(file[:at]+string([]byte{file[at] ^ 4})+file[at+1:], request)
		wantError(t, err, "checksum")
	}
}

func TestWorkbook(t *testing.T) {
	for _, from1904 := range []bool{false, true} {
		file := excelize.NewFile()
		check(t, file.SetWorkbookProps(&excelize.WorkbookPropsOptions{Date1904: &from1904}))
		check(t, file.SetCellValue("Sheet1", "A1", "Read me"))
		day := 45420 - 1462*count(from1904)
		for _, name := range []string{"north", "south"} {
			_, err := file.NewSheet(name)
			check(t, err)
			for cell, row := range map[string][]any{"B1": {"Well\t\"7\""}, "B3": {"Datum", "Zeit", "x"}, "B4": {day, 0.75, 0.123456789012}, "B6": {day + 1, 0.25, name[:1]}} {
				check(t, file.SetSheetRow(name, cell, &row))
			}
			for column, style := range map[string]*excelize.Style{"B": {CustomNumFmt: new(`[$-407]d\.\ mmm`)}, "C": {NumFmt: 20}, "D": {CustomNumFmt: new(`[Red]0.0 "days"`)}} {
				id, err := file.NewStyle(style)
				check(t, errors.Join(err, file.SetCellStyle(name, column+"4", column+"6", id)))
			}
		}
		out, err := file.WriteToBuffer()
		check(t, err)
		data := mustRead(t, out.String(), Request{Values: Named("x"), Missing: []string{"n"}})
		if wantNumbers(t, data.Values, 0.123456789012, nan); !slices.Equal(allTexts(&data.TimeText), []string{"2024-05-08 18:00:00", "2024-05-09 06:00:00"}) ||
			data.Reading.Sheet != "north" || len(data.Notes) != 1 || !strings.Contains(data.Notes[0], "--sheet") {
			t.Errorf("the times are %q, and the notes %q", allTexts(&data.TimeText), data.Notes)
		}
		for sheet, want := range map[string]string{"SOUTH": `:6: column "x": "s"`, "3": `"s"`, "west": "the sheets are"} {
			_, err = readText(out.String(), Request{Values: Named("x"), Sheet: sheet})
			wantError(t, err, want)
		}
	}
}

func TestOtherFormatsAreNamed(t *testing.T) {
	zipOf := func(name string) string {
		var out bytes.Buffer
		w := zip.NewWriter(&out)
		_, err := w.Create(name)
		check(t, errors.Join(err, w.Close()))
		return out.String()
	}
	for file, want := range map[string]string{
		"\x89HDF\r\n\x1a\n": "HDF5", "ARROW1\x00\x00": "Feather", "\xd0\xcf\x11\xe0\xa1": ".xls", zipOf("content.xml"): "OpenDocument", zipOf("a.csv"): "zip archive",
		`<?xml version="1.0"?><kml/>`: "KML", "<!DOCTYPE html>\n<html>": "web page", `[{"t": 0, "x": 1}]`: "one JSON document", "{\n \"t\": [0]\n}": "one JSON document",
		`{"type": "FeatureCollection"}`: "GeoJSON", "%PDF-1.7\nt,x\n": "PDF", "AXCS001\nHFDTE140524\n": "IGC",
	} {
		_, err := readText(file, Request{Values: Named("x")})
		wantError(t, err, want, "the formats that bucy reads")
	}
}

func TestAFolderOfParquetParts(t *testing.T) {
	folder := t.TempDir()
	for name, time := range map[string]string{"part.9.parquet": "1", "part.10.parquet": "2", "_SUCCESS": "0"} {
		check(t, os.WriteFile(filepath.Join(folder, name), []byte(asParquet([][]string{{"t"}, {time}})), 0o600))
	}
	data, err := Read(folder, Request{})
	check(t, err)
	wantNumbers(t, data.Times, 0, 1)
	check(t, os.WriteFile(filepath.Join(folder, "other.parquet"), []byte(asParquet([][]string{{"u"}, {"3"}})), 0o600))
	_, err = Read(folder, Request{})
	wantError(t, err, "same columns")
}

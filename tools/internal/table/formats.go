package table

import (
	"bufio"
	"bytes"
	"regexp"
	"sync"
)

// newSource finds the file's format from its first bytes.
func (r *Reader) newSource() (source, error) {
	in, request, s := &r.input, r.request, &r.sheet
	if in.parts != nil {
		return newParquetSource(in, request, s)
	}
	raw, zipped, err := in.unpacked()
	if err != nil {
		return nil, err
	}
	start := head(raw)
	isParquet, isZip := bytes.HasPrefix(start, []byte("PAR1\x15")), bytes.HasPrefix(start, []byte("PK\x03\x04"))
	if zipped && (isParquet || isZip) { // which are read from their ends
		if err := in.keep(raw); err != nil {
			return nil, err
		}
	}
	switch name := foreignFormat(start); {
	case isZip:
		return newWorkbookSource(in, request, s)
	case request.Sheet != "":
		return nil, errorAt(0, "--sheet is for an Excel workbook, and this is not one")
	case isParquet:
		return newParquetSource(in, request, s)
	case isFIT(start):
		return newFITSource(raw, request, s)
	case name != "":
		return nil, errForeign(name)
	}
	text, converted, err := decoded(raw, request.Encoding)
	if err != nil {
		return nil, err
	}
	expected := in.data.Size()
	if zipped || converted {
		expected = 0
	}
	return r.newSourceOfText(text, converted, expected)
}

var nmeaStart = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`(?m)(^|\r)\$[A-Z]{2}(GGA|RMC|GLL|GNS|ZDA|GSA|GSV|VTG|TXT),`)
})

func (r *Reader) newSourceOfText(text *bufio.Reader, converted bool, expected int64) (source, error) {
	first := bytes.TrimSpace(head(text))
	switch name := foreignText(first); {
	case bytes.IndexByte(first, '$') >= 0 && nmeaStart().Match(first):
		return newNMEASource(withLineFeeds(text), r.request, &r.sheet)
	case bytes.IndexByte(first, 0) >= 0:
		return nil, errorAt(0, "this is not a text file, nor in any of %s", knownFormats)
	case name != "":
		return nil, errForeign(name)
	case isXML(first):
		return newXMLSource(text, converted, r.request, &r.sheet)
	case bytes.HasPrefix(first, []byte("{")) && bytes.HasPrefix(bytes.TrimLeft(first[1:], " \t"), []byte(`"`)):
		return newJSONLinesSource(withLineFeeds(text), r.request, &r.sheet)
	}
	blocks := newBlocks(withLineFeeds(text), r.input.data.Size())
	blocks.expected, r.sheet.table.Reading.Format = expected, "text"
	return newTextSource(blocks, r.request, &r.sheet)
}

func isXML(start []byte) bool {
	for _, opening := range []string{"<?xml", "<gpx", "<!", "<TrainingCenterDatabase", "<kml", "<html"} {
		if bytes.HasPrefix(start, []byte(opening)) {
			return true
		}
	}
	return false
}

const knownFormats = "the formats that bucy reads: delimited text, Excel (.xlsx), Parquet, JSON Lines, GPX, TCX, FIT and NMEA"

func errForeign(name string) error {
	return errorAt(0, "this is %s, which is not among %s; save the table as one of those", name, knownFormats)
}

func hasAt(text []byte, at int, mark string) bool {
	return len(text) >= at && bytes.HasPrefix(text[at:], []byte(mark))
}

// foreignFormats are known by the bytes at some place in the file.
var foreignFormats = []struct {
	at         int
	mark, name string
}{
	{0, "\xd0\xcf\x11\xe0", "an old Excel workbook (.xls), or one with a password"},
	{0, "\x89HDF\r\n", "HDF5 or netCDF-4"},
	{0, "\x0e\x03\x13\x01", "HDF4"},
	{0, "CDF\x01", "netCDF"},
	{0, "CDF\x02", "netCDF"},
	{0, "CDF\x05", "netCDF"},
	{0, "MATLAB 5.0 MAT", "a MATLAB file"},
	{0, "MATLAB 7.3 MAT", "a MATLAB file"},
	{0, "ARROW1\x00", "an Arrow or Feather file"},
	{0, "FEA1", "a Feather file"},
	{0, "\xff\xff\xff\xff", "an Arrow stream"},
	{0, "PARE\x15", "encrypted Parquet"},
	{0, "ORC\n", "ORC"},
	{0, "ORC\x11", "ORC"},
	{0, "Obj\x01", "Avro"},
	{0, "SQLite format 3", "an SQLite database or a GeoPackage"},
	{8, "DUCK@", "a DuckDB database"},
	{0, "\x93NUMPY", "a NumPy array"},
	{0, "\x80\x04\x95", "a Python pickle"},
	{0, "\x80\x05\x95", "a Python pickle"},
	{0, "X\n\x00\x00\x00", "R data"},
	{0, "RDX2\n", "R data"},
	{0, "RDX3\n", "R data"},
	{0, "<stata_dta>", "a Stata file"},
	{0, "$FL2@", "an SPSS file"},
	{12, "\xc2\xea\x81\x60", "a SAS file"},
	{0, "TDSm", "a LabVIEW TDMS file"},
	{0, "MDF     ", "an ASAM MDF file"},
	{0, "#ROSBAG", "a ROS bag"},
	{0, "\x89MCAP", "an MCAP recording"},
	{0, "ULog\x01", "a PX4 ULog"},
	{0, "\xa3\x95\x80", "an ArduPilot log"},
	{0, "\x00\x00\x27\x0a", "a shapefile"},
	{8, "WAVEfmt", "a WAV recording"},
	{0, "%PDF-", "a PDF document"},
	{0, "\x89PNG", "a picture"},
	{0, "\xff\xd8\xff", "a picture"},
	{4, "1AY&SY", "compressed with bzip2"},
	{0, "\xfd7zXZ", "compressed with xz"},
	{0, "\x28\xb5\x2f\xfd", "compressed with Zstandard"},
	{0, "7z\xbc\xaf", "a 7-Zip archive"},
	{0, "Rar!\x1a", "a RAR archive"},
	{257, "ustar", "a tar archive"},
	{0, "version https://git-lfs", "a Git LFS pointer to a file that was not fetched"},
	{60, "RINEX VERSION", "RINEX"},
	{0, "{\\rtf", "a Rich Text document"},
}

func foreignFormat(start []byte) string {
	for _, format := range foreignFormats {
		if hasAt(start, format.at, format.mark) {
			return format.name
		}
	}
	return ""
}

// foreignText names text that is no table.
func foreignText(start []byte) string {
	line, _, _ := bytes.Cut(start, []byte("\n"))
	line = bytes.TrimSpace(line)
	isList := bytes.HasPrefix(start, []byte("[")) && bytes.ContainsAny(bytes.TrimSpace(start[1:])[:min(1, len(bytes.TrimSpace(start[1:])))], "{[")
	isObject := bytes.HasPrefix(start, []byte("{"))
	switch {
	case isObject && bytes.Contains(start, []byte(`"FeatureCollection"`)), isObject && bytes.Contains(start, []byte(`"LineString"`)):
		return "GeoJSON"
	case isList, string(line) == "{":
		return "one JSON document, not an object on each line"
	case bytes.HasPrefix(bytes.ToLower(line), []byte("<!doctype html")):
		return "a web page"
	case bytes.HasPrefix(start, []byte("A")) && bytes.Contains(start, []byte("\nHFDTE")):
		return "an IGC flight log"
	case bytes.HasPrefix(start, []byte("!AIVD")):
		return "AIS that has not been decoded"
	}
	return ""
}

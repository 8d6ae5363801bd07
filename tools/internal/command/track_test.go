package command

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
)

func TestTrackFromGPXToPictureAndGPX(t *testing.T) {
	enterExamples(t)
	expect(t, exitDone, "track walk.gpx -o smooth.gpx --plot walk.svg --summary walk.json")
	report := readJSON[struct{ Tracks []namedReport }](t, readFile(t, "walk.json"))
	// The file was simulated with 5 m of noise, and 3 m in height.
	if walk := report.Tracks[0]; walk.Outliers != 4 || math.Abs(walk.Position.Scatter-5) > 0.5 || math.Abs(walk.Height.Scatter-3) > 0.4 {
		t.Errorf("the noise is %+v and %+v, with %d outliers", walk.Position, walk.Height, walk.Outliers)
	}
	if !strings.Contains(readFile(t, "walk.svg"), "speed (m/s)") {
		t.Error("the picture has no speed")
	}
	rows := bucy(t, "track walk.gpx")
	sameTexts(t, rows.header, "time", "track", "lat", "lon", "height", "speed", "north_sd", "east_sd", "height_sd", "speed_sd", "weight", "height_weight")
	point := fmt.Sprintf(`<trkpt lat="%s" lon="%s"><ele>%s</ele><time>%s</time>`, rows.rows[9][2], rows.rows[9][3], rows.rows[9][4], rows.rows[9][0])
	if gpx := readFile(t, "smooth.gpx"); !strings.Contains(gpx, point) || strings.Count(gpx, "<trkpt") != len(rows.rows) {
		t.Errorf("the GPX lacks %s or other points", point)
	}

	grid := bucy(t, "track walk.gpx --every 1s").where(t, "time", rows.texts(t, "time")...)
	for _, name := range []string{"lat", "speed", "north_sd"} {
		if !slices.EqualFunc(grid.numbers(t, name), rows.numbers(t, name), func(a, b float64) bool { return math.Abs(a-b) < 1e-8*(1+b) }) {
			t.Errorf("--every changes %s", name)
		}
	}
}

func TestTrackWarnsWhenManyFixesAreLeftOut(t *testing.T) {
	t.Chdir(t.TempDir())
	text := "t,lat,lon\n"
	for k := range 100 {
		lat := 50 + 1e-5*(float64(k)+math.Sin(float64(k*k)))
		if k%10 == 5 {
			lat += 0.1
		}
		text += fmt.Sprintf("%d,%.7f,%.7f\n", k, lat, 1e-5*math.Cos(float64(k*k)))
	}
	writeFile(t, "jumpy.csv", text)
	expect(t, exitDone, "track jumpy.csv", "10 far off the track")
	expect(t, exitDone, "track jumpy.csv --every 0.1s", "10 far off the track")
}

func TestTrackBy(t *testing.T) {
	t.Chdir(t.TempDir())
	writeFile(t, "ships.csv", `ship,timestamp,lat,lon,alt
=a,1700000000000,0,179.999,100
b,1700000001000,50,1,
=a,1700000010000,0,-179.999,100
lost,1700000002000,,,
late,1700000009000,1,1,
late,1700000008000,1,1,
`)
	rows := parseSheet(t, expect(t, exitBadInput, "track ships.csv --by ship --height-unit ft", `"lost"`, "no row has both", `"late"`, "--sort").stdout)
	sameTexts(t, rows.texts(t, "ship"), "'=a", "b", "'=a")
	sameTexts(t, rows.texts(t, "speed")[1:2], "")
	a := rows.where(t, "ship", "'=a")
	if speed, height := a.numbers(t, "speed")[0], a.numbers(t, "height")[0]; math.Abs(speed-22.264) > 0.001 || math.Abs(height-30.48) > 1e-6 {
		t.Errorf("the speed is %v and the height %v", speed, height)
	}
	expect(t, exitBadInput, "track ships.csv --by ship --sort -o ships.gpx", "1 of 4 series failed")
	if gpx := readFile(t, "ships.gpx"); strings.Count(gpx, "<trk>") != 3 {
		t.Errorf("the ships are not one track each:\n%s", gpx)
	}
}

func TestTrackRefusals(t *testing.T) {
	enterExamples(t)
	writeFile(t, "seconds.csv", "t,lat,lon\n0,1,1\n")
	writeFile(t, "blank.csv", "t,lat,lon\n0,,\n")
	expect(t, exitBadInput, "track walk.gpx -o walk.gpx", "overwrite an input")
	expect(t, exitBadInput, "track nile.csv", "--column lat=HEADER")
	expect(t, exitBadInput, "track seconds.csv -o out.gpx", "GPX needs times")
	expect(t, exitBadInput, "track blank.csv", "blank.csv", "no row has both")
	expect(t, exitBadInput, "track walk.gpx --plot walk.jpg", ".png or .svg")
}

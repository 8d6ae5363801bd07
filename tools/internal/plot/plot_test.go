package plot

import (
	"bytes"
	"encoding/xml"
	"fmt"
	"image"
	"image/png"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/bucy-go/bucy/tools/internal/table"
)

// wander returns a figure of a noisy loop, cut into so many series.
func wander(rows, series int) Figure {
	random := rand.New(rand.NewPCG(1, 2))
	times, cells := make([]float64, rows), make([]float64, 0, 5*rows)
	for row := range times {
		times[row] = float64(row % (rows / series))
		phase := 9 * float64(row) / float64(rows)
		x, y := 10*math.Cos(phase)+phase, 6*math.Sin(2*phase)
		cells = append(cells, x, y, 0.4, x+random.NormFloat64(), y+random.NormFloat64())
	}
	column := func(j int) Column { return ColumnOf(cells, 5, j) }
	return Figure{
		Title: "loop", TimeLabel: "t", Times: times, Lengths: slices.Repeat([]int{rows / series}, series),
		Panels: []Panel{{Name: "x", Mean: column(0), SD: column(2), Data: column(3)}, {Name: "y", Mean: column(1), SD: column(2), Data: column(4)}},
		Plane:  &Plane{XLabel: "x", YLabel: "y", X: column(0), Y: column(1), DataX: column(3), DataY: column(4)},
	}
}

func render(t testing.TB, name string, figure Figure) []byte {
	t.Helper()
	var out bytes.Buffer
	if err := Write(&out, name, figure); err != nil {
		t.Fatal(err)
	}
	return out.Bytes()
}

// svgTexts returns the text in an SVG file, and fails unless it is well formed and only draws.
func svgTexts(t *testing.T, svg []byte) []string {
	t.Helper()
	var texts []string
	for decoder := xml.NewDecoder(bytes.NewReader(svg)); ; {
		token, err := decoder.Token()
		if err == io.EOF {
			return texts
		} else if err != nil {
			t.Fatal(err)
		}
		switch token := token.(type) {
		case xml.StartElement:
			if !slices.Contains([]string{"svg", "g", "path", "text"}, token.Name.Local) {
				t.Errorf("the picture has an element %s", token.Name.Local)
			}
		case xml.CharData:
			texts = append(texts, string(token))
		}
	}
}

func decode(t *testing.T, data []byte) image.Image {
	t.Helper()
	picture, err := png.Decode(bytes.NewReader(data))
	if err != nil {
		t.Fatal(err)
	}
	return picture
}

// highestBlue returns the first line below the key that has the estimate's colour.
func highestBlue(picture image.Image) int {
	bounds := picture.Bounds()
	for y := int((margin + headHeight) / pixel); y < bounds.Max.Y; y++ {
		for x := range bounds.Max.X {
			if r, _, b, _ := picture.At(x, y).RGBA(); b > r+0x5000 {
				return y
			}
		}
	}
	return bounds.Max.Y
}

func TestOneRowInManyIsNotHidden(t *testing.T) {
	const rows = 300000
	times, mean := make([]float64, rows), make([]float64, rows)
	for row := range times {
		times[row] = float64(row)
	}
	mean[123457] = 1
	picture := decode(t, render(t, "a.png", Figure{Times: times, Panels: []Panel{{Mean: Column{Values: mean}}}}))
	if top, height := highestBlue(picture), picture.Bounds().Dy(); top > height/5 {
		t.Errorf("the spike reaches line %d of %d", top, height)
	}
}

func TestSizeDoesNotGrowWithRows(t *testing.T) {
	for _, series := range []int{1, 3000} {
		svg := render(t, "a.svg", wander(300000, series))
		if len(svg) > 4<<20 {
			t.Errorf("%d series take %d bytes", series, len(svg))
		}
		svgTexts(t, svg)
	}
}

func TestTextStaysText(t *testing.T) {
	figure := wander(50, 1)
	const name = `</text><script>a&b $\frac{x}$`
	figure.Title, figure.Panels[0].Name, figure.TimeLabel = name, name, "bell\x07\xff"
	if texts := svgTexts(t, render(t, "a.SVG", figure)); !slices.Contains(texts, name) {
		t.Errorf("the name is not among %q", texts)
	}
}

func TestAwkwardValuesAreDrawn(t *testing.T) {
	nan, inf := math.NaN(), math.Inf(1)
	for _, values := range [][]float64{{3}, {0, 0}, {nan, nan}, {1, inf, -inf, nan, 2}, {-1e308, 1e308}, {1e-320, 2e-320}, {1e15, 1e15 + 0.125}} {
		column := Column{Values: values}
		figure := Figure{
			Times: make([]float64, len(values)), Panels: slices.Repeat([]Panel{{Mean: column, SD: column, Data: column}}, 7),
			Plane: &Plane{X: column, Y: column, DataX: column, DataY: column},
		}
		if svg := render(t, "a.svg", figure); bytes.Contains(svg, []byte("NaN")) || bytes.Contains(svg, []byte("Inf")) {
			t.Errorf("%v gives coordinates that are not finite", values)
		}
	}
}

func TestWildDataDoesNotFlattenTheView(t *testing.T) {
	data := make([]float64, 21)
	data[10] = 130
	panel := Panel{Mean: Column{Values: make([]float64, 21)}, SD: Column{Values: slices.Repeat([]float64{0.1}, 21)}, Data: Column{Values: data}}
	if view := panel.view(21); view.high > 0.3 || view.high < 0.196 {
		t.Errorf("the view is %v", view)
	}
	if texts := svgTexts(t, render(t, "a.svg", Figure{Times: make([]float64, 21), Panels: []Panel{panel}})); !slices.Contains(texts, "data off the scale") {
		t.Error("the key does not say that data is off the scale")
	}
}

func TestTimeAxis(t *testing.T) {
	for times, want := range map[string]string{
		"1871\n1970":                                     "t: 1880 1900 1920 1940 1960",
		"1700000000\n1700000010":                         "t − 1700000000: 0 2 4 6 8 10",
		"1958-03-29\n2001-12-29":                         "t: 1960 1970 1980 1990 2000",
		"2020-01-15\n2020-04-20":                         "t (from 15 Jan 2020): Jan 15 Jan 29 Feb 12 Feb 26 Mar 11 Mar 25 Apr 8",
		"2020-06-25T09:16+02:00\n2020-06-25T12:10+02:00": "t (from 25 Jun 2020): 09:30 10:00 10:30 11:00 11:30 12:00",
	} {
		data, err := table.Read("-", table.Request{Stdin: strings.NewReader("t\n" + times), TimeUnit: 86400})
		if err != nil {
			t.Fatal(err)
		}
		ticks, got := timeAxis(interval{0, data.Times[1]}, 0, data.Clock, "t")
		got += ":"
		for _, tick := range ticks {
			got += " " + tick.Label
		}
		if got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestSave(t *testing.T) {
	folder := t.TempDir()
	if err := Save(filepath.Join(folder, "a.jpg"), wander(10, 1)); err == nil {
		t.Error("a.jpg was accepted")
	}
	if err := Save(filepath.Join(folder, "a.png"), wander(10, 1)); err != nil {
		t.Fatal(err)
	}
	if entries, _ := os.ReadDir(folder); len(entries) != 1 || entries[0].Name() != "a.png" {
		t.Errorf("the folder holds %v", entries)
	}
}

func BenchmarkMillionRows(b *testing.B) {
	figure := wander(1000000, 1)
	for b.Loop() {
		render(b, "a.png", figure)
	}
}

func TestAnAngleLeavesAtOneEdgeAndReturnsAtTheOther(t *testing.T) {
	// The second estimate was wrapped already, and the first was not.
	for _, last := range []float64{math.Pi + 3, 3 - math.Pi} {
		panel := Panel{Angle: true, Mean: Column{Values: []float64{math.Pi - 0.1, math.Pi + 0.3, last}}, Data: Column{Values: []float64{3, -3, 7}}}
		c := curveOf(&Figure{Times: []float64{0, 4, 5}, Lengths: []int{3}}, panel)
		if got := fmt.Sprintf("%.2f %.2f %.2f", c.times.Values, c.Mean.Values, c.Data.Values); got != "[0.00 1.00 1.00 1.00 4.00 5.00] [3.04 3.14 NaN -3.14 -2.84 -0.14] [3.00 -3.00 0.72]" {
			t.Errorf("the times, the line and the data are %s", got)
		}
	}
}

func TestSeriesFarApartAreNamedAndAligned(t *testing.T) {
	figure := Figure{
		TimeLabel: "t", Times: []float64{0, 10, 5000, 5020}, Lengths: []int{2, 2}, Names: []string{"spring", "<autumn>"},
		Panels: []Panel{{Mean: Column{Values: []float64{1, 2, 3, 4}}}},
	}
	texts := svgTexts(t, render(t, "a.svg", figure))
	for _, want := range []string{"spring", "<autumn>", "t since each one's start", "20"} {
		if !slices.Contains(texts, want) {
			t.Errorf("%q is not among %q", want, texts)
		}
	}
}

func TestTheAxisGivesTheFirstDate(t *testing.T) {
	data, err := table.Read("-", table.Request{Stdin: strings.NewReader("t\n2023-09-03\n2023-10-28")})
	if err != nil {
		t.Fatal(err)
	}
	figure := Figure{TimeLabel: "t", Times: data.Times, Clock: data.Clock, Panels: []Panel{{Mean: Column{Values: data.Times}}}}
	if texts := svgTexts(t, render(t, "a.svg", figure)); !slices.Contains(texts, "t (from 3 Sep 2023)") {
		t.Errorf("the texts are %q", texts)
	}
}

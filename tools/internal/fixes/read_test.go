package fixes

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/bucy-go/bucy/track"

	"github.com/bucy-go/bucy/tools/internal/table"
)

func TestRead(t *testing.T) {
	read := func(text string) (*table.Table, error) {
		return Read("-", table.Request{Values: Columns(), Stdin: strings.NewReader(text)}, "")
	}
	data, err := read("id,Timestamp,Longitude_degrees,GPS Latitude,Alt (ft)\n1,1593069386000,2,1,1000\n2,1593069387500,181,91,\n")
	if err != nil {
		t.Fatal(err)
	}
	f := Of(data, nil)
	if f.Times[1] != 1.5 || f.Lat[0] != 1 || f.Lon[0] != 2 || f.Height[0] != 304.8 || !math.IsNaN(f.Lat[1]) || !strings.Contains(data.Notes[0], ":3: latitude 91") {
		t.Errorf("got %+v and %q", f, data.Notes)
	}
	if _, err := read("t,lat,lon\n0,4807.038,1131.000\n"); err == nil || !strings.Contains(err.Error(), "decimal degrees") {
		t.Errorf("degrees and minutes give %v", err)
	}
}

func TestColumnsAreFoundAndConverted(t *testing.T) {
	for text, want := range map[string]track.Fixes{
		"t,lat,lon,alt\ns,deg,deg,ft\n0,1,2,1000":                                           {Height: []float64{304.8}},
		"t,lat,lon,lat_err,height-above-msl,elevation gain\n0,1,2,9,0.4 km,7":               {Height: []float64{400}},
		"t,latitudeE7,longitudeE7,verticalAccuracy,AccuracyMeters\n0,10000000,20000000,9,5": {Accuracy: []float64{5}},
		"t,GPS Lat (S),Lon (W),gps:hdop,altitude mode\n0,-1,-2,1.5,clamped":                 {Lat: []float64{-1}, Lon: []float64{-2}, HDOP: []float64{1.5}},
		"t,Lat (S),Lon (degrees_west)\n0,1,2":                                               {Lat: []float64{-1}, Lon: []float64{-2}},
		"t,lat,lon,lc,smaj,smin,eor\n0,1,2,B,2000,200,30":                                   {Ellipses: []track.Ellipse{{Major: 2000 / math.Sqrt2, Minor: 200 / math.Sqrt2, Bearing: 30}}},
		"#s,deg,deg,ft msl\nt,lat,lon,AltMSL\n0,1,2,1000":                                   {Height: []float64{304.8}},
		"t,lat,lon,argos:lc\n0,1,2,3":                                                       {Ellipses: []track.Ellipse{{Major: 490 / 1.51, Minor: 490 / 1.51}}},
		"t,lat,lon,class,major,orientation,accuracy\n0,1,2,A,7,portrait,1":                  {},
	} {
		data, err := Read("-", table.Request{Values: Columns(), Stdin: strings.NewReader(text)}, "")
		if err != nil {
			t.Errorf("%q: %v", text, err)
			continue
		}
		if want.Times = []float64{0}; want.Lat == nil {
			want.Lat, want.Lon = []float64{1}, []float64{2}
		}
		if got, want := fmt.Sprintf("%.6v", Of(data, nil)), fmt.Sprintf("%.6v", want); got != want {
			t.Errorf("%q gives %s, want %s", text, got, want)
		}
	}
}

func TestAPlainQualityIsAClassOnlyWithLettersAndDigits(t *testing.T) {
	for second, want := range map[string]int{"B": 2, "2": 0} {
		data, err := Read("-", table.Request{Values: Columns(), Stdin: strings.NewReader("t,lat,lon,Quality\n0,1,2,3\n1,1,2," + second)}, "")
		if err != nil || len(Of(data, nil).Ellipses) != want {
			t.Errorf("3 and %s give %+v, %v", second, data, err)
		}
	}
}

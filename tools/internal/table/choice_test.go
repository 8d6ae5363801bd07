package table

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"
)

// rowsOf turns "a,b|1,2" into a file.
func rowsOf(text string) string { return strings.ReplaceAll(text, "|", "\n") + "\n" }

func TestTheTimeIsChosenByWhatColumnsHold(t *testing.T) {
	for _, c := range []struct {
		file, time, columns string
		// last is the last row's time, and note is in the only note, if there is to be one.
		last float64
		note string
	}{
		{"n,when,x|1,2024-05-14 08:00,1|2,2024-05-14 08:10,1", "", "when", 600, ""},
		{"ring,gmt,x|4471,2024-05-10,1|4471,2024-05-11,1", "", "gmt", 86400, ""},
		{"station,gmt,x|10,2024-05-10,1|25,2024-05-11,1", "", "gmt", 86400, ""},
		{"site,x,day|a,1,3|a,1,7", "", "day", 4, ""},
		{"sample,x,UnixTime|1,1,1715677200|2,1,1715677260", "", "UnixTime", 60, ""},
		{"date,T,x|2024-05-10,20.1,1|2024-05-11,20.2,1|2024-05-12,20.9,1", "", "date", 2 * 86400, ""},
		{"year,stamp,x|2024,2024-05-10,1|2024,2024-05-11,1", "", "stamp", 86400, ""},
		{"date,full,x|2024-05-10,2024-05-10 01:00,1|2024-05-10,2024-05-10 02:00,1", "", "full", 3600, ""},

		// Numbers that are a time stay one.
		{"t,date,x|0,2024-05-10,1|1,2024-05-11,1", "", "t", 1, ""},
		{"t,date,x|0,2024-05-10,1|1,2024-05-11,1|2,2024-05-19,1", "", "t", 2, `if "date" is the time`},
		{"day,when,x|1,2024-05-10,1|2,2024-05-11,1", "", "day", 1, ""},
		{"km,when,x|0.5,2024-05-10,1|0.7,2024-05-11,1", "", "km", 0.2, ""},
		{"step,born,x|1,1980-05-10,1|2,1980-05-10,1", "", "step", 1, ""},
		{"year,month,day,x|1990,4,20,1|1991,5,2,1", "", "year", 1, ""},
		{"year,block,plot,x|2020,1,1,1|2020,1,2,1|2020,2,1,1|2020,2,2,1|2021,1,1,1", "", "year", 1, ""},
		{"date,sunrise,x|2024-05-10,05:30:00,1|2024-05-11,05:29:00,1", "", "date", 86400, "--time DATE+CLOCK"},
		{"time,tested,x|10:00:00,01/02/2024,1|10:00:05,01/02/2024,1", "", "time", 5, "--time DATE+CLOCK"},

		{"Tag,Uhrzeit,x|14.05.2024,23:59,1|15.05.2024,00:01,1", "", "Tag+Uhrzeit", 120, ""},
		{"a,b,x|2024-05-14,09:00:00,1|2024-05-14,09:00:05,1", "", "a+b", 5, ""},
		{"date,hour,x|2024-05-14,23,1|2024-05-15,0,1|2024-05-15,1,1", "", "date+hour", 7200, ""},
		{"date,time,x|2024-05-14,950,1|2024-05-14,1000,1|2024-05-14,1010,1", "", "date+time", 1200, ""},
		{"STN,YYYYMMDD,HH,x|260,20240101,24,1|260,20240102,1,1|260,20240102,2,1", "", "YYYYMMDD+HH", 7200, ""},
		{"station,MESS_DATUM,x|44,2024010123,1|44,2024010200,1", "", "MESS_DATUM", 3600, ""},
		{"date,x|1712010123,1|1712010200,1", "", "date", 77, ""},
		{"DATE,TIME,x|311299,235959,1|010100,000001,1", "", "DATE+TIME", 2, ""},
		{"stamp,ms,x|2024-05-14 09:00:00,250,1|2024-05-14 09:00:00,750,1", "", "stamp+ms", 0.5, ""},
		{"secs,nsecs,x|1715677200,5,1|1715677200,500000005,1", "", "secs+nsecs", 0.5, ""},
		{"year,month,x|2023,12,1|2024,1,1|2024,2,1", "", "year+month", 62 * 86400, ""},
		{"year,quarter,x|2023,Q4,1|2024,Q1,1|2024,Q2,1", "", "year+quarter", 183 * 86400, ""},
		{"Year,Julian Day,Hour,x|2024,60,2330,1|2024,60,2400,1|2024,61,30,1", "", "Year+Julian Day+Hour", 3600, ""},
		{"year,doy,x|2023,365.5,1|2023,365.75,1|2024,1.25,1", "", "year+doy", 0.75 * 86400, ""},
		{"day,hour,x|3,12,1|3,18,1|4,0,1", "", "day+hour", 12 * 3600, ""},
		{"year,month,day,max,min,x|2024,1,1,9,3,1|2024,1,2,9,4,1", "", "year+month+day", 86400, ""},
		{"rok,miesiac,dzien,x|2024,1,31,1|2024,2,1,1|2024,2,2,1", "", "rok+miesiac+dzien", 2 * 86400, "columns 1 to 3"},
		{"when x|2024-05-14 9:00:00 PM 1|2024-05-15 9:00:00 AM 1", "", "when++", 12 * 3600, ""},
		{"t,x|0 days 23:59:59.5,1|1 days 00:00:00,1", "", "t", 0.5, ""},

		{"c,d,x|23:59,2024-05-14,1|00:01,2024-05-15,1", "c+d", "d+c", 120, ""},
		{"a,b,c,x|30,1,2024,1|1,2,2024,1", "a+b+c", "a+b+c", 2 * 86400, ""},
		{"a,b,c,x|30,Jan,2024,1|1,Feb,2024,1", "1+2+3", "a+b+c", 2 * 86400, ""},
		{"a,b,c,d,e,x|2024,1,31,23,50,1|2024,2,1,0,10,1", "a+b+c+d+e", "a+b+c+d+e", 1200, ""},
		{"a+b,x|1,1|3,1", "a+b", "a+b", 2, ""},

		{"t,x|31.12.23 23:00,1|01.01.24 00:00,1", "", "t", 3600, ""},
		{"t,x|15.03.24 22:00,1|15.03.24 23:00,1|16.03.24 00:00,1", "", "t", 7200, ""},
		{"t,x|24.03.15 22:00,1|24.03.15 23:00,1|24.03.16 00:00,1", "", "t", 7200, "15 March 2024; if it is not, give --time-format day-first"},
		{"t,x|15.03.24 22:00,1|15.03.24 23:00,1", "", "t", 3600, "--time-format year-first"},
		{"t,x|01.01.20,1|01.01.21,1", "", "t", 366 * 86400, "--time-format year-first"},
		{"date,x|45420,1|45421,1", "", "date", 1, "--time-format spreadsheet"},
	} {
		data, err := readText(rowsOf(c.file), Request{Values: Named("x"), Time: c.time})
		if err != nil {
			t.Errorf("%s: %v", c.file, err)
			continue
		}
		columns, last, notes := strings.Join(data.Reading.Time.Columns, "+"), data.Times[data.Rows()-1], strings.Join(data.Notes, "\n")
		if columns != c.columns || math.Abs(last-c.last) > 1e-9 || len(data.Notes) != count(c.note != "") || !strings.Contains(notes, c.note) {
			t.Errorf("%s: the time is %s and ends at %v, with the notes %q", c.file, columns, last, notes)
		}
	}
}

func TestFaultsInTheChoiceOfColumns(t *testing.T) {
	for _, c := range []struct{ file, time, want string }{
		{"t,x|24.03.01,1|24.03.02,1", "", "day-first or --time-format year-first"},
		{"t,x|15.03.23 10:00,1|15.03.23 10:01,1|15.03.23 10:02,1|15.03.24 10:00,1", "", "which number is the year"},
		{"y,m,d,x|2023,2,28,1|2023,2,30,1", "y+m+d", `:3: column "y": "2023" is part of a time that does not exist: day 30 of month 2`},
		{"year,doy,x|2023,365,1|2023,366,1", "year+doy", `:3: column "doy": "366" is not a day of the year 2023`},
		{"month,day,x|2,28,1", "month+day", "needs a year"},
		{"a,b,x|2024,500,1", "a+b", `column "b", which starts with "500"`},
		{"a,b,x|2024-01-01,,1", "a+b", "has no time"},
		{"0,1|1,2", "", "by number"},
		{"t,x|0,1 m|1,2 km", "", `:3: column "x": "2 km" is not in m`},
		{"t,x|0,1|1,2E", "", "--missing"},
		{"# t x|0 1 2", "", "3 cells"},
	} {
		_, err := readText(rowsOf(c.file), Request{Values: Named("x"), Time: c.time})
		wantError(t, err, c.want)
	}
}

func TestColumnsByNumber(t *testing.T) {
	for _, file := range []string{
		"0,5|1,6", "0;5|1;6", "0 5|1 6", "0,0 5,0|1,0 6,0", "a,b|0,5|1,6", "A trip|7|0,2,255,Trip|0,5|1,6", "# two rows|0,5|1,6", "t,u,2|0,9,5|1,9,6",
	} {
		data := mustRead(t, rowsOf(file), Request{Values: Named("x"), Headers: map[string]string{"x": "2"}})
		if !sameNumbers(data.Values, []float64{5, 6}) || data.Times[1] != 1 || data.Notes != nil {
			t.Errorf("%s gives %v at %v, with the notes %q", file, data.Values, data.Times, data.Notes)
		}
	}
	_, err := readText("0,5\n", Request{Values: Named("x"), Headers: map[string]string{"x": "3"}})
	wantError(t, err, "numbered from 1 to 2")
}

func TestHemispheres(t *testing.T) {
	for file, want := range map[string][]float64{
		"t,lat,lon|0,33.5S,70.25 W":                     {-33.5, -70.25},
		`t;lat;lon|0;33°30'00"S;W70°15,0'`:              {-33.5, -70.25},
		"t,lat,a,lon,b|0,3330.00,S,115.00,E":            {-33.5, 1.25},
		"t,lat,lon,Lat Hem,Lon Hem|0,33.5,70.25,S,West": {-33.5, -70.25},
		"t,lat,N/S,lon,E/W|0,-33.5,S,70.25,E":           {-33.5, 70.25},
		"t,lat,N/S,lon|0,３３.５,S,1":                      {-33.5, 1},
		"t,lat,lon,side|0,33.5,70.25,W":                 {33.5, 70.25},
	} {
		wantNumbers(t, mustRead(t, rowsOf(file), Request{Values: Named("lat", "lon")}).Values, want...)
	}
	watts := mustRead(t, rowsOf("t,power,long wave|0,5 W,300 W/m2"), Request{Values: Named("power", "long wave")})
	if wantNumbers(t, watts.Values, 5, 300); !slices.Equal(watts.Units, []string{"W", "W/m2"}) {
		t.Errorf("the units are %q", watts.Units)
	}
	_, err := readText(rowsOf("t,lat|0,33S|1,33"), Request{Values: Named("lat")})
	wantError(t, err, ":3:", "no hemisphere")
}

func TestCodesForMissingValues(t *testing.T) {
	const file = "t,x,y|98,1,99|99,99.00,5|100,mm,-9999"
	wantNumbers(t, mustRead(t, rowsOf(file), Request{Values: Named("x", "y"), Missing: []string{"x=99", "MM", "-9999"}}).Values, 1, 99, nan, 5, nan, nan)
	for cells, want := range map[string]string{
		"1 99 2 99": "--missing=99", "0 360 999": "--missing=999", "1 -9999 2 9999.9": "--missing=-9999,9999.9", "3 9.96921e36": "--missing=9.96921e+36",
		"99 99": "--missing=99", "1 99 2": "", "20 99 80 99": "", "1 500 2 500": "",
	} {
		text := "t,x"
		for row, cell := range strings.Fields(cells) {
			text += fmt.Sprintf("|%d,%s", row, cell)
		}
		if notes := mustRead(t, rowsOf(text), Request{Values: Named("x")}).Notes; len(notes) != count(want != "") || want != "" && !strings.HasSuffix(notes[0], want) {
			t.Errorf("%s gives the notes %q", cells, notes)
		}
	}
}

func TestSharedTimes(t *testing.T) {
	for times, warns := range map[string]bool{"1|1": true, "1|1|1|1|2|2|2|2": true, "1|2|3|3|3|3|3": true, "1": false, "1|1|2|2|3|3": false, "1|1|1|2|2|2|3|3|3": false} {
		if doubt := mustRead(t, timesFile("t", times), Request{}).SharedTimes(); strings.Contains(doubt, "--time A+B") != warns {
			t.Errorf("%s gives %q", times, doubt)
		}
	}
}

func TestSpreadsheetDays(t *testing.T) {
	data := mustRead(t, timesFile("t", "45420.25|45421.2916666667"), Request{TimeFormat: "spreadsheet"})
	grid, err := data.Every("12h")
	check(t, err)
	if wantNumbers(t, data.Times, 0, 25*3600); data.Clock.Instant(0).Format(time.DateTime) != "2024-05-08 06:00:00" || grid.TimeText.At(2) != "45421.25" {
		t.Errorf("the times start at %v, and go on as %q", data.Clock.Instant(0), allTexts(&grid.TimeText))
	}
	joined := mustRead(t, rowsOf("d,c|45420,0.75|45421,0.25"), Request{Time: "d+c", TimeFormat: "spreadsheet"})
	wantNumbers(t, joined.Times, 0, 12*3600)
}

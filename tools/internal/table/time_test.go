package table

import (
	"slices"
	"strings"
	"testing"
	"time"
)

func timesFile(header, times string) string {
	return header + "\tx\n" + strings.ReplaceAll(times, "|", "\t1\n") + "\t1\n"
}

var spellings = []struct {
	format, times string
	// start is the first time in UTC, and seconds the distance to the last.
	start   string
	seconds float64
}{
	{"", "2024-02-28|2024-03-01", "2024-02-28T00:00:00Z", 2 * 86400},
	{"", "2024-01|2024-02", "2024-01-01T00:00:00Z", 31 * 86400},
	{"", "2016-01-12 13:02:11.218|2016-01-12T13:02:11.327", "2016-01-12T13:02:11.218Z", 0.109},
	{"", "2024-01-01T00:00:00.000000001Z|2024-01-01T00:00:00,000000003Z", "2024-01-01T00:00:00.000000001Z", 2e-9},
	{"", "2024-03-31T01:30+01:00|2024-03-31T03:30:00+0200", "2024-03-31T00:30:00Z", 3600},
	{"", "2024-01-01 12:00:00 UTC|2024-01-01 08:00:00-05", "2024-01-01T12:00:00Z", 3600},
	{"", "2024/01/31 10:00|2024/2/1 10:00", "2024-01-31T10:00:00Z", 86400},
	{"", "20240131T100000Z|20240131T100001.5Z", "2024-01-31T10:00:00Z", 1.5},
	{"", "1/2/2024|1/13/2024", "2024-01-02T00:00:00Z", 11 * 86400},
	{"", "1/2/2024|13/2/2024", "2024-02-01T00:00:00Z", 12 * 86400},
	{"", "01.02.2024|02.02.2024", "2024-02-01T00:00:00Z", 86400},
	{"", "3/29/58|4/5/58", "1958-03-29T00:00:00Z", 7 * 86400},
	{"", "12/31/2023 11:30 PM|1/1/2024 12:15 am", "2023-12-31T23:30:00Z", 2700},
	{"", "31 Jan 2024|1st February 2024", "2024-01-31T00:00:00Z", 86400},
	{"", "Jan 31, 2024 10:00|31-JAN-24 10:01", "2024-01-31T10:00:00Z", 60},
	{"", "Wed, 31 Jan 2024 10:00:00 GMT|Wed Jan 31 10:00:07 UTC 2024", "2024-01-31T10:00:00Z", 7},
	{"day-first", "01/02/2024|02/02/2024", "2024-02-01T00:00:00Z", 86400},
	{"month-first", "01/02/2024|02/02/2024", "2024-01-02T00:00:00Z", 31 * 86400},
	{"year-first", "24-02-01|24-02-02", "2024-02-01T00:00:00Z", 86400},
	{"yyyymmdd", "19580329|19580405", "1958-03-29T00:00:00Z", 7 * 86400},
	{"%d%m%Y %Hh%M", "01022024 10h00|01022024 10h30", "2024-02-01T10:00:00Z", 1800},
	{"%Y-%j %H:%M:%S.%f", "2024-032 00:00:00.5|2024-032 00:00:01", "2024-02-01T00:00:00.5Z", 0.5},
	{"unix", "1700000000.000000001|1700000000.000000004", "2023-11-14T22:13:20.000000001Z", 3e-9},
	{"unix-ms", "1700000000100|1700000000300", "2023-11-14T22:13:20.1Z", 0.2},
	{"unix-us", "1700000000000001|1.700000000000004e15", "2023-11-14T22:13:20.000001Z", 3e-6},
	{"unix-ns", "1700000000000000001|1700000000000000004", "2023-11-14T22:13:20.000000001Z", 3e-9},
}

func TestSpellingsOfTime(t *testing.T) {
	for _, c := range spellings {
		t.Run(c.times, func(t *testing.T) {
			data := mustRead(t, timesFile("t", c.times), Request{TimeFormat: c.format})
			wantNumbers(t, data.Times, 0, c.seconds)
			if start := data.Clock.Instant(0).UTC().Format(time.RFC3339Nano); start != c.start || !data.Clock.Dates || data.Clock.Origin != 0 {
				t.Errorf("the clock starts at %s: %+v", start, data.Clock)
			}
		})
	}
}

func TestDifferencesAreTakenBeforeRounding(t *testing.T) {
	for times, want := range map[string]float64{
		"1700000000.123456789|1700000000.123456790":           1e-9,
		"1700000000123456789|1700000000123456792":             3,
		"1700000000.1234567890000|1700000000.123456790000000": 1e-9,
		"0.1|0.3":       0.2,
		"1e-30|3.5e-30": 2.5e-30,
	} {
		if got := mustRead(t, timesFile("t", times), Request{}).Times[1]; got < want*(1-1e-13) || got > want*(1+1e-13) {
			t.Errorf("%s are %v apart", times, got)
		}
	}
}

func TestTimesFoundFromHeaders(t *testing.T) {
	wantNumbers(t, mustRead(t, timesFile("date", "19580329|19580405"), Request{TimeUnit: 86400}).Times, 0, 7)
	wantNumbers(t, mustRead(t, timesFile("date", "19580329.0|1.9580405e7"), Request{TimeUnit: 86400}).Times, 0, 7)
	wantNumbers(t, mustRead(t, timesFile("t", "19580329|19580405"), Request{TimeFormat: "number"}).Times, 0, 76)
	wantNumbers(t, mustRead(t, timesFile("t", "23:59:59.5|25:00:00"), Request{}).Times, 0, 3600.5)
	wantNumbers(t, mustRead(t, "Date,Time\n2024-01-01,23:59\n2024-01-02,00:01\n", Request{}).Times, 0, 120)
	wantNumbers(t, mustRead(t, "d,h\n2024-01-01,23:59\n2024-01-02,00:01\n", Request{Time: "d+h"}).Times, 0, 120)
	wantNumbers(t, mustRead(t, timesFile("Time (ms)", "100|350"), Request{Track: true}).Times, 0, 0.25)
	wantNumbers(t, mustRead(t, timesFile("timestamp", "1593069386000|1593069387500"), Request{Track: true}).Times, 0, 1.5)
}

func TestDoubtfulTimesAreRefused(t *testing.T) {
	for times, want := range map[string]string{
		"01/02/2024|02/02/2024":                      `:2: column "t": "01/02/2024" does not show which number is the day and which the month: say which with --time-format day-first or --time-format month-first`,
		"01/01/2024|02/01/2024":                      `:3: column "t": "02/01/2024" does not show`,
		"21/03/04|21/03/05":                          "--time-format year-first",
		"13/01/2024|01/14/2024":                      `:3: column "t": "01/14/2024" is a date or time that does not exist`,
		"19580329|19580405":                          "--time-format yyyymmdd",
		"12:30|12:31":                                "%H:%M or %M:%S",
		"2023-02-28|2023-02-29":                      "does not exist",
		"2024-01-01T10:00Z|2024-01-01T11:00":         "zone",
		"2024-03-31 01:00 CET|2024-03-31 03:00 CEST": "zone",
		"31.12.49|01.01.50":                          "four digits",
		"yesterday|today":                            "--time-format",
		"1|2024-01-01":                               "not a number",
		"2024-01-01|2024.5":                          "not a date",
		"-1e308|1e308":                               "too far",
	} {
		_, err := readText(timesFile("t", times), Request{})
		wantError(t, err, want)
	}
	for format, want := range map[string]string{"dd/mm": "is unknown", "%Q": "may hold only", "unix": "year 9999", "%Y": "does not fit"} {
		_, err := readText(timesFile("t", "1700000000000"), Request{TimeFormat: format})
		wantError(t, err, want)
	}
}

func TestEveryKeepsTheSpelling(t *testing.T) {
	for _, c := range []struct{ format, times, step, want string }{
		{"", "0|0.35", "0.1", "0.0|0.1|0.2|0.3"},
		{"", "-1|1", "1", "-1|0|1"},
		{"", "1700000000.000000001|1700000000.6", "250ms", "1700000000.000000001|1700000000.250000001|1700000000.500000001"},
		{"unix-ms", "1700000000000|1700000001000", "0.5", "1700000000000|1700000000500|1700000001000"},
		{"yyyymmdd", "19580329|19580405", "3d", "19580329|19580401|19580404"},
		{"yyyymmdd", "19580329|19580330", "18h", "1958-03-29T00:00:00|1958-03-29T18:00:00"},
		{"", "7/31/2019 23:59|8/1/2019 00:01", "1min", "7/31/2019 23:59|8/1/2019 00:00|8/1/2019 00:01"},
		{"", "2024-01-01T10:00:00Z|2024-01-01T10:00:01Z", "0.75s", "2024-01-01T10:00:00.00Z|2024-01-01T10:00:00.75Z"},
		{"", "2024-01-01 10:00:00.5+02:00|2024-01-01 08:00:02Z", "1", "2024-01-01 10:00:00.5+02:00|2024-01-01 10:00:01.5+02:00"},
		{"", "31 Jan 2024 11:00 PM|1 Feb 2024 1:00 AM", "2h", "31 Jan 2024 11:00 PM|01 Feb 2024 1:00 AM"},
		{"", "10:00:00|10:01:00", "45s", "10:00:00|10:00:45"},
	} {
		grid, err := mustRead(t, timesFile("t", c.times), Request{TimeFormat: c.format}).Every(c.step)
		if err != nil {
			t.Fatal(err)
		}
		if got := strings.Join(allTexts(&grid.TimeText), "|"); got != c.want {
			t.Errorf("got %s, want %s", got, c.want)
		}
		format := c.format
		if strings.Contains(c.want, "T") {
			format = ""
		}
		wantNumbers(t, grid.Times, mustRead(t, timesFile("t", c.want), Request{TimeFormat: format}).Times...)
	}
	for step, want := range map[string]string{"0": "positive", "-1": "positive", "1y": "positive", "1e-9": "limit"} {
		_, err := mustRead(t, timesFile("t", "0|1"), Request{}).Every(step)
		wantError(t, err, want)
	}
}

func TestZeroCarriesOverToAnotherFile(t *testing.T) {
	for first, second := range map[string]string{"2024-01-01T00:00:00.25Z": "2024-01-01T01:00:01+01:00", "1700000000.25": "1700000001"} {
		zero := mustRead(t, timesFile("t", first), Request{}).Clock.Zero()
		wantNumbers(t, mustRead(t, timesFile("t", second), Request{Zero: zero}).Times, 0.75)
	}
	_, err := readText(timesFile("t", "2024-01-01"), Request{Zero: "12"})
	wantError(t, err, "cannot be compared")
}

func TestAtAndMerge(t *testing.T) {
	data := mustRead(t, "t,who,x,u\n10,a,1,5\n11,b,2,6\n12,a,3,7\n", Request{Values: Named("x"), Inputs: Named("u"), By: "who"})
	for _, file := range []string{"12\n9\n", "t\n12\n9\n", "note,t\nlate,12\nearly,9\n"} {
		extra, err := data.At("-", strings.NewReader(file), nil)
		if err != nil {
			t.Fatal(err)
		}
		merged, picked := data.Merge(extra)
		wantNumbers(t, merged.Times, -1, 0, 2, 2, -1, 1, 2)
		wantNumbers(t, merged.Values, nan, 1, 3, nan, nan, 2, nan)
		wantNumbers(t, merged.Inputs, nan, 5, 7, nan, nan, 6, nan)
		if !slices.Equal(picked, []int{3, 0, 6, 4}) || merged.Line(2) != 4 || merged.Line(3) != 0 {
			t.Errorf("picked %v, with the lines %d and %d", picked, merged.Line(2), merged.Line(3))
		}
	}
	extra, err := data.At("-", strings.NewReader("who,t\nb,20\n"), nil)
	if err != nil || !slices.Equal(extra.Groups, []int{1}) {
		t.Errorf("got %+v, %v", extra, err)
	}
	_, err = data.At("-", strings.NewReader("who,t\nc,20\n"), nil)
	wantError(t, err, `:2: standard input has no series "c"`)

	dated := mustRead(t, timesFile("date", "19580329|19580405"), Request{TimeUnit: 86400})
	for _, file := range []string{"19580330\n", "1958-03-30 00:00\n", "when\n30 Mar 1958\n"} {
		if extra, err = dated.At("-", strings.NewReader(file), nil); err != nil {
			t.Fatal(err)
		}
		wantNumbers(t, extra.Times, 1)
	}
}

func TestOrder(t *testing.T) {
	data := mustRead(t, "t,who\n2,a\n1,b\n1,a\n1,a\n", Request{By: "who"})
	for byTime, want := range map[bool][]int{false: {0, 2, 3, 1}, true: {2, 3, 0, 1}} {
		order, lengths := data.Order(byTime)
		if !slices.Equal(order, want) || !slices.Equal(lengths, []int{3, 1}) || data.Take(order).Line(3) != 3 {
			t.Errorf("got %v and %v", order, lengths)
		}
	}
}

func FuzzTimes(f *testing.F) {
	for _, c := range spellings {
		f.Add(c.times, c.format)
	}
	f.Fuzz(func(t *testing.T, times, format string) {
		checkAnyInput(t, timesFile("t", times), Request{TimeFormat: format})
	})
}

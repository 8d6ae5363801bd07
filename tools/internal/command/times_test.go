package command

import (
	"math"
	"strings"
	"testing"
)

func TestEveryAndAtEqualAddingEmptyRows(t *testing.T) {
	enterExamples(t)
	writeFile(t, "driven.toml", driven)
	writeFile(t, "data.csv", "t,u,z\n1,1,0.9\n1.7,-2,1.5\n3,0.5,0.2\n3.2,3,0.4\n")
	writeFile(t, "padded.csv", "t,u,z\n1,1,0.9\n1.7,-2,1.5\n2,-2,\n3,0.5,0.2\n3.2,3,0.4\n6,3,\n")
	writeFile(t, "at.csv", "t\n2\n3\n6\n")
	for _, verb := range []string{"smooth", "filter"} {
		padded := bucy(t, verb+" driven.toml padded.csv")
		sameEstimates(t, bucy(t, verb+" driven.toml data.csv --every 1"), padded.where(t, "t", "1", "2", "3"), 1e-9)
		sameEstimates(t, bucy(t, verb+" driven.toml data.csv --at at.csv"), padded.where(t, "t", "2", "3", "6"), 1e-9)
	}
}

func TestForecastKeepsTheOrderAskedFor(t *testing.T) {
	enterExamples(t)
	writeFile(t, "two.csv", twoSamples)
	writeFile(t, "at.csv", "11.5\n-0.5\n")
	got := parseSheet(t, expect(t, exitDone, "smooth random-walk two.csv --at at.csv", "before the first row").stdout)
	sameTexts(t, got.texts(t, "time"), "11.5", "-0.5")
	near(t, "forecast", got.numbers(t, "level")[0], 2, 1e-12)
	near(t, "its sd", got.numbers(t, "level_sd")[0], math.Sqrt(2.0/3+10), 1e-12)
	near(t, "the sd before the data", got.numbers(t, "level_sd")[1], math.Sqrt(2.0/3+1), 1e-12)
}

func TestAddedRowsDoNotChangeContinuousObservation(t *testing.T) {
	enterExamples(t)
	writeFile(t, "held.toml", "observation = 'continuous'\n"+strings.Replace(driven, " + sin(t)", "", 1))
	writeFile(t, "data.csv", "t,u,z\n0,1,0.9\n1,-2,1.5\n2,0,99\n")
	writeFile(t, "at.csv", "t\n0\n0.4\n1\n1.3\n1.6\n2\n5\n7\n")
	want := bucy(t, "smooth held.toml data.csv")
	sameEstimates(t, bucy(t, "smooth held.toml data.csv --at at.csv").where(t, "t", "0", "1", "2"), want, 1e-9)
}

func TestEveryWithDatesAndSeries(t *testing.T) {
	enterFleet(t)
	got := bucy(t, "smooth driven.toml fleet.csv --by id --every 1h")
	sameEstimates(t, got.where(t, "id", "a"), bucy(t, "smooth driven.toml fleet.csv --by id").where(t, "id", "a"), 1e-9)
	sameTexts(t, got.where(t, "id", "b").texts(t, "time"), "2024-03-01T00:30:00Z", "2024-03-01T01:30:00Z", "2024-03-01T02:30:00Z")
}

// With plain numbers t is as typed, so hours since each series' first row of data give
// the answer that its dates must.
func TestEarlierDatesDoNotMoveTheOriginOfT(t *testing.T) {
	enterExamples(t)
	writeFile(t, "driven.toml", driven)
	writeFile(t, "bent.toml", strings.Replace(driven, "p + sin(t)", "p + 0.1*tanh(p) + sin(t)", 1))
	writeFile(t, "dates.csv", "time,id,u,z\n2024-03-01T05:00,a,1,0.1\n2024-03-01T06:00,a,0,1.4\n2024-03-01T07:00,a,0,2\n")
	writeFile(t, "dates-by.csv", readFile(t, "dates.csv")+"2024-03-01T09:00,b,1,0.5\n2024-03-01T08:00,b,0,0.3\n")
	// The second time is before b's data only.
	writeFile(t, "dates-at.csv", "time\n2024-03-01T03:00\n2024-03-01T06:30\n2024-03-01T10:00\n")
	writeFile(t, "dates-init.csv", "time,p,v\n2024-03-01T05:00,3,0\n2024-03-01T07:00,-1,0\n")
	writeFile(t, "hours.csv", "time,id,u,z\n0,a,1,0.1\n1,a,0,1.4\n2,a,0,2\n")
	writeFile(t, "hours-by.csv", readFile(t, "hours.csv")+"1,b,1,0.5\n0,b,0,0.3\n")
	writeFile(t, "hours-at.csv", "time\n-2\n1.5\n5\n")
	writeFile(t, "hours-by-at.csv", "time,id\n-2,a\n1.5,a\n5,a\n-5,b\n-1.5,b\n2,b\n")
	writeFile(t, "dates-by-at.csv", readFile(t, "dates-at.csv"))
	writeFile(t, "hours-init.csv", "time,p,v\n0,3,0\n2,-1,0\n")
	for _, line := range []string{
		"smooth driven.toml CLOCK.csv --at CLOCK-at.csv",
		"filter driven.toml CLOCK.csv --at CLOCK-at.csv",
		"smooth driven.toml CLOCK.csv --at CLOCK-at.csv --samples 1",
		"smooth bent.toml CLOCK.csv --at CLOCK-at.csv --init CLOCK-init.csv --iterations 1",
		"smooth driven.toml CLOCK-by.csv --at CLOCK-by-at.csv --by id --sort --samples 1",
		"filter driven.toml CLOCK-by.csv --at CLOCK-by-at.csv --by id --sort",
	} {
		t.Run(line, func(t *testing.T) {
			got := bucy(t, strings.ReplaceAll(line, "CLOCK", "dates"))
			want := bucy(t, strings.ReplaceAll(line, "CLOCK", "hours"))
			for _, name := range want.header {
				if name == "time" || name == "id" {
					continue
				}
				for row, x := range want.numbers(t, name) {
					// The times are exact on both clocks, so only rounding may differ.
					near(t, name, got.numbers(t, name)[row], x, 1e-9)
				}
			}
		})
	}
}

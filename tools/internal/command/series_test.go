package command

import (
	"os"
	"slices"
	"testing"
)

const fleet = `time,id,u,z
2024-03-01T00:00:00Z,a,1,0.1
2024-03-01T00:30:00Z,b,0,2.0
2024-03-01T01:00:00Z,a,0,1.4
2024-03-01T00:45:00Z,b,1,2.2
2024-03-01T02:10:00Z,c,0,-1
2024-03-01T02:00:00Z,a,-1,2.1
2024-03-01T03:00:00Z,b,0,3.3
`

func enterFleet(t *testing.T) sheet {
	t.Helper()
	enterExamples(t)
	writeFile(t, "driven.toml", driven)
	writeFile(t, "fleet.csv", fleet)
	return parseSheet(t, fleet)
}

func TestByEqualsSeparateRunsAndKeepsOrder(t *testing.T) {
	data := enterFleet(t)
	for _, verb := range []string{"smooth", "filter"} {
		got := bucy(t, verb+" driven.toml fleet.csv --by id --summary all.json")
		sameTexts(t, got.header, "time", "id", "p", "v", "p_sd", "v_sd")
		sameTexts(t, got.texts(t, "id"), data.texts(t, "id")...)
		all, total := readSummary(t, "all.json"), 0.0
		for i, id := range []string{"a", "b", "c"} {
			writeFile(t, "one.csv", data.where(t, "id", id).String())
			sameEstimates(t, got.where(t, "id", id), bucy(t, verb+" driven.toml one.csv --summary one.json"), 1e-9)
			own := *readSummary(t, "one.json").LogLikelihood
			near(t, "log-likelihood of "+id, *all.Series[i].LogLikelihood, own, 1e-9)
			total += own
		}
		near(t, "log-likelihood", *all.LogLikelihood, total, 1e-9)
	}
}

func TestBadSeriesIsNamedAndOthersAreWritten(t *testing.T) {
	enterFleet(t)
	writeFile(t, "at.csv", "time\n2024-03-01T04:00:00Z\n")
	for name, extra := range map[string]string{
		"backwards":     "2024-03-01T00:10:00Z,b,0,1\n",
		"missing input": "2024-03-01T03:10:00Z,b,,1\n2024-03-01T03:20:00Z,b,0,1\n",
	} {
		writeFile(t, "bad.csv", fleet+extra)
		for _, flags := range []string{"", " --at at.csv"} {
			t.Run(name+flags, func(t *testing.T) {
				want := bucy(t, "smooth driven.toml fleet.csv --by id"+flags).where(t, "id", "a", "c")
				got := expect(t, exitBadInput, "smooth driven.toml bad.csv --by id"+flags, `series "b": bad.csv:9`, "1 of 3 series")
				sameEstimates(t, parseSheet(t, got.stdout), want, 1e-9)
			})
		}
	}
}

func TestNothingIsWrittenIfEverySeriesFails(t *testing.T) {
	enterFleet(t)
	writeFile(t, "bad.csv", "t,id,u,z\n0,a,,1\n1,a,0,1\n")
	expect(t, exitBadInput, "smooth driven.toml bad.csv --by id -o out.csv", "bad.csv:2")
	if _, err := os.Stat("out.csv"); err == nil {
		t.Error("out.csv was written")
	}
}

func TestSortEqualsTheSortedFile(t *testing.T) {
	data := enterFleet(t)
	want := bucy(t, "smooth driven.toml fleet.csv --by id")
	slices.Reverse(data.rows)
	writeFile(t, "reversed.csv", data.String())
	got := bucy(t, "smooth driven.toml reversed.csv --by id --sort")
	sameTexts(t, got.texts(t, "id"), data.texts(t, "id")...)
	for _, id := range []string{"a", "b", "c"} {
		sameEstimates(t, got.where(t, "id", id), want.where(t, "id", id), 1e-9)
	}
	writeFile(t, "a.csv", data.where(t, "id", "a").String())
	sameEstimates(t, bucy(t, "smooth driven.toml a.csv --sort"), want.where(t, "id", "a"), 1e-9)
}

func TestTimesOfDayCountFromTheEarliestRow(t *testing.T) {
	enterExamples(t)
	writeFile(t, "ramp.toml", "states = ['a']\nmeasurements.z = 'a + t'\nnoise.z = 1\n")
	writeFile(t, "clock.csv", "time,z\n10:00:02,7\n10:00:00,5\n")
	near(t, "a", bucy(t, "smooth ramp.toml clock.csv --sort").numbers(t, "a")[0], 5, 1e-12)
}

func TestSeriesNamesCannotRunAsFormulas(t *testing.T) {
	got := parseSheet(t, attempt(t, "t,id,z\n-1,=1+1,1\n0,@SUM(A1),2\n", "smooth random-walk - --by id").stdout)
	sameTexts(t, got.texts(t, "id"), "'=1+1", "'@SUM(A1)")
	sameTexts(t, got.texts(t, "t"), "-1", "0")
}

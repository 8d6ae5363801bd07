package command

import (
	"strings"
	"testing"
)

// filterInParts filters data from each cut to the next, through one state file.
func filterInParts(t *testing.T, line string, data sheet, cuts ...int) sheet {
	t.Helper()
	var joined sheet
	first, resume := 0, ""
	for _, end := range append(cuts, len(data.rows)) {
		writeFile(t, "part.csv", data.slice(first, end).String())
		part := bucy(t, line+" part.csv --save-state state"+resume)
		joined = sheet{part.header, append(joined.rows, part.rows...)}
		first, resume = end, " --resume state"
	}
	return joined
}

func TestResumingEqualsThePlainFilter(t *testing.T) {
	ships := enterFleet(t)
	writeLongSeries(t, "long.csv", 50)
	writeFile(t, "dates.csv", ships.where(t, "id", "b").String())
	for _, c := range []struct {
		line, data string
		cuts       []int
	}{
		{"filter driven.toml", "long.csv", []int{1, 20}},
		{"filter driven.toml", "dates.csv", []int{1, 2}},
		{"filter driven.toml --by id", "fleet.csv", []int{2, 3, 5}},
		{"filter co2.toml", "co2.csv", []int{1000}},
		{"filter pendulum.toml", "pendulum.csv", []int{77}},
	} {
		t.Run(c.data, func(t *testing.T) {
			got := filterInParts(t, c.line, parseSheet(t, readFile(t, c.data)), c.cuts...)
			sameEstimates(t, got, bucy(t, c.line+" "+c.data), 1e-9)
		})
	}
}

func TestWrongStatesAreRefused(t *testing.T) {
	enterFleet(t)
	bucy(t, "filter nile.toml nile.csv --save-state state")
	writeFile(t, "future", strings.Replace(readFile(t, "state"), `"version": 1`, `"version": 2`, 1))
	writeFile(t, "damaged", strings.Replace(readFile(t, "state"), `"state": "`, `"state": "AAAA`, 1))
	writeFile(t, "dates.csv", "date,volume\n2024-01-01,900\n")
	for line, message := range map[string]string{
		"nile.toml nile.csv --resume state":                "nile.csv:2: time goes backwards, from 1970 to 1871",
		"nile.toml nile.csv --resume future":               "format version 2",
		"nile.toml nile.csv --resume damaged":              "is damaged",
		"nile.toml nile.csv --resume co2.csv":              "not a file written by --save-state",
		"nile.toml nile.csv --resume state --by year":      "without --by",
		"nile.toml dates.csv --resume state":               "cannot be compared",
		"driven.toml fleet.csv --resume state":             "states level",
		"nile.toml nile.csv --resume state -o state":       "overwrite an input",
		"nile.toml nile.csv --save-state state --every 10": "cannot be used with --every",
	} {
		expect(t, exitBadInput, "filter "+line, message)
	}
}

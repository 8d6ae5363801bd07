package main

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

package command

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
)

func writeLongSeries(t *testing.T, name string, rows int) {
	t.Helper()
	random := rand.New(rand.NewPCG(1, 2))
	var text strings.Builder
	text.WriteString("t,u,z\n")
	time := 1000.0
	for range rows {
		time += float64(random.IntN(4)) / 8
		z := fmt.Sprint(random.NormFloat64() / 5)
		if random.IntN(10) == 0 {
			z = ""
		}
		fmt.Fprintf(&text, "%v,%v,%s\n", time, random.NormFloat64(), z)
	}
	writeFile(t, name, text.String())
}

func TestChunksEqualThePlainRun(t *testing.T) {
	enterExamples(t)
	writeFile(t, "driven.toml", driven)
	writeFile(t, "held.toml", "observation = 'continuous'\n"+strings.Replace(driven, " + sin(t)", "", 1))
	writeLongSeries(t, "long.csv", 4*minChunkRows+1)
	for _, line := range []string{
		"smooth driven.toml long.csv", "filter driven.toml long.csv",
		"smooth held.toml long.csv", "filter held.toml long.csv", "smooth co2.toml co2.csv",
	} {
		t.Run(line, func(t *testing.T) {
			sameEstimates(t, bucy(t, line+" --memory 1MB --summary chunked.json"), bucy(t, line+" --summary plain.json"), 1e-9)
			chunked, plain := readSummary(t, "chunked.json"), readSummary(t, "plain.json")
			if chunked.Chunks < 5 || chunked.Rows != plain.Rows || (chunked.LogLikelihood == nil) != (plain.LogLikelihood == nil) {
				t.Fatalf("chunked: %+v\nplain: %+v", chunked, plain)
			}
			if plain.LogLikelihood != nil {
				near(t, "log-likelihood", *chunked.LogLikelihood, *plain.LogLikelihood, 1e-7)
			}
		})
	}
}

func TestSubstepsShortenChunks(t *testing.T) {
	enterExamples(t)
	writeLongSeries(t, "long.csv", 2000)
	chunks := func(flags string) int {
		bucy(t, "smooth random-walk long.csv --memory 50MB --summary s.json"+flags)
		return readSummary(t, "s.json").Chunks
	}
	if plain, divided := chunks(""), chunks(" --integrator euler --max-step 0.005"); plain != 1 || divided < 4 {
		t.Errorf("%d chunks without substeps, and %d with", plain, divided)
	}
}

func TestChunksOfStandardInput(t *testing.T) {
	enterExamples(t)
	writeLongSeries(t, "long.csv", 3*minChunkRows)
	got := attempt(t, readFile(t, "long.csv"), "smooth random-walk - --memory 1MB")
	sameEstimates(t, parseSheet(t, got.stdout), bucy(t, "smooth random-walk long.csv"), 1e-9)
}

func TestDisorderBetweenChunksIsPlaced(t *testing.T) {
	enterExamples(t)
	writeLongSeries(t, "long.csv", minChunkRows)
	writeFile(t, "long.csv", readFile(t, "long.csv")+"3,0,0\n")
	for _, verb := range []string{"smooth", "filter"} {
		expect(t, exitBadInput, verb+" random-walk long.csv --memory 1MB", fmt.Sprintf("long.csv:%d: time goes backwards", minChunkRows+2))
	}
}

func TestByteSize(t *testing.T) {
	for text, want := range map[string]byteSize{
		"512MB": 512e6, "1.5 GiB": 3 << 29, "64k": 64e3, "100": 100, "": 0, "MB": 0, "-1GB": 0, "0": 0, "5bm": 0, "nan": 0, "1e30": 0,
	} {
		var got byteSize
		if err := got.Set(text); got != want || (err != nil) != (want == 0) {
			t.Errorf("%q is %d (%v), want %d", text, got, err, want)
		}
	}
}

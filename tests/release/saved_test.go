package release

import (
	"bytes"
	"encoding"
	"encoding/csv"
	"fmt"
	"slices"
	"strconv"
	"testing"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/models"
	"github.com/bucy-go/bucy/smoothers"
)

// devices are the engines that every machine has. The first saves the files.
var devices = []string{"go", "reference"}

// chunked is a model with consecutive parts of a series.
type chunked struct {
	promised
	Model  string
	Chunks []string
	// Weighted gives the cells weights, which a saved file holds for its edge rows.
	Weighted bool
}

// statePromise is a state saved after the first chunk, from which the rest are filtered.
type statePromise struct{ chunked }

func (p statePromise) title() string { return "state/" + p.Name }
func (p statePromise) file() string  { return p.Name + ".state" }

func (p statePromise) save(t *testing.T, r *release) {
	s, _, chunks := p.open(t, r, devices[0])
	state, err := s.Resume(t.Context(), new(core.Estimate), nil, chunks[0])
	must(t, err)
	writeFile(t, r.input(p.file()), marshal(t, state))
}

func (p statePromise) produce(t *testing.T, r *release) (results []result) {
	for _, device := range devices {
		s, states, chunks := p.open(t, r, device)
		saved := readFile(t, r.input(p.file()))
		estimates := make([]core.Estimate, len(chunks)-1)
		for k, chunk := range chunks[1:] {
			var from smoothers.State
			must(t, from.UnmarshalBinary(saved))
			next, err := s.Resume(t.Context(), &estimates[k], &from, chunk)
			must(t, err)
			saved = marshal(t, next)
		}
		results = append(results, tabulate("Resume on "+device, states, chunks[1:], estimates))
	}
	return results
}

// digestPromise is a saved digest of each chunk, from which all are finished.
type digestPromise struct{ chunked }

func (p digestPromise) title() string     { return "digest/" + p.Name }
func (p digestPromise) file(k int) string { return fmt.Sprintf("%s-%d.digest", p.Name, k) }

func (p digestPromise) save(t *testing.T, r *release) {
	s, _, chunks := p.open(t, r, devices[0])
	for k, chunk := range chunks {
		digest, err := s.Summarise(t.Context(), chunk)
		must(t, err)
		writeFile(t, r.input(p.file(k)), marshal(t, digest))
	}
}

func (p digestPromise) produce(t *testing.T, r *release) (results []result) {
	for _, device := range devices {
		s, states, chunks := p.open(t, r, device)
		digests := make([]*smoothers.Digest, len(chunks))
		for k := range digests {
			digests[k] = new(smoothers.Digest)
			must(t, digests[k].UnmarshalBinary(readFile(t, r.input(p.file(k)))))
		}
		results = append(results, tabulate("Finish on "+device, states, chunks, finish(t, s, chunks, digests)))

		// Machines that share a series need not be upgraded together.
		var err error
		digests[1], err = s.Summarise(t.Context(), chunks[1])
		must(t, err)
		results = append(results, tabulate("Finish with one new digest on "+device, states, chunks, finish(t, s, chunks, digests)))
	}
	return results
}

func finish(t *testing.T, s *smoothers.Smoother, chunks []core.Series, digests []*smoothers.Digest) []core.Estimate {
	combine := func(parts []*smoothers.Digest) (whole *smoothers.Digest) {
		for _, part := range parts {
			var err error
			whole, err = s.Combine(t.Context(), whole, part)
			must(t, err)
		}
		return whole
	}
	estimates := make([]core.Estimate, len(chunks))
	for k, chunk := range chunks {
		must(t, s.Finish(t.Context(), &estimates[k], combine(digests[:k]), chunk, combine(digests[k+1:])))
	}
	return estimates
}

func marshal(t *testing.T, value encoding.BinaryMarshaler) []byte {
	t.Helper()
	data, err := value.MarshalBinary()
	must(t, err)
	return data
}

func (c chunked) open(t *testing.T, r *release, device string) (s *smoothers.Smoother, states []string, chunks []core.Series) {
	model, err := models.Load(r.input(c.Model))
	must(t, err)
	s, err = smoothers.New(model, &smoothers.Options{Device: device})
	must(t, err)
	t.Cleanup(func() { must(t, s.Close()) })
	for _, name := range c.Chunks {
		chunk := readSeries(t, r.input(name), model)
		for i := 0; c.Weighted && i < len(chunk.Values); i++ {
			chunk.Weights = append(chunk.Weights, 1/float64(2+i%3))
		}
		chunks = append(chunks, chunk)
	}
	return s, model.States(), chunks
}

// readSeries gives each series its first time as Origin, so that saved origins matter.
func readSeries(t *testing.T, path string, model *models.Model) core.Series {
	records, err := csv.NewReader(bytes.NewReader(readFile(t, path))).ReadAll()
	must(t, err)
	series := core.Series{Origin: number(records[1][0])}
	for _, row := range records[1:] {
		series.Times = append(series.Times, number(row[0])-series.Origin)
		for _, name := range model.Measurements() {
			series.Values = append(series.Values, number(row[slices.Index(records[0], name)]))
		}
		for _, name := range model.Inputs() {
			series.Inputs = append(series.Inputs, number(row[slices.Index(records[0], name)]))
		}
	}
	return series
}

// tabulate lays the estimates of some chunks out as the command would.
func tabulate(source string, states []string, chunks []core.Series, estimates []core.Estimate) result {
	header := append([]string{"t"}, states...)
	for _, name := range states {
		header = append(header, name+"_sd")
	}
	var rows [][]string
	total, known := 0.0, true
	for i, estimate := range estimates {
		for k, time := range chunks[i].Times {
			var row []string
			for _, x := range slices.Concat([]float64{chunks[i].Origin + time}, estimate.Mean(k), estimate.SD(k)) {
				row = append(row, strconv.FormatFloat(x, 'g', -1, 64))
			}
			rows = append(rows, row)
		}
		total, known = total+estimate.LogLikelihood, known && estimate.HasLikelihood
	}
	got := result{source: source}
	got.addTable(header, rows)
	if known {
		got.LogLikelihood = &total
	}
	return got
}

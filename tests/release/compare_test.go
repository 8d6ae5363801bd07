package release

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// tolerance is how far a number may move, in the release's standard deviations.
type tolerance float64

var tolerances = map[string]tolerance{
	// docs/accuracy.md calls a float64 result wrong beyond this.
	"linear": 1e-4,
	// For results that rest on a choice of steps, an iteration or float32. A nonlinear result
	// may be 0.02 from the truth, so two releases 0.04 apart; float32 is allowed 0.05.
	"approximate": 0.05,
	// For random draws and timings: only the layout is promised.
	"layout": tolerance(math.Inf(1)),
}

func (limit *tolerance) UnmarshalText(name []byte) error {
	var known bool
	if *limit, known = tolerances[string(name)]; !known {
		return fmt.Errorf("there is no tolerance %q", name)
	}
	return nil
}

func (limit tolerance) compare(t *testing.T, got, want result) {
	t.Helper()
	faults := slices.Concat(lostKeys(got.Keys, want.Keys), limit.tableFaults(got, want))
	check := func(what string, now, then, scale float64) {
		if !limit.allows(now, then, scale) {
			faults = append(faults, fmt.Sprintf("%s is %v, and was %v", what, now, then))
		}
	}
	if want.LogLikelihood != nil {
		now := math.NaN()
		if got.LogLikelihood != nil {
			now = *got.LogLikelihood
		}
		// Each row's term moves by about the tolerance, with the random sign of its residual.
		check("the log-likelihood", now, *want.LogLikelihood, math.Sqrt(float64(max(want.Rows, 1))))
	}
	for name, then := range want.Parameters {
		check(name, got.Parameters[name].Value, then.Value, then.StandardError)
		check("the standard error of "+name, got.Parameters[name].StandardError, then.StandardError, then.StandardError)
	}
	if len(faults) > 0 {
		t.Errorf("%s:\n%s", got.source, strings.Join(faults, "\n"))
	}
}

func (limit tolerance) allows(now, then, scale float64) bool {
	if math.IsInf(then, 0) {
		return now == then
	}
	return math.Abs(now-then) <= float64(limit)*scale
}

func lostKeys(got, want string) (faults []string) {
	for key := range strings.FieldsSeq(want) {
		// What was null may have gained a value.
		prefix := strings.TrimSuffix(key, "null")
		if !strings.Contains(" "+got, " "+prefix) {
			faults = append(faults, "the JSON lacks "+key)
		}
	}
	return faults
}

func (limit tolerance) tableFaults(got, want result) (faults []string) {
	// New columns must come last, as a program may read the old ones by position.
	if !strings.HasPrefix(got.Header+",", want.Header+",") || got.Rows != want.Rows {
		return []string{fmt.Sprintf("there are %d rows of %s, and were %d of %s", got.Rows, got.Header, want.Rows, want.Header)}
	}
	header := strings.Split(want.Header, ",")
	for k := range want.Sample {
		now, then := strings.Split(got.Sample[k], ","), strings.Split(want.Sample[k], ",")
		numbers := map[string]float64{}
		for j, name := range header {
			numbers[name] = number(then[j])
		}
		for j, name := range header {
			scale, estimated := scaleOf(name, numbers)
			switch {
			case now[j] == then[j], estimated && limit.allows(number(now[j]), numbers[name], scale):
			case j > 0 && math.IsInf(float64(limit), 1):
			default:
				faults = append(faults, fmt.Sprintf("at %s, %s is %s, and was %s", then[0], name, now[j], then[j]))
			}
		}
	}
	return faults
}

// number gives NaN, which no tolerance allows, for a cell that is not a number.
func number(cell string) float64 {
	x, err := strconv.ParseFloat(cell, 64)
	if err != nil {
		return math.NaN()
	}
	return x
}

// scaleOf returns the standard deviation by which a column of a row is judged. A column
// that is not estimated, such as the time, has none and must not change.
func scaleOf(column string, row map[string]float64) (scale float64, estimated bool) {
	const metresPerDegree = 111_195
	if sd, ok := row[column+"_sd"]; ok {
		return sd, true
	}
	switch words := strings.Split(column, "_"); {
	case words[len(words)-1] == "sd":
		return row[column], true
	case words[len(words)-1] == "weight":
		return 1, true
	case words[0] == "cov":
		// Both standard deviations may move.
		return 2 * row[words[1]+"_sd"] * row[words[2]+"_sd"], true
	case column == "lat":
		return row["north_sd"] / metresPerDegree, true
	case column == "lon":
		return row["east_sd"] / (metresPerDegree * math.Cos(row["lat"]*math.Pi/180)), true
	}
	return 0, false
}

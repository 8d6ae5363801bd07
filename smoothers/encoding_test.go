package smoothers

import (
	"encoding"
	"errors"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/models"
)

// The files in testdata were written in format 1 from the first half of these
// series. They are never written again: every release must read them.
func savedCase(t *testing.T, name string) (s *Smoother, whole, second core.Series) {
	t.Helper()
	model, err := models.Load(filepath.Join("testdata", name+".toml"))
	if err != nil {
		t.Fatal(err)
	}
	for k := range 40 {
		whole.Times, whole.Values = append(whole.Times, float64(k)/8), append(whole.Values, float64(k*k%7)/16)
	}
	return open(t, model, "go"), whole, whole.Slice(20, 40)
}

func readSaved(t *testing.T, name string, into encoding.BinaryUnmarshaler) []byte {
	t.Helper()
	data, err := os.ReadFile(filepath.Join("testdata", name))
	if err == nil {
		err = into.UnmarshalBinary(data)
	}
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func requireSecondHalf(t *testing.T, got, whole *core.Estimate, err error, tolerance float64) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
	half := len(whole.Means) / 2
	for k, sd := range whole.SDs[half:] {
		if !(math.Abs(got.Means[k]-whole.Means[half+k])+math.Abs(got.SDs[k]-sd) <= tolerance*sd) {
			t.Fatalf("entry %d is %g ± %g, not %g ± %g", k, got.Means[k], got.SDs[k], whole.Means[half+k], sd)
		}
	}
}

func TestFormat1StatesResume(t *testing.T) {
	// The nonlinear state carries the error of the integrator that wrote it, which was allowed 4e-6 a step.
	for name, tolerance := range map[string]float64{"linear": 1e-9, "nonlinear": 1e-6} {
		s, whole, second := savedCase(t, name)
		var state State
		var got core.Estimate
		readSaved(t, name+"-1.state", &state)
		_, errResume := s.Resume(t.Context(), &got, &state, second)
		first, errFirst := s.Filter(t.Context(), whole.Slice(0, 20))
		want, err := s.Filter(t.Context(), whole)
		requireSecondHalf(t, &got, want, errors.Join(errResume, errFirst, err), tolerance)
		if sum := first.LogLikelihood + got.LogLikelihood; !(math.Abs(sum-want.LogLikelihood) < 10*tolerance) {
			t.Errorf("%s: the halves' log-likelihoods add up to %g, not %g", name, sum, want.LogLikelihood)
		}
	}
}

func TestFormat1DigestFinishes(t *testing.T) {
	s, whole, second := savedCase(t, "linear")
	var digest Digest
	var got core.Estimate
	readSaved(t, "linear-1.digest", &digest)
	errFinish := s.Finish(t.Context(), &got, &digest, second, nil)
	want, err := s.Smooth(t.Context(), whole)
	requireSecondHalf(t, &got, want, errors.Join(errFinish, err), 1e-9)
}

func TestDamagedSavesAreRefused(t *testing.T) {
	data := readSaved(t, "linear-1.state", new(State))
	for i := range data {
		flipped := append([]byte(nil), data...)
		flipped[i] ^= 2
		if new(State).UnmarshalBinary(flipped) == nil || new(State).UnmarshalBinary(data[:i]) == nil {
			t.Fatalf("a change or a cut at byte %d went unnoticed", i)
		}
	}
	data[len("bucy state\n")] = 200
	if err := new(State).UnmarshalBinary(data); err == nil || !strings.Contains(err.Error(), "newer") {
		t.Errorf("a later format gave %v", err)
	}
	var state State
	readSaved(t, "nonlinear-1.state", &state)
	s, _, second := savedCase(t, "linear")
	var wrong *core.ModelError
	if _, err := s.Resume(t.Context(), new(core.Estimate), &state, second); !errors.As(err, &wrong) {
		t.Errorf("another model's state gave %v", err)
	}
}

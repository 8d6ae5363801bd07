package native_test

import (
	"encoding/gob"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/gen"
	"github.com/bucy-go/bucy/internal/conformance"
	"github.com/bucy-go/bucy/internal/native"
	"github.com/bucy-go/bucy/internal/sde"
	"github.com/bucy-go/bucy/models"
	"github.com/bucy-go/bucy/smoothers"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// ring returns a model of n states, each pulled by a function of the next.
func ring(t *testing.T, n int, pull string, variance float64) *models.Model {
	var states, drift, diffusion, prior []string
	for i := range n {
		states = append(states, fmt.Sprintf(`"x%d"`, i))
		drift = append(drift, fmt.Sprintf(`x%d = "%s(x%d) - 1.%d*x%d"`, i, pull, (i+1)%n, i, i))
		diffusion, prior = append(diffusion, fmt.Sprintf("x%d = 0.1", i)), append(prior, fmt.Sprintf("x%d = %g", i, variance))
	}
	model, err := models.Parse("ring.toml", fmt.Appendf(nil,
		"states = [%s]\n[drift]\n%s\n[diffusion]\n%s\n[prior.covariance]\n%s\n[measurements]\ny = \"x0\"\nz = \"x1 + x2\"\n[noise]\ny = 0.1\nz = 0.1\n",
		strings.Join(states, ","), strings.Join(drift, "\n"), strings.Join(diffusion, "\n"), strings.Join(prior, "\n")))
	check(t, err)
	return model
}

// realModels has straight-line kernels and looped ones, linear and not. The vague prior calls for pairs.
func realModels(t *testing.T) map[string]*models.Model {
	all := map[string]*models.Model{
		"ring of 4": ring(t, 4, "", 1), "ring of 13": ring(t, 13, "", 1), "vague ring of 7": ring(t, 7, "", 1e12), "nonlinear ring of 7": ring(t, 7, "sin", 0.1),
	}
	for _, name := range models.BuiltinNames() {
		model, err := models.Builtin(name)
		check(t, err)
		all[name] = model
	}
	return all
}

func TestNoRealKernelIsRefused(t *testing.T) {
	if native.Best() == native.None {
		t.Skip("no machine code can be run here")
	}
	for name, model := range realModels(t) {
		for _, p := range gen.Defaults((*sde.Handle)(model).System()) {
			if _, err := native.Compile(p, native.Best(), p.Operator); err != nil {
				t.Errorf("%s: %v", name, err)
			}
		}
	}
}

// This is the whole product on whatever machine code the processor has, in a test binary small enough to emulate.
func TestQuickConformance(t *testing.T) {
	if native.Best() == native.None {
		t.Skip("no machine code can be run here")
	}
	for _, bits := range []int{64, 32} {
		results, err := conformance.Run(t.Context(), conformance.Config{Device: "go", Precision: bits, Quick: true})
		check(t, err)
		if len(results) == 0 {
			t.Error("no case was run")
		}
		for _, r := range results {
			if !r.Passed {
				t.Errorf("%s in float%d: %s", r.Case, bits, r.Failure)
			}
		}
	}
}

type answer struct {
	Means, SDs []float64
	Bits       int
}

// answers smooths a series for one lane and a series for several, with each model and in each precision.
func answers(t *testing.T) map[string]answer {
	all := map[string]answer{}
	for name, model := range realModels(t) {
		for _, rows := range []int{40, 300} {
			times, random := make([]float64, rows), rand.New(rand.NewPCG(6, 7))
			for i := 1; i < rows; i++ {
				times[i] = times[i-1] + 0.01*(1+random.Float64())
			}
			series, _, err := model.Simulate(t.Context(), core.Series{Times: times}, 8)
			check(t, err)
			for _, bits := range []int{64, 32} {
				s, err := smoothers.New(model, &smoothers.Options{Device: "go", Precision: bits, BlockSize: 23 + 1000/rows})
				check(t, err)
				estimate, err := s.Smooth(t.Context(), series)
				check(t, s.Close())
				if err != nil && bits == 32 { // a refusal of float32 is no business of this test
					continue
				}
				check(t, err)
				all[fmt.Sprintf("%s, %d rows, float%d", name, rows, bits)] = answer{estimate.Means, estimate.SDs, bits}
			}
		}
	}
	return all
}

const answersFile = "BUCY_TEST_ANSWERS"

// answersWithout returns the answers of a process that is told that the processor lacks a feature.
func answersWithout(t *testing.T, feature string) (all map[string]answer) {
	path := filepath.Join(t.TempDir(), "answers")
	child := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$")
	child.Env = append(os.Environ(), answersFile+"="+path, "GODEBUG=cpu."+feature+"=off")
	if out, err := child.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	file, err := os.Open(path)
	check(t, err)
	check(t, gob.NewDecoder(file).Decode(&all))
	check(t, file.Close())
	return all
}

func TestRealKernelsAgreeWithoutMachineCode(t *testing.T) {
	if path := os.Getenv(answersFile); path != "" {
		file, err := os.Create(path)
		check(t, err)
		check(t, gob.NewEncoder(file).Encode(answers(t)))
		check(t, file.Close())
		return
	}
	if native.Best() == native.None {
		t.Skip("no machine code can be run here")
	}
	ours := answers(t)
	// In standard deviations. The rounding can change where an iteration stops.
	interpreted := map[int]float64{64: 1e-5, 32: 1e-2}
	tolerances := map[string]map[int]float64{"avx512f": {64: 0, 32: 0}, "avx2": interpreted}
	if native.Best() == native.NEON {
		tolerances = map[string]map[int]float64{"asimd": interpreted}
	}
	for feature, tolerance := range tolerances {
		for name, want := range answersWithout(t, feature) {
			got, found := ours[name]
			for i := 0; found && i < len(want.Means); i++ {
				if off := max(math.Abs(got.Means[i]-want.Means[i]), math.Abs(got.SDs[i]-want.SDs[i])); !(off <= tolerance[want.Bits]*want.SDs[i]) {
					t.Errorf("%s: without %s, number %d differs by %g of %g", name, feature, i, off, want.SDs[i])
					break
				}
			}
			if !found {
				t.Errorf("%s: there is an answer only without %s", name, feature)
			}
		}
	}
}

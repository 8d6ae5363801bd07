package tests

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/smoothers"
)

// pipe returns seven sections of a heated pipe, with the text of one's drift given. $ is that section, < and > are its neighbours.
func pipe(head, drift, tail string, variance float64) string {
	const sections = 7
	var names, drifts, diffusion, prior []string
	for i := range sections {
		name := func(i int) string { return fmt.Sprint("c", max(0, min(sections-1, i))) }
		names = append(names, fmt.Sprintf("%q", name(i)))
		drifts = append(drifts, fmt.Sprintf("%s = %q", name(i), strings.NewReplacer("$", name(i), "<", name(i-1), ">", name(i+1)).Replace(drift)))
		diffusion, prior = append(diffusion, name(i)+` = "q"`), append(prior, fmt.Sprintf("%s = %v", name(i), 1))
	}
	prior[0] = "c0 = " + strings.ToLower(strings.TrimPrefix(fmt.Sprint(variance), "+"))
	return fmt.Sprintf("states = [%s]\n%s\n[parameters]\nq = 0.3\nr = 0.2\n[drift]\n%s\n[diffusion]\n%s\n[prior.covariance]\n%s\n"+
		"[measurements]\ninlet = \"c0\"\noutlet = \"c6 + c5\"\n[noise]\ninlet = \"r\"\noutlet = \"r\"\n%s",
		strings.Join(names, ", "), head, strings.Join(drifts, "\n"), strings.Join(diffusion, "\n"), strings.Join(prior, "\n"), tail)
}

// On a GPU these are the kernels whose loops a work-group divides, and Oclgrind can look for races in them.
// A retry would hide a wrong result, so there must be none.
func TestEveryKindOfLargeModelNeedsNoRetry(t *testing.T) {
	t.Parallel()
	const conduction = "< + > - 2.1*$"
	series := core.Series{Times: []float64{0, 0.01, 0.02, 0.03, 0.06}, Values: []float64{1, 0.5, 0.8, math.NaN(), 0.9, 0.7, 0.6, 0.4, 0.7, 0.9}}
	for name, test := range map[string]struct {
		text    string
		options smoothers.Options
	}{
		"diffuse, with covariances": {pipe("", conduction, "", math.Inf(1)), smoothers.Options{Covariances: true}},
		"correlated, two filters":   {pipe("", conduction, "\"inlet,outlet\" = 0.1\n", 1), smoothers.Options{Method: smoothers.TwoFilter}},
		"continuous":                {pipe(`observation = "continuous"`, conduction, "", 1), smoothers.Options{}},
		"nonlinear": {pipe("", conduction+" - 0.1*$^3", "", 1), smoothers.Options{
			Integration: smoothers.Integration{Euler: true}, Iteration: smoothers.Iteration{Exactly: 1},
		}},
	} {
		on(t, slices.DeleteFunc(hostEngines(t), func(e engine) bool { return e == referenceEngine }), func(t *testing.T, device string) {
			model, options := parse(t, test.text), test.options
			options.Device = "reference"
			want := smooth(t, open(t, model, options), series)
			options.Device, options.BlockSize = device, 2
			s := open(t, model, options)
			got := smooth(t, s, series)
			if agree(t, name, got, want, 1e-6); len(got.Summary.Retries) > 0 {
				t.Errorf("%s: %q", name, got.Summary.Retries)
			}
			if options.Covariances {
				options.Device = "reference"
				agree(t, name+", filtered", filter(t, s, series), filter(t, open(t, model, options), series), 1e-6)
			}
		})
	}
}

package command

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/smoothers"
	"github.com/bucy-go/bucy/tools/internal/table"
)

// maxWarnings bounds the warnings shown, as each of many series may bring some.
const maxWarnings = 10

// summary is what --summary writes.
type summary struct {
	Device        string                     `json:"device"`
	Precision     int                        `json:"precision"`
	Extended      bool                       `json:"extended"`
	Compiled      bool                       `json:"compiled"`
	Method        string                     `json:"method"`
	Objective     string                     `json:"objective,omitempty"`
	Sequential    bool                       `json:"sequential"`
	BlockSize     int                        `json:"block_size"`
	Rows          int                        `json:"rows"`
	RowsWritten   int                        `json:"rows_written"`
	Nodes         int                        `json:"nodes"`
	Chunks        int                        `json:"chunks,omitempty"`
	LogLikelihood *float64                   `json:"log_likelihood"`
	Iterations    int                        `json:"iterations"`
	Converged     bool                       `json:"converged"`
	Cost          *float64                   `json:"cost"`
	Seconds       phaseSeconds               `json:"seconds"`
	Retries       []string                   `json:"retries"`
	Warnings      []string                   `json:"warnings"`
	Data          *table.Reading             `json:"data,omitempty"`
	Residuals     map[string]residualSummary `json:"residuals,omitempty"`
	Series        []seriesSummary            `json:"series,omitempty"`

	parts         int
	warned        map[string]bool
	warnedOfTimes bool
}

type phaseSeconds struct {
	Read  float64 `json:"read"`
	Build float64 `json:"build"`
	Solve float64 `json:"solve"`
	Write float64 `json:"write"`
}

// seriesSummary is the fate of one series of --by.
type seriesSummary struct {
	Name          string   `json:"name"`
	Rows          int      `json:"rows"`
	LogLikelihood *float64 `json:"log_likelihood"`
	Error         string   `json:"error,omitempty"`
}

func newSummary() *summary {
	return &summary{
		Converged: true, LogLikelihood: new(0.0), Cost: new(0.0),
		Retries: []string{}, Warnings: []string{}, warned: map[string]bool{},
	}
}

// add accounts for an estimate of some or all rows, from row first of t on.
func (s *summary) add(estimate *core.Estimate, t *table.Table, first int) {
	s.LogLikelihood = plus(s.LogLikelihood, estimate.LogLikelihood, estimate.HasLikelihood)
	s.addRun(estimate.Summary, t, first)
}

func (s *summary) addRun(ran core.Summary, t *table.Table, first int) {
	// Of parts that ran differently, one that was retried is the news.
	if s.parts == 0 || len(ran.Retries) > 0 {
		s.Device, s.Precision, s.Extended, s.Compiled = ran.Device, ran.Precision, ran.Extended, ran.Compiled
		s.Method, s.Sequential, s.BlockSize = ran.Method, ran.Sequential, ran.BlockSize
	}
	if s.Objective != string(smoothers.Marginal) {
		s.Objective = ran.Objective
	}
	s.parts++
	s.Nodes += ran.Nodes
	s.Iterations = max(s.Iterations, ran.Iterations)
	s.Converged = s.Converged && ran.Converged
	s.Cost = plus(s.Cost, ran.Cost, ran.HasCost)
	s.Seconds.Build += ran.Build.Seconds()
	s.Seconds.Solve += ran.Solve.Seconds()
	for _, retry := range ran.Retries {
		if !slices.Contains(s.Retries, retry) {
			s.Retries = append(s.Retries, retry)
		}
	}
	for _, warning := range ran.Warnings {
		text := withFlag(warning.Text, warning.Option)
		if warning.Row >= 0 {
			text = place(t, first, warning.Row) + ": " + text
			if row := first + warning.Row; row < len(t.Groups) {
				text = fmt.Sprintf("series %q: %s", t.GroupNames.At(t.Groups[row]), text)
			}
		}
		s.warn(text)
	}
}

// noteFile enters how a file was read, and the doubts about it.
func (s *summary) noteFile(t *table.Table) {
	s.Data = &t.Reading
	s.warn(t.Notes...)
}

// warnOfSharedTimes is for a table in time order.
func (s *summary) warnOfSharedTimes(t *table.Table) {
	if s.warnedOfTimes {
		return
	}
	if doubt := t.SharedTimes(); doubt != "" {
		s.warn(doubt)
		s.warnedOfTimes = true
	}
}

func (s *summary) warn(texts ...string) {
	for _, text := range texts {
		if !s.warned[text] {
			s.warned[text] = true
			s.Warnings = append(s.Warnings, text)
		}
	}
}

// warnOfFallback says why a device that was asked for by name did not do the work.
func (s *summary) warnOfFallback(device string) {
	for _, retry := range s.Retries {
		if strings.HasPrefix(retry, "ran in Go: ") && !slices.Contains([]string{"auto", "go", "reference"}, strings.ToLower(device)) {
			s.warn("--device " + device + ": " + retry)
		}
	}
}

// plus adds a term to a total, which is absent once any term is.
func plus(total *float64, term float64, present bool) *float64 {
	if total == nil || !present {
		return nil
	}
	return finite(*total + term)
}

// finite returns nil for a number that JSON cannot hold.
func finite(x float64) *float64 {
	if math.IsNaN(x) || math.IsInf(x, 0) {
		return nil
	}
	return &x
}

// printWarnings leaves the retries to the summary: they ask nothing of the user.
func (a *app) printWarnings(s *summary) {
	for i, warning := range s.Warnings {
		if i == maxWarnings {
			a.warnf("and %d more, which --summary lists", len(s.Warnings)-i)
			break
		}
		a.warnf("%s", warning)
	}
}

package command

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"hash/crc32"
	"math"
	"strings"
	"unsafe"

	"github.com/spf13/cobra"
	"gonum.org/v1/gonum/floats"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/smoothers"
)

// The task "part" does one step of a job whose rows lie on many machines. The
// Python package alone uses it, so its options are no promise to anyone.

type partFlags struct {
	estimateFlags
	step, zero, input string
}

// partInput is the JSON that a step takes.
type partInput struct {
	// Digests has each part's, or null for an empty one.
	Digests       [][]byte
	Before, After []byte
	// Checksum is that of the rows when they were summarised.
	Checksum uint32
	Trial    question
}

// partReport has the answer of one kind of step.
type partReport struct {
	// Pinned has the options that make every part be read as the first is.
	Pinned   map[string]string `json:"pinned,omitempty"`
	Zero     string            `json:"zero,omitempty"`
	Digest   []byte            `json:"digest,omitempty"`
	Checksum uint32            `json:"checksum"`
	Before   [][]byte          `json:"before,omitempty"`
	After    [][]byte          `json:"after,omitempty"`
	Term     *termReport       `json:"term,omitempty"`
}

func newPartCommand(a *app) *cobra.Command {
	var f partFlags
	cmd := &cobra.Command{RunE: func(cmd *cobra.Command, args []string) error { return a.part(cmd.Context(), &f, args[0], args[1]) }}
	flags := cmd.Flags()
	f.job.register(flags)
	f.job.registerSmoothing(flags)
	flags.StringVar(&f.step, "step", "", "")
	flags.StringVar(&f.zero, "zero", "", "")
	flags.StringVar(&f.input, "input", "{}", "")
	return cmd
}

// part is one step, on the rows of d.
type part struct {
	*estimation
	d      *dataset
	input  partInput
	answer *partReport
}

func (a *app) part(ctx context.Context, f *partFlags, modelName, dataPath string) (err error) {
	p := &part{estimation: &estimation{app: a, asked: &f.estimateFlags, report: newSummary()}, answer: new(partReport)}
	if p.job, err = a.newJob(&f.job, modelName, dataPath); err != nil {
		return err
	}
	if err := json.Unmarshal([]byte(f.input), &p.input); err != nil {
		return err
	}
	var release func(*error)
	if p.smoother, release, err = a.newSmoother(p.job); err != nil {
		return err
	}
	defer release(&err)
	a.call.report.Part, p.request.Zero = p.answer, f.zero
	if f.step == "combine" {
		return p.combine(ctx)
	}
	if p.d, err = p.read(p.report); err != nil {
		return err
	}
	step := map[string]func(context.Context) error{"survey": p.survey, "summarise": p.summarise, "finish": p.finish, "evaluate": p.evaluate}[f.step]
	if step == nil {
		return usageErrorf("there is no step %q", f.step)
	}
	if err := step(ctx); err != nil {
		return locate(err, p.d.table, 0)
	}
	a.printWarnings(p.report)
	return keepSummary(a, p.report)
}

// survey says how the rows are read, and gives the columns of a result.
func (p *part) survey(context.Context) error {
	t := p.d.table
	p.answer.Zero, p.answer.Pinned = t.Clock.Zero(), map[string]string{"time": strings.Join(t.Reading.Time.Columns, "+")}
	if order := t.Clock.Order(); order != "" {
		p.answer.Pinned["time-format"] = order
	}
	n, m, outputs := len(p.model.States()), len(p.model.Measurements()), len(p.model.Outputs())
	blank := func(width int, wanted bool) []float64 {
		if !wanted {
			return nil
		}
		return make([]float64, t.Rows()*width)
	}
	o := p.options
	return p.write(p.d, &core.Estimate{
		States: n, Means: blank(n, true), SDs: blank(n, true), Covariances: blank(n*n, o.Covariances), Weights: blank(m, o.Robust > 0),
		Outputs: blank(outputs, true), OutputSDs: blank(outputs, true), Residuals: blank(m, o.Residuals),
		Fitted: blank(m, o.Fitted), FittedSDs: blank(m, o.Fitted), NewSDs: blank(m, o.Fitted && !p.model.Continuous()),
	}, nil)
}

func (p *part) checksum() uint32 {
	sum := crc32.New(crc32.MakeTable(crc32.Castagnoli))
	for _, numbers := range [][]float64{p.d.table.Times, p.d.table.Values, p.d.table.Inputs} {
		_, _ = sum.Write(unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(numbers))), 8*len(numbers))) // a hash never fails
	}
	return sum.Sum32()
}

func (p *part) summarise(ctx context.Context) error {
	digest, err := p.smoother.Summarise(ctx, seriesOf(p.d.table))
	if err == nil {
		p.answer.Checksum, p.answer.Digest = p.checksum(), encoded(digest)
	}
	return err
}

func encoded(digest *smoothers.Digest) []byte {
	if digest == nil {
		return nil
	}
	data, _ := digest.MarshalBinary() // which cannot fail
	return data
}

func decoded(list ...[]byte) ([]*smoothers.Digest, error) {
	digests := make([]*smoothers.Digest, len(list))
	for k, data := range list {
		if data != nil {
			digests[k] = new(smoothers.Digest)
			if err := digests[k].UnmarshalBinary(data); err != nil {
				return nil, err
			}
		}
	}
	return digests, nil
}

// combine gives each part the digests of all before it and of all after it.
func (p *part) combine(ctx context.Context) error {
	digests, err := decoded(p.input.Digests...)
	if err != nil {
		return err
	}
	count := len(digests)
	p.answer.Before, p.answer.After = make([][]byte, count), make([][]byte, count)
	var before, after *smoothers.Digest
	for k, digest := range digests {
		p.answer.Before[k] = encoded(before)
		if before, err = p.smoother.Combine(ctx, before, digest); isA[*core.DataError](err) {
			return &core.DataError{Row: -1, Reason: fmt.Sprintf("partition %d does not follow those before it (%v); sort the frame by time, or give --by if it holds several series", k, err)}
		} else if err != nil {
			return err
		}
	}
	for k := count - 1; k > 0; k-- {
		if after, err = p.smoother.Combine(ctx, digests[k], after); err != nil {
			return err
		}
		p.answer.After[k-1] = encoded(after)
	}
	return nil
}

func (p *part) finish(ctx context.Context) error {
	if p.checksum() != p.input.Checksum {
		return &core.DataError{Row: -1, Reason: "the rows changed between the two passes over them"}
	}
	ends, err := decoded(p.input.Before, p.input.After)
	if err != nil {
		return err
	}
	estimate := &p.app.newEstimate(p.d.table.Rows() * len(p.model.States())).Estimate
	if err := p.smoother.Finish(ctx, estimate, ends[0], seriesOf(p.d.table), ends[1]); err != nil {
		return err
	}
	p.report.add(estimate, p.d.table, 0)
	return p.write(p.d, estimate, nil)
}

// question is a trial of a fit across machines, and termReport its answer, in which a null likelihood means none.
type question struct {
	Free   []string  `json:"free"`
	Values []float64 `json:"values"`
	Scales []float64 `json:"scales"`
}

type termReport struct {
	LogLikelihood *float64  `json:"log_likelihood"`
	Adjustment    float64   `json:"adjustment"`
	Score         []float64 `json:"score"`
	Warnings      []string  `json:"warnings"`
}

func (p *part) evaluate(ctx context.Context) error {
	if len(p.d.rejected) > 0 {
		return p.d.rejected[0].err
	}
	q := p.input.Trial
	found, err := p.smoother.Evaluate(ctx, p.d.batch(), q.Free, smoothers.Trial{Values: q.Values, Scales: q.Scales})
	p.report.addRun(core.Summary{Warnings: found.Warnings}, p.d.table, 0)
	p.answer.Term = &termReport{finite(found.LogLikelihood), found.Adjustment, found.Score, p.report.Warnings}
	if finite(found.Adjustment+floats.Sum(found.Score)) == nil {
		p.answer.Term = &termReport{Warnings: p.report.Warnings}
	}
	return err
}

// asker returns a sum that puts each trial to the caller, as the call's progress.
func (c *Call) asker(ctx context.Context, free []string) func(smoothers.Trial) (smoothers.Term, error) {
	return func(trial smoothers.Trial) (sum smoothers.Term, err error) {
		text, err := json.Marshal(question{free, trial.Values, trial.Scales})
		if err != nil { // the values are not finite
			return smoothers.Term{LogLikelihood: math.Inf(-1)}, nil
		}
		c.status.set(string(text))
		select {
		case c.Asks <- struct{}{}:
		default:
		}
		var answer termReport
		select {
		case <-ctx.Done():
			return sum, ctx.Err()
		case text := <-c.answers:
			err = json.Unmarshal([]byte(text), &answer)
		}
		sum = smoothers.Term{LogLikelihood: *cmp.Or(answer.LogLikelihood, new(math.Inf(-1))), Adjustment: answer.Adjustment, Score: answer.Score}
		for _, text := range answer.Warnings {
			sum.Warnings = append(sum.Warnings, core.Warning{Row: -1, Text: text})
		}
		return sum, err
	}
}

// Answer settles the question that Progress holds.
func (c *Call) Answer(text string) {
	c.status.set("")
	select {
	case c.answers <- text:
	default: // nothing was asked
	}
}

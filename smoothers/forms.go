package smoothers

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/gen"
	"github.com/bucy-go/bucy/internal/plan"
	"github.com/bucy-go/bucy/smoothers/internal/engine"
	"github.com/bucy-go/bucy/smoothers/internal/nodes"
)

// form is one way to do the arithmetic. A result that fails its checks is tried in the next.
type form struct {
	bits     int
	extended bool
	// wide carries the prior as unknowns, so that its size cancels nothing.
	wide bool
	// sequential needs no element of a block, which can be infinite where the filter is not.
	sequential bool
}

func (f form) String() string {
	text := fmt.Sprintf("float%d", f.bits)
	if f.extended {
		text += " pairs"
	}
	if f.wide {
		text += " with the prior apart"
	}
	if f.sequential {
		text += " in sequence"
	}
	return text
}

// final reports whether the form has the digits to decide what is singular.
func (f form) final() bool { return f.extended && f.bits == 64 }

// forms returns those to try, the fastest first.
func (j *job) forms(sizes sizes) []form {
	var forms []form
	add := func(f form) {
		f.sequential = f.sequential || j.options.Sequential && j.options.Method != TwoFilter
		if j.start != nil {
			f.wide = j.start.Wide
		}
		if !slices.Contains(forms, f) && (j.end == nil || !f.sequential) {
			forms = append(forms, f)
		}
	}
	vague := sizes.vagueness(j.system)
	if j.options.Precision == 32 && !sizes.exact && j.start == nil && j.last == nil {
		add(form{bits: 32, wide: vague > 1e3})
		add(form{bits: 32, wide: vague > 1e8, extended: true})
	}
	add(form{bits: 64, wide: vague > 1e8})
	add(form{bits: 64, wide: vague > 1e3})
	if j.options.Integration.Euler && j.system.Linear() && len(forms) > 0 {
		return forms
	}
	wide := vague > 1e12
	add(form{bits: 64, wide: vague > 1e3, sequential: true})
	add(form{bits: 64, wide: wide, extended: true})
	add(form{bits: 64, wide: wide, extended: true, sequential: true})
	add(form{bits: 64, wide: !wide && vague > 0, extended: true, sequential: true})
	if len(forms) == 0 { // a chunk needs the element of what follows it
		forms = []form{{bits: 64}, {bits: 64, extended: true}}
	}
	return forms
}

// distrust is the error of an attempt whose checks failed.
type distrust struct {
	row    int
	reason string
	// scan says that only the scan is at fault, so that going in sequence may be enough.
	scan bool
}

func (d *distrust) Error() string { return d.reason }

// skip drops the next form if all that it changes is no answer to the trouble.
func skip(forms []form, failed form, scanAtFault bool) []form {
	if len(forms) > 1 && !scanAtFault && forms[0].sequential && !failed.sequential && !forms[0].extended && forms[0].bits == failed.bits {
		return forms[1:]
	}
	return forms
}

func (d *distrust) refusal() error {
	return &core.NumericalError{Row: d.row, Reason: d.reason + ", even in the safest form: the problem is too ill-conditioned to answer"}
}

// task returns the work on a grid in a form, but for its start and its tables.
func (j *job) task(grid *nodes.Timeline, f form, sizes sizes) engine.Task {
	o := j.options
	twoFilter := o.Method == TwoFilter && !f.sequential && !j.filter
	last := gen.Smooth
	if j.filter {
		last = gen.Filter
	}
	return engine.Task{
		Ahead: last, Timeline: grid, BlockSize: o.BlockSize, TwoFilter: twoFilter, Serial: f.sequential || o.Sequential, End: j.end,
		Settings: plan.Settings{
			Bits: f.bits, Pairs: f.extended, Wide: f.wide, Sequential: f.sequential, Euler: o.Integration.Euler,
			Lengths: f.bits == 32 || grid.Refined(), Weighted: len(grid.Weights) > 0, Exact: sizes.exact, Covariances: o.Covariances,
		},
	}
}

// onEngine runs work where it is best run, and again in Go if that fails and "auto" chose it.
func (j *job) onEngine(ctx context.Context, f form, steps int, work func(*engine.Engine) error) error {
	cost := float64(steps) * float64(engine.Work(j.system))
	if f.extended {
		cost *= 12
	}
	e, absent := j.devices.engineFor(f, cost)
	// Pairs for more than two coupled states take a driver far longer to compile than Go takes on a small job.
	if f.extended && cost < startUpWork && slices.ContainsFunc(plan.Split(j.system), func(p *plan.Part) bool { return len(p.States) > 2 }) {
		e = j.devices.host
	}
	if absent != nil {
		j.noteRetry("ran in Go: " + absent.Error())
	}
	err := work(e)
	var doubt *distrust
	var option *core.OptionError
	switch {
	case err == nil || ctx.Err() != nil || ofSeries(err) || errors.As(err, &doubt) || errors.As(err, &option):
		return err
	case errors.Is(err, engine.ErrTooLarge):
		if chunked, err := j.inPieces(ctx, e); chunked {
			return err
		}
	case !j.devices.giveUp(e, err):
		return err
	}
	j.noteRetry(fmt.Sprintf("ran in Go: %s failed: %v", e.Name(), err))
	return work(j.devices.host)
}

func (j *job) describe(session engine.Session, task engine.Task) {
	summary := j.summary()
	session.Describe(summary)
	if !j.filter && j.options.Method != Grid {
		if summary.Method = string(RTS); task.TwoFilter {
			summary.Method = string(TwoFilter)
		}
	}
}

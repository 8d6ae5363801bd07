package solve

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/internal/plan"
	"github.com/bucy-go/bucy/internal/sde"
	"github.com/bucy-go/bucy/smoothers/internal/chain"
	"github.com/bucy-go/bucy/smoothers/internal/engine"
)

// Arithmetic is one way to do the sums. All agree but for rounding.
type Arithmetic struct {
	Bits int
	// Pairs carries each number as the sum of two.
	Pairs bool
	// Wide carries the prior as unknowns, so that its size cancels nothing.
	Wide bool
	// Sequential needs no element of a block, which can be infinite where the filter is not.
	Sequential bool
	// Reference is package core, which carries square roots.
	Reference bool
}

func (a Arithmetic) String() string {
	text := fmt.Sprintf("float%d", a.Bits)
	if a.Pairs {
		text += " pairs"
	}
	if a.Wide {
		text += " with the prior apart"
	}
	if a.Sequential {
		text += " in sequence"
	}
	return text
}

// decidesRank reports whether there are the digits to tell what is singular.
func (a Arithmetic) decidesRank() bool { return a.Pairs && a.Bits == 64 }

// symptom is what a failed check shows.
type symptom int

const (
	// lostDigits is cancellation in the filter or the smoother itself.
	lostDigits symptom = 1 << iota
	// badElement is trouble in a block's element or in the scan alone.
	badElement
)

// Doubt is the error of an attempt whose checks failed.
type Doubt struct {
	symptom symptom
	row     int
	reason  string
}

func (d *Doubt) Error() string { return d.reason }

// Refusal is the error once no arithmetic is left.
func (d *Doubt) Refusal() error {
	return &core.NumericalError{Row: d.row, Reason: d.reason + ", even in the safest arithmetic: the problem is too ill-conditioned to answer"}
}

// A prior's vagueness is its variance over a typical one. The first update cancels
// that much, so it must stay below the relative error allowed over the rounding.
const (
	// vagueFloat32 is a tenth of 1e-3 over 6e-8. It is also where float64 tries the
	// prior apart after a failure, as a typical variance may be guessed 1e5 too high.
	vagueFloat32 = 1e3
	// vagueFloat64 is 1e-8 over 1e-16. Pairs of float32 allow 1e-3 of 1e-14, and so clear it too.
	vagueFloat64 = 1e8
	// vaguePairs is half the digits of the 1e-24 below which pairs take a variance for zero.
	vaguePairs = 1e12
	// vagueBeyondPairs leaves six of those digits. Past it only square roots are sure to hold.
	vagueBeyondPairs = 1e18
)

// narrowTerms leaves a density's cost two decimals in float32, with functions that are 16 roundings out.
const narrowTerms = 1e4

// rung is a remedy, and the symptoms that it can cure.
type rung struct {
	Arithmetic
	cures symptom
	// wideFrom and wideTo bound the vagueness for which the prior is carried apart.
	wideFrom, wideTo float64
}

var rungs = []rung{
	{Arithmetic{Bits: 32}, lostDigits | badElement, vagueFloat32, math.Inf(1)},
	{Arithmetic{Bits: 32, Pairs: true}, lostDigits | badElement, vagueFloat64, math.Inf(1)},
	{Arithmetic{Bits: 64}, lostDigits | badElement, vagueFloat64, math.Inf(1)},
	{Arithmetic{Bits: 64}, lostDigits | badElement, vagueFloat32, math.Inf(1)},
	{Arithmetic{Bits: 64, Sequential: true}, badElement, vagueFloat32, math.Inf(1)},
	{Arithmetic{Bits: 64, Pairs: true}, lostDigits | badElement, vaguePairs, math.Inf(1)},
	{Arithmetic{Bits: 64, Pairs: true, Sequential: true}, lostDigits | badElement, vaguePairs, math.Inf(1)},
	// The last with the prior the other way, whichever that is.
	{Arithmetic{Bits: 64, Pairs: true, Sequential: true}, lostDigits | badElement, 0, vaguePairs},
}

// Ladder is the rungs that suit a problem, the fastest first.
type Ladder []rung

// Ladder returns the one for a chain.
func (s Solver) Ladder(ctx context.Context, c *chain.Chain, sizes chain.Sizes) Ladder {
	reference := rung{Arithmetic: Arithmetic{Bits: 64, Reference: true}, cures: lostDigits | badElement}
	if s.Reference && c.Whole() {
		return Ladder{reference}
	}
	var ladder Ladder
	vagueness, linear := sizes.Vagueness(c.System), c.System.Linear()
	narrow := s.Bits == 32 && !sizes.Exact && c.Whole() && !c.System.Jumps() && c.Timeline().LargestTerms(ctx) <= narrowTerms
	for _, r := range rungs {
		// Known starts and conserved sums make a nonlinear model's covariance singular where noise does not
		// fill it. Held apart, the prior's share is a factor, which needs no digits to show that.
		if !linear && r.Bits == 64 && !r.Pairs && (r.wideFrom == vagueFloat32 || !sizes.Noisy(c.System)) {
			r.wideFrom = 0
		}
		if r.Wide = r.wideFrom < vagueness && vagueness <= r.wideTo; c.Start != nil {
			r.Wide = c.Start.Wide
		}
		switch {
		case r.Bits == 32 && !narrow:
		case r.Sequential && c.End != nil: // a chunk needs the element of what follows it
		case s.Euler && linear && r.Bits == 64 && (r.Pairs || r.Sequential): // it fails by its step, which no digits mend
		default:
			r.Sequential = r.Sequential || s.Sequential && !s.TwoFilter && c.End == nil
			if !slices.ContainsFunc(ladder, func(earlier rung) bool { return earlier.Arithmetic == r.Arithmetic }) {
				ladder = append(ladder, r)
			}
		}
	}
	if vagueness > vagueBeyondPairs && linear && !s.Euler && !s.Predicts && c.Whole() {
		ladder = append(ladder, reference)
	}
	return ladder
}

// ErrAbandoned is for a caller to wrap when it ends an attempt for reasons of its own, and no device has failed.
var ErrAbandoned = errors.New("abandoned")

// Attempt is where and how to try.
type Attempt struct {
	Arithmetic
	Engine *engine.Engine
}

// Climb calls try on each rung that might cure the *Doubt from the one before, and
// returns the last result. The load is for the choice of engine.
func (s Solver) Climb(ctx context.Context, ladder Ladder, system *sde.System, load engine.Load, p *Posterior, try func(Attempt) error) (err error) {
	var doubt *Doubt
	var failed Arithmetic
	for _, r := range ladder {
		if doubt != nil && r.cures&doubt.symptom == 0 {
			continue
		} else if doubt != nil {
			p.NoteRetry(fmt.Sprintf("%s: %s", failed, doubt.reason))
		}
		if failed, err = r.Arithmetic, s.onEngine(ctx, r.Arithmetic, system, load, p, try); !errors.As(err, &doubt) {
			break
		}
	}
	return err
}

// onEngine tries where that is best done, and again elsewhere if a device fails that need not be used.
func (s Solver) onEngine(ctx context.Context, a Arithmetic, system *sde.System, load engine.Load, p *Posterior, try func(Attempt) error) error {
	if a.Reference || s.OnHost {
		load = engine.Load{}
	}
	e, absent := s.Devices.For(ctx, system, plan.Settings{Bits: a.Bits, Pairs: a.Pairs, Sequential: a.Sequential || s.Sequential}, load)
	if absent != nil {
		p.NoteRetry("ran in Go: " + absent.Error())
	}
	err := try(Attempt{a, e})
	_, option := errors.AsType[*core.OptionError](err)
	switch {
	case err == nil || ctx.Err() != nil || OfSeries(err) || isDoubt(err) || option || errors.Is(err, ErrAbandoned):
		return err
	case engine.Unsuited(err):
		p.NoteRetry("ran in Go: " + err.Error())
		return try(Attempt{a, s.Devices.Host})
	case !s.Devices.Recover(e, err):
		return err
	}
	p.NoteRetry(fmt.Sprintf("%s failed: %v", e.Name(), err))
	return s.onEngine(ctx, a, system, load, p, try)
}

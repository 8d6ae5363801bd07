package engine

import (
	"context"
	"math"
	"slices"

	"github.com/bucy-go/bucy/gen"
	"github.com/bucy-go/bucy/internal/ir"
	"github.com/bucy-go/bucy/kernels"
	"github.com/bucy-go/bucy/smoothers/internal/chain"
)

// The extended filter has no element to scan, but most filters forget their start. So several tracks
// run at once, each through its own stretch of the blocks, and all but the first from a guess. Each then
// carries on into the next one's stretch until it ends a block as that one did. A filter that never
// forgets is left with its first track, which is the filter in order.

// tracks is that work on the only series of a session.
type tracks[T kernels.Float] struct {
	*session[T]
	// stale marks each block that did not start from the present end of the one before.
	stale []bool
	// hard marks those that failed on trial, and wait until all before them are final.
	hard []bool
}

// guessSlot is free, since no block of a filter in order starts from the identity.
const guessSlot = identitySlot

// visit is one run of a block.
type visit struct {
	block          int
	guessed, trial bool
}

func (s *session[T]) filterInTracks(ctx context.Context) error {
	t := tracks[T]{s, slices.Repeat([]bool{true}, s.count), make([]bool, s.count)}
	first := 0
	for ; first < s.count && (first == 0 || !hasForgotten(t.end(first-1))); first++ {
		if err := t.run(ctx, []visit{{block: first}}); err != nil {
			return err
		}
	}
	together := s.tuning.workers
	if nativeLanesPay(s.Plan, s.count) {
		together *= s.tuning.lanes
	}
	const shortest = 4 // blocks, of which mending repeats two
	stretch := max(shortest, (s.count-first+together-1)/together)
	if err := t.spread(ctx, first, stretch); err != nil {
		return err
	}
	return t.mend(ctx, first, stretch)
}

// spread runs each track through its own stretch. One that fails starts from the guess again.
func (t tracks[T]) spread(ctx context.Context, first, stretch int) error {
	t.setElement(guessSlot, loosened(t.end(first-1)))
	for turn := range stretch {
		var wave []visit
		for block := first + turn; block < t.count; block += stretch {
			trial := block >= first+stretch
			wave = append(wave, visit{block, trial && (turn == 0 || t.hard[block-1]), trial})
		}
		if err := t.run(ctx, wave); err != nil {
			return err
		}
	}
	return nil
}

// mend runs stale blocks until none is left. After as many turns as a stretch has
// blocks, the tracks are not going to meet, and only the first is worth its time.
func (t tracks[T]) mend(ctx context.Context, first, stretch int) error {
	for turn := 0; ; turn++ {
		next := slices.Index(t.stale[first:], true)
		if next < 0 {
			return nil
		}
		first += next
		wave := []visit{{block: first}}
		for block := first + 1; block < t.count && turn < stretch; block++ {
			if t.stale[block] && !t.stale[block-1] && !t.hard[block] {
				wave = append(wave, visit{block: block, trial: true})
			}
		}
		if err := t.run(ctx, wave); err != nil {
			return err
		}
	}
}

func (t tracks[T]) end(block int) chain.Element { return t.element(firstPrefix + block) }

// run launches the kernel on some blocks, none next to another, and notes what that leaves stale.
func (t tracks[T]) run(ctx context.Context, wave []visit) error {
	if len(wave) == 0 {
		return nil
	}
	own, fields, words := *t.session, int(ir.BlockFields), t.ReportWords()*t.Words()
	own.table, own.memory[reports] = nil, make([]T, len(wave)*words)
	before := make([]chain.Element, len(wave))
	for k, v := range wave {
		own.table, before[k] = append(own.table, t.table[v.block*fields:][:fields]...), t.end(v.block)
		if v.guessed {
			own.table[k*fields+int(ir.From)] = guessSlot
		}
		if v.trial {
			own.table[k*fields+int(ir.Trial)] = 1
		}
	}
	if err := (&goBackend[T]{onHost[T]{&own}}).launch(ctx, own.kernel(gen.ExtendedFilter), len(wave), false); err != nil {
		return err
	}
	t.built, t.interpreted = own.built, own.interpreted
	for k, v := range wave {
		copy(t.memory[reports][v.block*words:][:words], own.memory[reports][k*words:])
		after := t.end(v.block)
		t.hard[v.block] = v.trial && !after.Finite()
		t.stale[v.block] = v.guessed || t.hard[v.block]
		if v.block+1 < t.count && !t.agree(before[k], after) {
			t.stale[v.block+1] = true
		}
	}
	return nil
}

// agree compares two filters' states, whose unknowns are forgotten.
func (t tracks[T]) agree(a, b chain.Element) bool {
	// A result is held to what a resumed filter is, unless rounding the mean leaves more. A start needs far less.
	const rounding = 1e-14
	tolerance, n := map[bool]float64{false: 1e-9, true: 1e-3}[t.Rough], t.States
	for k, covariance := range b.C {
		i, j := k/n, k%n
		sd, other := math.Sqrt(b.C[i*n+i]), math.Sqrt(b.C[j*n+j])
		if !(math.Abs(a.C[k]-covariance) <= tolerance*sd*other && math.Abs(a.B[i]-b.B[i]) <= tolerance*sd+rounding*math.Abs(b.B[i])) {
			return false
		}
	}
	return true
}

// hasForgotten reports whether a filter's unknowns add nothing to its state, so that they need no guess.
func hasForgotten(e chain.Element) bool {
	// The square of the tracks' tolerance, over the 1e8 by which the checks let J's inverse exceed that of its diagonal.
	const negligible = 1e-26
	n := len(e.B)
	for k, slope := range e.A {
		if i, unknown := k/n, k%n; slope != 0 && !(slope*slope <= negligible*e.C[i*n+i]*e.J[unknown*n+unknown]) {
			return false
		}
	}
	return true
}

// loosened returns a filter's state as a guess at another time. With ten times the
// deviations and no correlations, a measured state jumps to its place and drags no other.
func loosened(e chain.Element) chain.Element {
	for k, n := 0, len(e.B); k < len(e.C); k++ {
		if e.C[k] *= 100; k/n != k%n {
			e.C[k] = 0
		}
	}
	return e
}

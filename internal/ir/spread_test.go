package ir

import (
	"fmt"
	"strings"
	"testing"
)

// outline gives a body's loops and barriers: L for one that every work-item runs, D for one divided, | for a barrier.
func outline(body []Statement) string {
	var text strings.Builder
	for _, s := range body {
		if s.Kind == Barrier {
			text.WriteString("|")
		}
		if s.Kind == Loop {
			fmt.Fprintf(&text, "%s(%s)", map[bool]string{false: "L", true: "D"}[s.Divided], outline(s.Body))
		}
	}
	return text.String()
}

func TestOnlyIndependentTurnsAreDivided(t *testing.T) {
	const n = 4
	slot := func(i, j Index) Place { return Place{Space: Slot, ID: int(Prefix), At: i.Times(n).Plus(j)} }
	beyond := func(i, j Index) Place { return slot(i.Shift(n), j) }
	nest := func(b *Builder, to, from func(i, j Index) Place) {
		b.Loop(At(0), At(n), 1, func(i Index) {
			b.Loop(At(0), At(n), 1, func(j Index) { b.Store(to(i, j), b.Load(from(i, j)).Square()) })
		})
	}
	for name, test := range map[string]struct {
		write func(b *Builder)
		want  string
	}{
		"in place":             {func(b *Builder) { nest(b, slot, slot) }, "D(D())"},
		"two that never meet":  {func(b *Builder) { nest(b, slot, slot); nest(b, beyond, beyond) }, "D(D())D(D())"},
		"one reads another":    {func(b *Builder) { nest(b, slot, slot); nest(b, beyond, slot) }, "D(D())|D(D())"},
		"one overwrites input": {func(b *Builder) { nest(b, beyond, slot); nest(b, slot, slot) }, "D(D())|D(D())"},
		"along each row":       {func(b *Builder) { nest(b, slot, func(i, _ Index) Place { return slot(i, At(0)) }) }, "D(L())"},
		"from the row before":  {func(b *Builder) { nest(b, func(i, j Index) Place { return slot(i.Shift(1), j) }, slot) }, "L(D()|)"},
		"a running sum": {func(b *Builder) {
			sum := b.NewVariable(b.Const(0))
			b.Loop(At(0), At(n), 1, func(j Index) {
				b.Store(sum, b.Load(sum).Add(b.Load(slot(At(0), j))))
				b.Store(beyond(At(0), j), b.Load(sum))
			})
		}, "L()"},
	} {
		b := NewBuilder()
		test.write(b)
		if got := outline(b.Finish(Layout{Bits: 64, Shared: true}, false).Together()); got != test.want {
			t.Errorf("%s: %s, want %s", name, got, test.want)
		}
	}
}

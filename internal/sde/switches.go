package sde

import (
	"math"
	"slices"

	"github.com/bucy-go/bucy/internal/expr"
)

func (s *Symbolic) findSwitches(continuous bool) []*expr.Node {
	formulas := slices.Concat(s.Drift, s.Diffusion)
	if continuous {
		formulas = slices.Concat(formulas, s.Measure, s.Noise)
	}
	return expr.Find(formulas, expr.Time, func(n *expr.Node) bool { return n.Steps() && !n.Uses.Has(expr.State) })
}

// Switches reports whether anything that acts between the rows changes at an instant.
func (s *System) Switches() bool { return s.Symbolic != nil && len(s.Symbolic.Switches) > 0 }

// SwitchFinder finds those instants, however close together, by halving a span until interval
// arithmetic shows that nothing switches in a piece. It serves one goroutine.
type SwitchFinder struct {
	system        *System
	machine       *expr.Machine
	first, second []float64

	inputs, found []float64
	// instant is the least span that the rounding of t leaves, and trusted one whose ends are taken to show any switch in it.
	instant, trusted float64
	most, futile     int
}

// NewSwitchFinder returns one.
func (s *System) NewSwitchFinder() *SwitchFinder {
	if !s.Switches() {
		return &SwitchFinder{}
	}
	count := len(s.Symbolic.Switches)
	return &SwitchFinder{system: s, machine: s.Equations.programs.switches.NewMachine(), first: make([]float64, count), second: make([]float64, count)}
}

// Within returns the times after a point at which something switches, short of a length. It stops
// once it has more than most. The result is valid until the next call.
func (f *SwitchFinder) Within(from Point, length float64, most int) []float64 {
	const roundings, probes = 0x1p-49, 1024
	end := from.T + length
	f.inputs, f.found, f.most, f.futile = from.U, f.found[:0], most, 0
	f.instant, f.trusted = roundings*max(math.Abs(from.T), math.Abs(end)), length/probes
	if margin := 4 * f.instant; f.system != nil && length > 2*margin {
		f.search(from.T+margin, end-margin)
	}
	for k := range f.found {
		f.found[k] -= from.T
	}
	return f.found
}

func (f *SwitchFinder) search(from, to float64) {
	f.machine.Eval(f.first, nil, f.inputs, f.system.Values, from)
	if len(f.found) > f.most || f.machine.Steady(from, to) {
		return
	}
	f.machine.Eval(f.second, nil, f.inputs, f.system.Values, to)
	same := slices.EqualFunc(f.first, f.second, func(a, b float64) bool { return a == b || a != a && b != b })
	// A real switch leaves a few instants beside it in doubt. Two sides that are equal throughout leave them all.
	const spare, perSwitch = 64, 16
	switch middle := from + (to-from)/2; {
	case same && f.futile > spare+perSwitch*len(f.found) && to-from < f.trusted:
	case to-from > f.instant:
		f.search(from, middle)
		f.search(middle, to)
	case same || len(f.found) > 0 && to-f.found[len(f.found)-1] < 4*f.instant:
		f.futile++
	default:
		f.found = append(f.found, to)
	}
}

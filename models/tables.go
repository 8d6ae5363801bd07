package models

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/internal/sde"
)

// table says how to read one table of expressions.
type table struct {
	key string
	// names index the table, and noun says what they are.
	names  []string
	noun   string
	square bool
	// barred is what the expressions may not use.
	barred []expr.Kind
	terms  *[]sde.Term
}

var kindNames = map[expr.Kind]string{expr.State: "a state", expr.Input: "an input", expr.Time: "t"}

func (f *modelFile) readEquations() error {
	f.graph, f.scope.Names = newGraph(&f.frame)
	if err := f.readDefinitions(); err != nil {
		return err
	}
	e, states, measured := f.equations, f.frame.States, f.frame.Measurements
	varying := []expr.Kind{expr.State, expr.Input, expr.Time}
	for _, t := range []table{
		{"drift", states, "state", false, nil, &e.Drift},
		{"diffusion", states, "state", true, nil, &e.Diffusion},
		{"jumps", states, "state", false, nil, &e.Jump},
		{"measurements", measured, "measurement", false, nil, &e.Measure},
		{"noise", measured, "measurement", true, nil, &e.Noise},
		{"prior.mean", states, "state", false, varying, &e.PriorMean},
		{"prior.covariance", states, "state", true, varying, &e.PriorCovariance},
	} {
		if err := f.readTable(t); err != nil {
			return err
		}
	}
	if jumps := f.tables["jumps"]; len(jumps) == 0 {
		e.Jump = nil
	} else if f.frame.Continuous {
		return f.fault(jumps[0], "a jump comes after a row's measurement, so it needs sampled observation")
	}
	return cmp.Or(f.checkCorrelations(), f.fillGaps())
}

// newGraph makes the symbols first, so that the graph, and the kernels made
// from it, do not depend on the order in which a file mentions them.
func newGraph(frame *sde.System) (*expr.Graph, map[string]*expr.Node) {
	g := expr.NewGraph()
	symbols := map[string]*expr.Node{}
	for kind, names := range [][]string{expr.State: frame.States, expr.Input: frame.Inputs, expr.Parameter: frame.Parameters, expr.Time: {"t"}} {
		for i, name := range names {
			symbols[name] = g.Symbol(expr.Kind(kind), i)
		}
	}
	return g, symbols
}

// readTable leaves a zero with no line wherever the file has no entry.
func (f *modelFile) readTable(t table) error {
	written, err := f.arrange(t)
	if err != nil {
		return err
	}
	n := len(t.names)
	terms := make([]sde.Term, len(written))
	for k, e := range written {
		switch {
		case t.square && k/n > k%n:
			terms[k] = terms[k%n*n+k/n]
		case e == nil:
			terms[k] = sde.Term{Node: f.graph.Const(0), Key: t.key + "." + joinKey(t.names[k%n])}
		case t.key == "noise" && k/n == k%n:
			terms[k], err = f.noiseTerm(t, *e, k%n)
		default:
			terms[k], err = f.term(t, *e)
		}
		if err != nil {
			return err
		}
	}
	*t.terms = terms
	return nil
}

// arrange returns the entries by position, in the upper triangle if square.
func (f *modelFile) arrange(t table) (written []*entry, err error) {
	n := len(t.names)
	written = make([]*entry, n)
	if t.square {
		written = make([]*entry, n*n)
	}
	for _, e := range f.tables[t.key] {
		k, reason := t.position(e.name())
		if reason != "" {
			return nil, f.fault(e, "%s", reason)
		}
		if earlier := written[k]; earlier != nil && earlier.span == e.span && e.span.End > 0 { // a pattern's two triangles, of which the first counts
			continue
		} else if earlier != nil {
			if e, err = f.prevailing(*earlier, e); err != nil {
				return nil, err
			}
		}
		written[k] = &e
	}
	return written, nil
}

func (t table) position(key string) (index int, reason string) {
	n := len(t.names)
	if i := slices.Index(t.names, key); i >= 0 {
		if t.square {
			return i*n + i, ""
		}
		return i, ""
	}
	find := func(name string) int {
		if i := slices.Index(t.names, name); i >= 0 {
			return i
		}
		return slices.Index(t.names, strings.TrimSpace(name))
	}
	unknown := key
	// A name may itself hold a comma, so each is tried as the separator.
	for at := 0; t.square && at < min(len(key), 2*maxNameBytes); at++ {
		if key[at] != ',' {
			continue
		}
		i, j := find(key[:at]), find(key[at+1:])
		if i >= 0 && j >= 0 {
			return min(i, j)*n + max(i, j), ""
		}
		if unknown = key[:at]; i >= 0 {
			unknown = key[at+1:]
		}
	}
	return 0, expr.Unknown(t.noun, strings.TrimSpace(unknown), t.names)
}

func (f *modelFile) term(t table, e entry) (sde.Term, error) {
	if t.key == "prior.covariance" && strings.TrimPrefix(strings.TrimSpace(e.text), "+") == "inf" {
		return sde.Term{Node: f.graph.Const(math.Inf(1)), Key: e.key(), Line: e.line}, nil
	}
	n, err := f.expression(e, f.graph)
	if err != nil {
		return sde.Term{}, err
	}
	for _, kind := range t.barred {
		if n.Uses.Has(kind) {
			return sde.Term{}, f.fault(e, "[%s] cannot depend on %s", t.key, kindNames[kind])
		}
	}
	return termOf(e, n), nil
}

// fillGaps deals with the variances for which 0 would be a dangerous default.
func (f *modelFile) fillGaps() error {
	e, n, m := f.equations, len(f.frame.States), len(f.frame.Measurements)
	for i, measured := range f.tables["measurements"] {
		if e.Noise[i*m+i].Line == 0 {
			return f.fault(entry{path: []string{"noise", measured.name()}, line: measured.line},
				"the measurement has no entry in [noise]: give its variance, or 0 if it is exact")
		}
	}
	for i, state := range f.frame.States {
		variance := &e.PriorCovariance[i*n+i]
		switch {
		case variance.Line > 0:
		case e.PriorMean[i].Line > 0:
			return f.fault(entry{path: []string{"prior", "covariance", state}, line: e.PriorMean[i].Line},
				"the state has a prior mean but no entry in [prior.covariance]: give its variance, 0 if it is known or inf if it is not")
		default:
			variance.Node = f.graph.Const(math.Inf(1))
		}
	}
	return nil
}

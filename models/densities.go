package models

import (
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2/unstable"

	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/internal/family"
	"github.com/bucy-go/bucy/internal/sde"
)

// noiseTerm reads a measurement's own entry in [noise], and adds its density if it has one.
func (f *modelFile) noiseTerm(t table, e entry, measurement int) (sde.Term, error) {
	d, err := f.density(t, e)
	if err != nil {
		return sde.Term{}, err
	}
	variance, limited := d.Terms[family.Variance], d.Terms[family.Floor].Line > 0 || d.Terms[family.Ceiling].Line > 0
	if d.Family == (family.Normal{}) && !limited && !variance.Node.Uses.Has(expr.State) {
		return variance, nil
	}
	d.Measurement, d.Angle, d.Terms[family.Centre] = measurement, f.frame.Angles[measurement], f.equations.Measure[measurement]
	switch {
	case f.frame.Continuous:
		return variance, f.fault(e, "continuous observation needs normal noise, with no limits and a variance that is free of the state")
	case d.Angle && (limited || d.Family != family.Normal{} && d.Family != family.Student{}):
		return variance, f.fault(e, "an angle's noise must be normal or Student's, with no limits")
	}
	f.equations.Densities = append(f.equations.Densities, d)
	return sde.Term{Node: f.graph.Const(1), Key: e.key(), Line: e.line}, nil
}

func (f *modelFile) density(t table, e entry) (d sde.Density, err error) {
	d.Family = family.Normal{}
	for key, absent := range (family.Numbers{family.Variance: 1, family.Shape: 1, family.Floor: math.Inf(-1), family.Ceiling: math.Inf(1)}) {
		d.Terms[key] = sde.Term{Node: f.graph.Const(absent), Key: e.key()}
	}
	if e.kind != unstable.Table {
		d.Terms[family.Variance], err = f.term(t, e)
		return d, err
	}
	if named, given := e.field("family"); given {
		if d.Family = family.Named[named.text]; d.Family == nil {
			all := slices.Sorted(maps.Keys(family.Named))
			return d, f.fault(named, "%s (all: %s)", expr.Unknown("family", named.text, all), strings.Join(all, ", "))
		}
	}
	names := d.Family.Names()
	if err := f.checkFields(e, slices.DeleteFunc(append([]string{"family"}, names[:]...), func(name string) bool { return name == "" })...); err != nil {
		return d, err
	}
	for key, name := range names {
		field, given := e.field(name)
		if !given && name != "" && key < family.Floor {
			return d, f.fault(e, "this family needs %s = ...", name)
		} else if !given {
			continue
		}
		if d.Terms[key], err = f.term(t, field); err != nil {
			return d, err
		} else if key != family.Variance && d.Terms[key].Node.Uses.Has(expr.State) {
			return d, f.fault(field, "cannot depend on a state")
		}
	}
	return d, nil
}

// checkCorrelations refuses a covariance that only the normal update could use, unless that is the one in use.
func (f *modelFile) checkCorrelations() error {
	m, others := len(f.frame.Measurements), map[int]bool{}
	for _, d := range f.equations.Densities {
		others[d.Measurement] = true
	}
	for k, term := range f.equations.Noise {
		if k/m < k%m && !term.Node.Is(0) && (others[k/m] || others[k%m] || term.Node.Uses.Has(expr.State)) {
			at := entry{path: []string{"noise", f.frame.Measurements[k/m] + "," + f.frame.Measurements[k%m]}, line: term.Line}
			return f.fault(at, "only normal noise, with no limits and free of the state, can be correlated: put what the two share in a state")
		}
	}
	return nil
}

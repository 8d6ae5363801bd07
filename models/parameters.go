package models

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/pelletier/go-toml/v2/unstable"

	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/internal/sde"
)

// valueOf returns the entry that holds a parameter's value.
func valueOf(parameter entry) *entry {
	for k := range parameter.fields {
		if parameter.fields[k].name() == "value" {
			return &parameter.fields[k]
		}
	}
	return &parameter
}

// readParameters leaves an entry for each in their table.
func (f *modelFile) readParameters() (err error) {
	var all []entry
	for _, e := range f.tables["parameters"] {
		entries, err := f.expandParameter(e, sde.MaxParameters-len(all))
		if err != nil {
			return err
		}
		all = append(all, entries...)
	}
	if f.tables["parameters"], err = f.override(all); err != nil {
		return err
	}
	indexOf := map[string]int{}
	for i, e := range f.tables["parameters"] {
		indexOf[e.name()] = i
	}
	f.frame.Values, f.frame.Limits = make([]float64, len(indexOf)), make([]sde.Limits, len(indexOf))
	source := &f.equations.Source
	for _, e := range all {
		value, limits, err := f.parameter(e)
		if err != nil {
			return err
		}
		i, span := indexOf[e.name()], valueOf(e).span
		if valueOf(f.tables["parameters"][i]).span == span {
			f.frame.Values[i], f.frame.Limits[i] = value, limits
		} else {
			i = -1
		}
		if len(source.Places) == 0 || source.Places[len(source.Places)-1].Span != span {
			source.Places = append(source.Places, sde.Place{Span: span})
		}
		place := &source.Places[len(source.Places)-1]
		place.Parameters, place.Values = append(place.Parameters, i), append(place.Values, value)
	}
	slices.SortFunc(source.Places, func(a, b sde.Place) int { return cmp.Compare(a.Start, b.Start) })
	return nil
}

// expandParameter gives each item of a list to one of a pattern's names, or under a plain key to that numbered from 1.
func (f *modelFile) expandParameter(e entry, room int) ([]entry, error) {
	if err := f.checkFields(e, "value", "min", "max", "prior"); err != nil {
		return nil, err
	} else if valueOf(e).kind == unstable.Table {
		return nil, f.fault(e, "the parameter has no value: write { value = 1, ... }")
	}
	entries, err := f.expand(e, room)
	list := valueOf(e).value
	if err != nil || list.kind != unstable.Array {
		return entries, err
	}
	if entries[0].indices == nil {
		entries = nil
		for k := range list.items {
			entries = append(entries, e.renamed(e.name()+strconv.Itoa(k+1), []index{{"the place in the list", k + 1}}))
		}
	}
	if len(list.items) == 0 || len(entries) != len(list.items) {
		return nil, f.fault(e, "the list has %d values, and needs %d", len(list.items), max(1, len(entries)))
	}
	for k, item := range list.items {
		if e.kind == unstable.Table {
			valueOf(entries[k]).value = item
		} else {
			entries[k].value = item
		}
	}
	return entries, nil
}

func (f *modelFile) parameter(e entry) (value float64, limits sde.Limits, err error) {
	if value, err = f.constant(*valueOf(e)); err != nil {
		return 0, limits, err
	}
	limits = sde.Unlimited()
	for k, bound := range []*float64{&limits.Min, &limits.Max} {
		if field, given := e.field([]string{"min", "max"}[k]); given && !(field.isNumber() && field.number() == *bound) {
			if *bound, err = f.constant(field); err != nil {
				return 0, limits, err
			}
		}
	}
	if prior, given := e.field("prior"); given {
		if err := limits.SetPrior(prior.text, f.scopeAt(e.indices)); err != nil {
			return 0, limits, f.fault(prior, "%v", err)
		}
	}
	if reason := limits.Excludes(value); reason != "" {
		return 0, limits, f.fault(e, "%s", reason)
	}
	return value, limits, nil
}

func (f *modelFile) constant(e entry) (float64, error) {
	n, err := f.expression(e, expr.NewGraph())
	if err != nil && e.kind == unstable.String {
		return 0, f.fault(e, `must be a number, or arithmetic on numbers such as "8/3": what depends on other names goes in [definitions]`)
	} else if err != nil {
		return 0, err
	}
	return n.Value, nil
}

// Text returns the model file, comments included, with the parameters' present
// values written in. A model that was not read from a file has none.
func (m *Model) Text() ([]byte, error) {
	s := m.system()
	if s.Equations == nil || s.Equations.Source.Text == nil {
		return nil, s.Fault("", "the model was not read from a model file")
	}
	source := s.Equations.Source
	var text []byte
	done := 0
	for _, place := range source.Places {
		values, items := slices.Clone(place.Values), make([]string, len(place.Values))
		for k, i := range place.Parameters {
			if i >= 0 {
				values[k] = s.Values[i]
			}
			items[k] = formatFloat(values[k])
		}
		if slices.Equal(values, place.Values) {
			continue
		}
		written := items[0]
		if len(items) > 1 {
			written = "[" + strings.Join(items, ", ") + "]"
		}
		text, done = append(append(text, source.Text[done:place.Start]...), written...), place.End
	}
	return append(text, source.Text[done:]...), nil
}

// formatFloat writes a TOML float that reads back exactly.
func formatFloat(v float64) string {
	text := strconv.FormatFloat(v, 'g', -1, 64)
	if !strings.ContainsAny(text, ".e") {
		text += ".0"
	}
	return text
}

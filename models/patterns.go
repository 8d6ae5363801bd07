package models

import (
	"fmt"
	"math"
	"strings"

	"github.com/pelletier/go-toml/v2/unstable"

	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/internal/sde"
)

const maxRanges = 256

// mostNames has the limit on each list of names. Other tables are bounded by maxKeys.
var mostNames = map[string]int{
	"states": sde.MaxStates, "inputs": sde.MaxInputs, "interpolated": sde.MaxInputs, "angles": sde.MaxMeasurements, "parameters": sde.MaxParameters,
	"measurements": sde.MaxMeasurements, "outputs": sde.MaxOutputs, "definitions": sde.MaxDefinitions,
}

// index is the value of a range.
type index struct {
	name  string
	value int
}

// where ends a message about something that came from a pattern.
func where(indices []index) string {
	if len(indices) == 0 {
		return ""
	}
	parts := make([]string, len(indices))
	for k, i := range indices {
		parts[k] = fmt.Sprintf("%s = %d", i.name, i.value)
	}
	return ", where " + strings.Join(parts, " and ")
}

func (f *modelFile) scopeAt(indices []index) expr.Scope {
	scope := f.scope
	for _, i := range indices {
		scope = scope.With(i.name, i.value)
	}
	return scope
}

func (f *modelFile) readRanges() error {
	f.scope = expr.Scope{Ranges: map[string][2]int{}, Budget: new(expr.MaxExpanded)}
	for _, e := range f.tables["ranges"] {
		var ends [2]int
		for k := range ends {
			if len(e.items) != 2 || e.items[k].kind != unstable.Integer || e.items[k].number() < 0 || e.items[k].number() > math.MaxInt32 {
				return f.fault(e, "must be a first and a last whole number from 0 up, as in [1, 5]")
			}
			ends[k] = int(e.items[k].number())
		}
		if f.scope.Ranges[e.name()] = ends; ends[0] > ends[1] {
			return f.fault(e, "the range ends at %d, before it starts at %d", ends[1], ends[0])
		}
	}
	return nil
}

// instance is one of the names that a pattern stands for.
type instance struct {
	name    string
	indices []index
}

// instances returns those of a name in an entry, with the last index changing fastest. A plain name is its own.
func (f *modelFile) instances(e entry, pattern string, room int) ([]instance, error) {
	ranges, count := f.scope.RangesIn(pattern), 1.0
	if len(ranges) == 0 {
		return []instance{{name: pattern}}, nil
	}
	for _, name := range ranges {
		count *= float64(f.scope.Ranges[name][1]) - float64(f.scope.Ranges[name][0]) + 1
	}
	if count > float64(room) {
		return nil, f.fault(e, "%.80q stands for %.0f names, and the limit leaves room for %d", pattern, count, max(room, 0))
	} else if err := f.scope.Spend(int(count) * len(pattern)); err != nil {
		return nil, f.fault(e, "%v", err)
	}
	all := make([]instance, int(count))
	for k := range all {
		e.indices = make([]index, len(ranges))
		for r, rest := len(ranges)-1, k; r >= 0; r-- {
			first, length := f.scope.Ranges[ranges[r]][0], f.scope.Ranges[ranges[r]][1]-f.scope.Ranges[ranges[r]][0]+1
			e.indices[r], rest = index{ranges[r], first + rest%length}, rest/length
		}
		name, err := f.scopeAt(e.indices).Expand(pattern)
		if err != nil {
			return nil, f.fault(e, "%v", err)
		}
		all[k] = instance{name, e.indices}
	}
	return all, nil
}

// expand returns the entries that one stands for.
func (f *modelFile) expand(e entry, room int) ([]entry, error) {
	instances, err := f.instances(e, e.name(), room)
	entries := make([]entry, len(instances))
	for k, instance := range instances {
		entries[k] = e.renamed(instance.name, instance.indices)
	}
	return entries, err
}

// expandTables writes out all patterns, but for the parameters'.
func (f *modelFile) expandTables() error {
	room := maxKeys
	for _, table := range tableKeys {
		if table == "ranges" || table == "parameters" {
			continue
		}
		var all []entry
		for _, e := range f.tables[table] {
			most, bounded := mostNames[table]
			if !bounded {
				most = room - len(all)
			}
			entries, err := f.expand(e, min(most, room-len(all)))
			if err != nil {
				return err
			}
			all = append(all, entries...)
		}
		room -= len(all)
		var err error
		if f.tables[table], err = f.override(all); err != nil {
			return err
		}
	}
	return nil
}

// override keeps one entry of each name, in the place of the first.
func (f *modelFile) override(entries []entry) (kept []entry, err error) {
	places := map[string]int{}
	for _, e := range entries {
		place, taken := places[e.name()]
		if !taken {
			places[e.name()], kept = len(kept), append(kept, e)
		} else if kept[place], err = f.prevailing(kept[place], e); err != nil {
			return nil, err
		}
	}
	return kept, nil
}

// prevailing returns the entry that has fewer indices, so that a plain key overrides a pattern.
func (f *modelFile) prevailing(earlier, later entry) (entry, error) {
	switch {
	case len(later.indices) < len(earlier.indices):
		return later, nil
	case len(later.indices) == len(earlier.indices):
		return earlier, f.fault(later, "line %d already gives this entry", earlier.line)
	}
	return earlier, nil
}

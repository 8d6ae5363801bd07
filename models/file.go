package models

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2/unstable"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/internal/sde"
)

const (
	newestFormat = 1
	// maxFileBytes holds a dense model of the most states, with all the digits of its numbers.
	maxFileBytes = 8 << 20
)

var (
	settingKeys = []string{"format", "states", "inputs", "interpolated", "angles", "observation", "time_unit"}
	tableKeys   = []string{
		"ranges", "parameters", "definitions", "drift", "diffusion", "jumps", "measurements", "noise", "outputs", "prior.mean", "prior.covariance",
	}
)

// Load reads a model file. If the file cannot be read, the error also wraps
// the cause, such as fs.ErrNotExist.
func Load(path string) (*Model, error) {
	text, err := readStart(path, maxFileBytes+1)
	if err != nil {
		cause := err
		if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
			cause = pathErr.Err
		}
		return nil, &readError{&core.ModelError{File: path, Reason: cause.Error()}, err}
	}
	return Parse(path, text)
}

func readStart(path string, limit int64) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	text, err := io.ReadAll(io.LimitReader(file, limit))
	return text, errors.Join(err, file.Close())
}

type readError struct {
	*core.ModelError
	cause error
}

func (e *readError) Unwrap() []error { return []error{e.ModelError, e.cause} }

// Parse reads the text of a model file. Errors call the file name.
func Parse(name string, text []byte) (*Model, error) {
	if len(text) > maxFileBytes {
		return nil, &core.ModelError{File: name, Reason: fmt.Sprintf("the file is larger than the limit of %d bytes for a model", maxFileBytes)}
	}
	entries, err := readTOML(name, text)
	if plain := asTyped(text); err != nil && !bytes.Equal(plain, text) {
		text = plain
		entries, err = readTOML(name, text)
	}
	if err != nil {
		return nil, err
	}
	f := &modelFile{settings: map[string]entry{}, tables: map[string][]entry{}, headers: map[string]int{}, grouped: map[string]int{}}
	f.equations = &sde.Equations{Source: sde.Source{Name: name, Text: slices.Clone(text)}}
	if err := f.sort(entries); err != nil {
		return nil, err
	}
	for _, read := range []func() error{f.readRanges, f.readParameters, f.expandTables, f.readNames, f.readSettings, f.readEquations} {
		if err := read(); err != nil {
			return nil, err
		}
	}
	return wrap(f.equations.Build(f.frame))
}

// modelFile turns the entries of a file into equations.
type modelFile struct {
	settings map[string]entry
	tables   map[string][]entry
	// headers has the line on which each table starts.
	headers map[string]int
	// grouped has the place in its table of each entry that has fields.
	grouped map[string]int

	frame     sde.System
	equations *sde.Equations
	graph     *expr.Graph
	// scope has only the ranges until the names are known.
	scope expr.Scope
}

func (f *modelFile) fault(at entry, format string, args ...any) error {
	return &core.ModelError{File: f.equations.Source.Name, Line: at.line, Key: at.key(), Reason: fmt.Sprintf(format, args...) + where(at.indices)}
}

// sort puts each entry with the settings or in its table.
func (f *modelFile) sort(entries []entry) error {
	// A newer format may have keys unknown to this one, so it is refused first.
	for _, e := range entries {
		switch {
		case e.key() != "format":
		case e.kind != unstable.Integer || e.number() < 1:
			return f.fault(e, "must be a whole number, such as %d", newestFormat)
		case e.number() > newestFormat:
			return f.fault(e, "the file has format %s, and this version of bucy reads up to %d: upgrade bucy", e.text, newestFormat)
		}
	}
	for _, e := range entries {
		if err := f.place(e); err != nil {
			return err
		}
	}
	return nil
}

func (f *modelFile) place(e entry) error {
	depth := 1
	if e.path[0] == "prior" && len(e.path) > 1 {
		depth = 2
	}
	table, isHeader := joinKey(e.path[:depth]...), len(e.path) == depth
	switch {
	case e.kind == unstable.ArrayTable:
		return f.fault(e, "write a table with single brackets")
	case slices.Contains(settingKeys, table):
		if !isHeader || e.kind == unstable.Table {
			return f.fault(e, "%s is a value at the top of the file, not a table", table)
		}
		f.settings[table] = e
	case table != "prior" && !slices.Contains(tableKeys, table):
		return f.fault(e, "%s", expr.Unknown("key", strings.Join(e.path[:depth], "."), slices.Concat(settingKeys, tableKeys)))
	case isHeader && e.kind != unstable.Table:
		return f.fault(e, "must be a table, as in [%s]", table)
	case isHeader:
		f.headers[table] = e.line
	case (table == "noise" || table == "parameters") && (len(e.path) == 2) == (e.kind == unstable.Table) && len(e.path) <= 3:
		f.group(e)
	case len(e.path) > depth+1 || e.kind == unstable.Table:
		return f.fault(e, "[%s] holds no tables: put a name that has a dot in quotes", table)
	case slices.Contains(settingKeys, e.name()) && (e.kind == unstable.Array || f.looksLikeSetting(e)):
		return f.fault(e, "move %s to the top of the file, above the first table", e.name())
	default:
		f.tables[table] = append(f.tables[table], e)
	}
	return nil
}

// group adds a field to the entry that it belongs to, however TOML nested the two.
func (f *modelFile) group(e entry) {
	table, key := e.path[0], joinKey(e.path[:2]...)
	if _, begun := f.grouped[key]; !begun {
		f.grouped[key] = len(f.tables[table])
		f.tables[table] = append(f.tables[table], entry{path: e.path[:2], line: e.line, value: value{kind: unstable.Table}})
	}
	if owner := &f.tables[table][f.grouped[key]]; len(e.path) == 3 {
		owner.fields = append(owner.fields, e)
	}
}

// checkFields refuses any but those named.
func (f *modelFile) checkFields(e entry, names ...string) error {
	for _, field := range e.fields {
		if !slices.Contains(names, field.name()) {
			return f.fault(field, "unknown key %.80q: this table takes %s. A name that has a dot goes in quotes", field.name(), strings.Join(names, ", "))
		}
	}
	return nil
}

func (f *modelFile) looksLikeSetting(e entry) bool {
	_, isUnit := parseTimeUnit(e.text)
	return e.name() == "time_unit" && isUnit || e.name() == "observation" && slices.Contains(observations, e.text)
}

func (f *modelFile) list(key string) ([]string, error) {
	e, ok := f.settings[key]
	if !ok {
		return nil, nil
	}
	if e.kind != unstable.Array || slices.ContainsFunc(e.items, func(v value) bool { return v.kind != unstable.String }) {
		return nil, f.fault(e, `must be a list of names, as in ["a", "b"]`)
	}
	var names []string
	for _, item := range e.items {
		instances, err := f.instances(e, item.text, mostNames[key]-len(names))
		if err != nil {
			return nil, err
		}
		for _, instance := range instances {
			names = append(names, instance.name)
		}
	}
	return names, nil
}

func (f *modelFile) names(table string) (names []string) {
	for _, e := range f.tables[table] {
		names = append(names, e.name())
	}
	return names
}

func (f *modelFile) readNames() (err error) {
	s := &f.frame
	if s.States, err = f.list("states"); err != nil {
		return err
	}
	if s.Inputs, err = f.list("inputs"); err != nil {
		return err
	}
	s.Measurements, s.Parameters, f.equations.OutputNames = f.names("measurements"), f.names("parameters"), f.names("outputs")
	fault := checkNames(s,
		nameList{"outputs", f.names("outputs"), 0, sde.MaxOutputs, false},
		nameList{"definitions", f.names("definitions"), 0, sde.MaxDefinitions, false},
		nameList{"ranges", f.names("ranges"), 0, maxRanges, false})
	if fault == nil {
		return nil
	}
	at := entry{path: []string{fault.list}, line: max(f.settings[fault.list].line, f.headers[fault.list], 1)}
	if entries := f.tables[fault.list]; fault.index < len(entries) {
		at = entries[fault.index]
	}
	return f.fault(at, "%s", fault.reason)
}

var observations = []string{"sampled", "continuous"}

func (f *modelFile) readSettings() error {
	angles, err := f.list("angles")
	if err != nil {
		return err
	}
	if reason := setAngles(&f.frame, angles); reason != "" {
		return f.fault(f.settings["angles"], "%s", reason)
	}
	interpolated, err := f.list("interpolated")
	if err != nil {
		return err
	}
	for _, name := range interpolated {
		if i := slices.Index(f.frame.Inputs, name); i < 0 {
			return f.fault(f.settings["interpolated"], "%s", expr.Unknown("input", name, f.frame.Inputs))
		} else if !slices.Contains(f.equations.Interpolated, i) {
			f.equations.Interpolated = append(f.equations.Interpolated, i)
		}
	}
	if e, ok := f.settings["observation"]; ok {
		if !slices.Contains(observations, e.text) {
			return f.fault(e, `must be "sampled" or "continuous", not %.40q`, e.text)
		}
		f.frame.Continuous = e.text == "continuous"
	}
	f.frame.TimeUnit = defaultTimeUnit
	if e, ok := f.settings["time_unit"]; ok {
		if f.frame.TimeUnit, ok = parseTimeUnit(e.text); !ok {
			return f.fault(e, `%.40q is not a unit of time such as "ms", "second", "hour", "day", "year" or "15 min"`, e.text)
		}
	}
	return nil
}

func (f *modelFile) expression(e entry, g *expr.Graph) (*expr.Node, error) {
	switch {
	case e.isNumber() && !finite(e.number()):
		return nil, f.fault(e, "%s is not a finite number", e.text)
	case e.isNumber():
		return g.Const(e.number()), nil
	case e.kind != unstable.String:
		return nil, f.fault(e, "must be a number or an expression in quotes")
	}
	n, err := g.Parse(e.text, f.scopeAt(e.indices))
	if inDefinition, ok := errors.AsType[*core.ModelError](err); ok {
		return nil, inDefinition
	} else if err != nil {
		return nil, f.fault(e, "%v", err)
	}
	return n, f.equations.CheckSize(g, sde.Term{Key: e.key(), Line: e.line})
}

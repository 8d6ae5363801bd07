package command

import (
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/pflag"

	"github.com/bucy-go/bucy/models"
)

// model is a model with its source.
type model struct {
	*models.Model
	name string
	// path is empty for a built-in model.
	path string
}

// modelFlags adjust a model.
type modelFlags struct{ set []string }

func (f *modelFlags) register(flags *pflag.FlagSet) {
	flags.StringArrayVar(&f.set, "set", nil, "override a parameter, as `NAME=VALUE`; repeatable")
}

func (a *app) loadModel(f *modelFlags, name string) (*model, error) {
	values := map[string]float64{}
	for _, pair := range f.set {
		parameter, text, _ := strings.Cut(pair, "=")
		value, err := strconv.ParseFloat(strings.TrimSpace(text), 64)
		if err != nil {
			return nil, usageErrorf("--set %s: write NAME=NUMBER, with one --set for each parameter", pair)
		}
		values[strings.TrimSpace(parameter)] = value
	}
	m, err := a.findModel(name)
	if err != nil {
		return nil, err
	}
	if m.Model, err = m.With(values); err != nil {
		return nil, usageErrorf("--set: %v", err)
	}
	return m, nil
}

// findModel prefers a file to a built-in model of the same name.
func (a *app) findModel(name string) (*model, error) {
	if a.call != nil {
		return new(a.call.Model.model), nil
	}
	if name == "-" || isTableName(name) {
		return nil, usageErrorf("%s is not a model: MODEL comes first, then DATA", name)
	}
	info, err := os.Stat(name)
	isFile := err == nil && !info.IsDir()
	if isFile || strings.ContainsAny(name, `./\`) {
		loaded, err := models.Load(name)
		return &model{loaded, name, name}, err
	}
	builtin, err := models.Builtin(name)
	if err != nil {
		return nil, usageErrorf("there is no file %q, and %v", name, err)
	}
	return &model{Model: builtin, name: name}, nil
}

func isTableName(name string) bool {
	return slices.Contains([]string{".csv", ".tsv", ".gz", ".parquet", ".xlsx", ".jsonl", ".gpx", ".tcx", ".nmea"}, strings.ToLower(filepath.Ext(name)))
}

// modelHelp describes the MODEL argument.
func modelHelp() string {
	var lines []string
	for names := range slices.Chunk(models.BuiltinNames(), 4) {
		lines = append(lines, "  "+strings.Join(names, ", "))
	}
	return "MODEL is a model file or one of these, which 'bucy model NAME' prints:\n" + strings.Join(lines, ",\n")
}

// operandHelp describes the MODEL and DATA arguments.
func operandHelp() string {
	return modelHelp() + "\nDATA is a table (CSV, Excel, Parquet, JSON Lines, GPX, TCX, FIT or NMEA, maybe gzipped),\nor - for standard input."
}

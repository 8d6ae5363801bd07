package conformance

import (
	"bytes"
	"embed"
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"path"
	"slices"
	"strconv"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/models"
)

// The linear results come from a 200-digit sequential smoother or adaptive ODE
// integration, the nonlinear ones from Newton's method on the Euler-Lagrange
// equations. Of a long series, only the rows named in the first column are kept.
//
//go:embed cases
var files embed.FS

// Case is a problem with known results.
type Case struct {
	Name   string
	Model  *models.Model
	Series core.Series
	// Filter is nil for some cases.
	Smooth, Filter *Expected

	// Area is "linear", "hard" or "nonlinear".
	Area string `json:"area"`
	// Tolerance is in standard deviations. Float32, if set, replaces it in that
	// precision, and then no retry in float64 is allowed.
	Tolerance     float64  `json:"tolerance"`
	Float32       float64  `json:"float32"`
	LogLikelihood *float64 `json:"log_likelihood"`
	Energy        bool     `json:"energy"`
}

// Expected holds the known results at some rows.
type Expected struct {
	rows   []int
	values core.Estimate
}

// Distance is the package's Distance from the known rows of got.
func (e *Expected) Distance(got *core.Estimate) float64 {
	if got.States != e.values.States || got.Rows() != e.rows[len(e.rows)-1]+1 {
		return math.Inf(1)
	}
	if slices.ContainsFunc(got.Means, math.IsNaN) || slices.ContainsFunc(got.SDs, math.IsNaN) {
		return math.Inf(1)
	}
	picked := core.Estimate{States: got.States}
	for _, k := range e.rows {
		picked.Means, picked.SDs = append(picked.Means, got.Mean(k)...), append(picked.SDs, got.SD(k)...)
	}
	return Distance(&picked, &e.values)
}

// Load returns the case of that name.
func Load(name string) (*Case, error) {
	c := &Case{Name: name}
	if err := c.load(path.Join("cases", name)); err != nil {
		return nil, fmt.Errorf("case %s: %w", name, err)
	}
	return c, nil
}

func (c *Case) load(dir string) error {
	settings, err := files.ReadFile(dir + "/case.json")
	if err != nil {
		return err
	}
	if err := json.Unmarshal(settings, c); err != nil {
		return err
	}
	text, err := files.ReadFile(dir + "/model.toml")
	if err != nil {
		return err
	}
	if c.Model, err = models.Parse(c.Name, text); err != nil {
		return err
	}
	data, err := readColumns(dir+"/data.csv", []string{"t"}, c.Model.Measurements(), c.Model.Inputs())
	if err != nil {
		return err
	}
	c.Series = core.Series{Times: data[0], Values: data[1], Inputs: data[2]}
	if c.Smooth, err = readExpected(dir+"/smooth.csv", c.Model.States()); err != nil {
		return err
	}
	if c.Filter, err = readExpected(dir+"/filter.csv", c.Model.States()); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}

func readExpected(file string, states []string) (*Expected, error) {
	sds := make([]string, len(states))
	for i, state := range states {
		sds[i] = state + "_sd"
	}
	tables, err := readColumns(file, []string{"row"}, states, sds)
	if err != nil {
		return nil, err
	}
	e := &Expected{values: core.Estimate{States: len(states), Means: tables[1], SDs: tables[2]}}
	for _, row := range tables[0] {
		e.rows = append(e.rows, int(row))
	}
	return e, nil
}

// readColumns returns a flat table for each group of column names.
func readColumns(file string, groups ...[]string) ([][]float64, error) {
	text, err := files.ReadFile(file)
	if err != nil {
		return nil, err
	}
	records, err := csv.NewReader(bytes.NewReader(text)).ReadAll()
	if err != nil {
		return nil, err
	}
	tables := make([][]float64, len(groups))
	for g, names := range groups {
		for _, record := range records[1:] {
			for _, name := range names {
				at := slices.Index(records[0], name)
				if at < 0 {
					return nil, fmt.Errorf("%s has no column %s", file, name)
				}
				v := math.NaN()
				if record[at] != "" {
					if v, err = strconv.ParseFloat(record[at], 64); err != nil {
						return nil, err
					}
				}
				tables[g] = append(tables[g], v)
			}
		}
	}
	return tables, nil
}

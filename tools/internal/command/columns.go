package command

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/tools/internal/table"
)

// keyFields returns the columns that say which row is which.
func keyFields(t *table.Table) []table.Field {
	if t.Groups == nil {
		return []table.Field{t.TimeField()}
	}
	return []table.Field{t.TimeField(), t.GroupField()}
}

// stateFields returns the means and the standard deviations of the states, then of the
// outputs, and if the estimate has them the upper triangle of the covariance.
func stateFields(states, outputs []string, estimate *core.Estimate) []table.Field {
	fields := slices.Concat(
		table.NumberFields(states, estimate.Means), table.NumberFields(suffixed(states, "_sd"), estimate.SDs),
		table.NumberFields(outputs, estimate.Outputs), table.NumberFields(suffixed(outputs, "_sd"), estimate.OutputSDs),
	)
	if len(estimate.Covariances) == 0 {
		return fields
	}
	n := len(states)
	for i := range n {
		for j := i; j < n; j++ {
			name := "cov_" + states[i] + "_" + states[j]
			fields = append(fields, table.Field{Name: name, Numbers: estimate.Covariances[i*n+j:], Stride: n * n})
		}
	}
	return fields
}

// measurementFields returns a column for each measurement, unless the table is empty.
func measurementFields(m *model, suffix string, cells []float64) []table.Field {
	if len(cells) == 0 {
		return nil
	}
	return table.NumberFields(suffixed(m.Measurements(), suffix), cells)
}

func sampleFields(states []string, paths [][]float64) []table.Field {
	var fields []table.Field
	for k, path := range paths {
		fields = append(fields, table.NumberFields(suffixed(states, "_sample"+strconv.Itoa(k+1)), path)...)
	}
	return fields
}

// showRows limits fields to some rows, or to all if those are nil.
func showRows(fields []table.Field, rows []int) {
	if rows == nil {
		return
	}
	for i := range fields {
		own := fields[i].Rows
		fields[i].Rows = rows
		if own != nil {
			fields[i].Rows = make([]int, len(rows))
			for k, row := range rows {
				fields[i].Rows[k] = own[row]
			}
		}
	}
}

func suffixed(names []string, suffix string) []string {
	longer := make([]string, len(names))
	for i, name := range names {
		longer[i] = name + suffix
	}
	return longer
}

// separateNames renames each field whose name an earlier one has, and says so.
func separateNames(fields []table.Field) (notes []string) {
	taken, seen := map[string]bool{}, map[string]bool{}
	for _, field := range fields {
		taken[field.Name] = true
	}
	for i := range fields {
		name := fields[i].Name
		if seen[name] {
			for k := 2; taken[fields[i].Name]; k++ {
				fields[i].Name = name + "_" + strconv.Itoa(k)
			}
			taken[fields[i].Name] = true
			notes = append(notes, fmt.Sprintf("two output columns are named %q, so the later one is written as %q", name, fields[i].Name))
		}
		seen[name] = true
	}
	return notes
}

package plan

import (
	"slices"

	"github.com/bucy-go/bucy/internal/sde"
)

// FindLeads sets the Lead of each part of a linear model that has one, and reports whether any has.
func FindLeads(system *sde.System, parts []*Part) (found bool) {
	s, n, m := system.Symbolic, len(system.States), len(system.Measurements)
	for i := 0; s != nil && i < len(parts); i++ {
		part := parts[i]
		lead := slices.IndexFunc(parts[:i], func(other *Part) bool {
			states, measured := [2][]int{part.States, other.States}, [2][]int{part.Measurements, other.Measurements}
			return part.Diffuse == other.Diffuse && SameEntries(s.DriftJacobian, n, states, states) && SameEntries(s.Diffusion, n, states, states) &&
				SameEntries(s.MeasureJacobian, n, measured, states) && SameEntries(s.Noise, m, measured, measured)
		})
		if lead >= 0 {
			part.Lead, found = parts[lead], true
		}
	}
	return found
}

// SameEntries reports whether two choices of rows and columns give the same matrix.
func SameEntries[E comparable](matrix []E, stride int, rows, cols [2][]int) bool {
	if len(rows[0]) != len(rows[1]) || len(cols[0]) != len(cols[1]) {
		return false
	}
	for i, row := range rows[0] {
		for j, col := range cols[0] {
			if matrix[row*stride+col] != matrix[rows[1][i]*stride+cols[1][j]] {
				return false
			}
		}
	}
	return true
}

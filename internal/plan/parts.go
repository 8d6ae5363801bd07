package plan

import (
	"math"
	"slices"

	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/internal/sde"
)

// Past these sizes straight-line code takes too long to compile.
const (
	MostUnrolledStates       = 6
	mostUnrolledMeasurements = 12
	mostUnrolledCubes        = 600
)

// Split returns the sets of states and measurements that never couple. It
// depends on the model's structure alone, never on the values of parameters.
func Split(system *sde.System) []*Part {
	n, m := len(system.States), len(system.Measurements)
	group := couple(system)
	var parts []*Part
	byGroup := map[int]*Part{}
	for i := range n {
		if byGroup[group[i]] == nil {
			byGroup[group[i]] = &Part{}
			parts = append(parts, byGroup[group[i]])
		}
		part := byGroup[group[i]]
		if math.IsInf(system.PriorCovariance[i*n+i], 1) {
			part.States = slices.Insert(part.States, part.Diffuse, i)
			part.Diffuse++
		} else {
			part.States = append(part.States, i)
		}
	}
	for j := range m {
		part := byGroup[group[n+j]]
		if part == nil { // it sees no state, but counts in the likelihood
			part = parts[0]
		}
		part.Measurements = append(part.Measurements, j)
	}
	return parts
}

// couple labels each state, then each measurement, with its connected component.
func couple(system *sde.System) []int {
	n, m := len(system.States), len(system.Measurements)
	group := make([]int, n+m)
	symbolic := system.Symbolic
	if symbolic == nil {
		return group
	}
	for i := range group {
		group[i] = i
	}
	join := func(i, j int) {
		if from, to := group[i], group[j]; from != to {
			for k := range group {
				if group[k] == from {
					group[k] = to
				}
			}
		}
	}
	joinEntries := func(entries []*expr.Node, cols, rowStart, colStart int) {
		for k, entry := range entries {
			if !entry.Is(0) {
				join(rowStart+k/cols, colStart+k%cols)
			}
		}
	}
	joinEntries(symbolic.DriftJacobian, n, 0, 0)
	joinEntries(symbolic.Diffusion, n, 0, 0)
	joinEntries(symbolic.MeasureJacobian, n, n, 0)
	joinEntries(symbolic.Noise, m, n, n)
	for k, covariance := range system.PriorCovariance {
		if covariance != 0 {
			join(k/n, k%n)
		}
	}
	for _, link := range system.Links {
		join(link[0], link[1])
	}
	return group
}

// place decides each part's style and where it lies in memory.
func (p *Plan) place() {
	cubes := 0
	for _, part := range p.Parts {
		n := len(part.States)
		cubes += n * n * n
	}
	for _, part := range p.Parts {
		n, most := len(part.States), MostUnrolledStates
		if p.Pairs {
			most = 2 // a pair takes some ten times the operations
		} else if cubes > mostUnrolledCubes {
			most = 3
		}
		part.Looped = n > most || len(part.Measurements) > mostUnrolledMeasurements
		part.Columns = part.Diffuse
		if p.Wide {
			part.Columns = n
		}
		part.Slot = p.SlotWords
		p.SlotWords += 3*n*n + 2*n
		part.Matrix = p.MatrixWords
		if p.MatrixWords += 2*n*n + n; p.Sensitivities == ForScore {
			p.MatrixWords += len(part.Measurements) * (n + 2)
		}
	}
}

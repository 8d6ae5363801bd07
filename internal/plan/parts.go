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
	densities, seconds := system.Densities(), 0
	for j := range m {
		part := byGroup[group[n+j]]
		if part == nil { // it sees no state, but counts in the likelihood
			part = parts[0]
		}
		if len(densities) == 0 || densities[0].Measurement != j {
			part.Measurements = append(part.Measurements, j)
			continue
		}
		for k := range densities[0].StandIns {
			s := StandIn{Measurement: j, Second: k > 0, Draw: n + j, model: &densities[0].StandIns[k]}
			if s.Second {
				s.Draw, seconds = n+m+seconds, seconds+1
			}
			part.StandIns = append(part.StandIns, s)
		}
		densities = densities[1:]
	}
	return parts
}

// labels gives each of some things the label of its connected component.
type labels []int

func apart(count int) labels {
	l := make(labels, count)
	for i := range l {
		l[i] = i
	}
	return l
}

func (l labels) join(i, j int) {
	if from, to := l[i], l[j]; from != to {
		for k := range l {
			if l[k] == from {
				l[k] = to
			}
		}
	}
}

func (l labels) joinEntries(entries []*expr.Node, cols, rowStart, colStart int) {
	for k, entry := range entries {
		if !entry.Is(0) {
			l.join(rowStart+k/cols, colStart+k%cols)
		}
	}
}

// coupleSteps labels the states by the drift and the diffusion alone, and leaves room for the measurements.
func coupleSteps(system *sde.System) labels {
	n := len(system.States)
	group := apart(n + len(system.Measurements))
	group.joinEntries(system.Symbolic.DriftJacobian, n, 0, 0)
	group.joinEntries(system.Symbolic.Diffusion, n, 0, 0)
	return group
}

// couple labels each state, then each measurement.
func couple(system *sde.System) labels {
	n, m := len(system.States), len(system.Measurements)
	if system.Symbolic == nil {
		return make(labels, n+m)
	}
	group := coupleSteps(system)
	group.joinEntries(system.Symbolic.MeasureJacobian, n, n, 0)
	group.joinEntries(system.Symbolic.Noise, m, n, n)
	for k, covariance := range system.PriorCovariance {
		if covariance != 0 {
			group.join(k/n, k%n)
		}
	}
	for _, link := range slices.Concat(system.Links, system.Symbolic.Ties) {
		group.join(link[0], link[1])
	}
	return group
}

// mostUnrolled returns the most states to write as straight-line code, which is fewer in a large model.
func (p *Plan) mostUnrolled(large bool) int {
	switch {
	case p.Pairs:
		return 2 // a pair takes some ten times the operations
	case large:
		return 3
	}
	return MostUnrolledStates
}

// place decides each part's style and where it lies in memory.
func (p *Plan) place() {
	cubes := 0
	for _, part := range p.Parts {
		n := len(part.States)
		cubes += n * n * n
	}
	for _, part := range p.Parts {
		n := len(part.States)
		part.Looped = n > p.mostUnrolled(cubes > mostUnrolledCubes) || len(part.Measurements)+len(part.StandIns) > mostUnrolledMeasurements
		part.Columns = part.Diffuse
		if p.Wide {
			part.Columns = n
		}
		part.Slot = p.SlotWords
		p.SlotWords += elementWords(n)
		part.Matrix = p.MatrixWords
		if p.MatrixWords += 2*n*n + n; p.Sensitivities == ForScore {
			p.MatrixWords += len(part.Measurements) * (n + 2)
		}
	}
}

func elementWords(states int) int { return 3*states*states + 2*states }

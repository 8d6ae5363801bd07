package plan

import (
	"slices"

	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/internal/sde"
)

// A group is some states of a part that only samples or the prior tie to the rest,
// such as one harmonic of a season. Its step is found apart, with small matrices.

// Group finds the groups of each looped part that has constant coefficients.
func (p *Plan) Group(system *sde.System) {
	if p.Opaque || p.Continuous || p.Euler {
		return
	}
	label := coupleSteps(system)
	for _, part := range p.Parts {
		if part.Looped && !part.Varying {
			part.Groups = p.groupsOf(part, label)
		}
	}
}

// groupsOf returns none unless their steps cost no more than a few passes over the
// part's matrices. They are then cheap enough to find at every row, and are not kept.
func (p *Plan) groupsOf(part *Part, label labels) (groups []*Part) {
	members := map[int][]int{}
	for i, state := range part.States {
		members[label[state]] = append(members[label[state]], i)
	}
	n, cubes := len(part.States), 0
	for i, state := range part.States {
		if own := members[label[state]]; own[0] == i {
			groups = append(groups, p.restrict(part, own))
			cubes += len(own) * len(own) * len(own)
		}
	}
	if cubes > n*n {
		return nil
	}
	return groups
}

// restrict returns the drift and the diffusion of the states at those places in a part.
func (p *Plan) restrict(part *Part, places []int) *Part {
	pick := func(t Table, cols []int) Table {
		picked := Table{Rows: len(places), Cols: len(cols), Entries: make([]*expr.Node, 0, len(places)*len(cols))}
		for _, i := range places {
			for _, j := range cols {
				picked.Entries = append(picked.Entries, t.Entries[i*t.Cols+j])
			}
		}
		return picked
	}
	group := &Part{Drift: pick(part.Drift, column), F: pick(part.F, places), Q: pick(part.Q, places)}
	group.Looped = len(places) > p.mostUnrolled(true)
	for k, i := range places {
		if group.States = append(group.States, part.States[i]); slices.Contains(part.Forced, i) {
			group.Forced = append(group.Forced, k)
		}
	}
	return group
}

// Stepped returns the parts that have the series of this one's step: its groups, or else itself.
func (p *Part) Stepped() []*Part {
	if len(p.Groups) > 0 {
		return p.Groups
	}
	return []*Part{p}
}

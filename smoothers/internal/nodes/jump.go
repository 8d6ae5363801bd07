package nodes

import (
	"gonum.org/v1/gonum/floats"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/internal/sde"
)

type jump struct {
	*sde.Vector
	change, slopes, after []float64
}

func newJump(system *sde.System) *jump {
	if !system.Jumps() {
		return nil
	}
	n := len(system.States)
	return &jump{system.NewJump(), make([]float64, n), make([]float64, n*n), make([]float64, n)}
}

// Jump evaluates the one after a node, and its Jacobian. Both are nil if there can be none there.
func (r *Reader) Jump(node int) (change, slopes []float64, err error) {
	l := r.timeline
	if r.jump == nil || l.Node(l.Row(node)) != node {
		return nil, nil, nil
	}
	if err = r.jump.Eval(r.jump.change, r.jump.slopes, r.NodePoint(node)); err != nil {
		err = &core.DataError{Row: l.Row(node) - l.RowStarts[r.series], Reason: "in this row, " + err.Error()}
	}
	return r.jump.change, r.jump.slopes, err
}

// AfterJump returns the Path just after a node. It is not finite if the jump is not.
func (r *Reader) AfterJump(node int) []float64 {
	if change, _, _ := r.Jump(node); change != nil {
		return floats.AddTo(r.jump.after, r.stateAt(node)[:r.n], change)
	}
	return r.stateAt(node)[:r.n]
}

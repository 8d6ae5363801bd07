package solve

import (
	"context"
	"errors"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/bucy-go/bucy/gen"
	"github.com/bucy-go/bucy/internal/linalg"
	"github.com/bucy-go/bucy/internal/plan"
	"github.com/bucy-go/bucy/smoothers/internal/engine"
	"github.com/bucy-go/bucy/smoothers/internal/nodes"
)

// shooter finds the steps about a path, on the Go engine and in float64 whatever then solves with them.
type shooter struct {
	engine.Session
	path, steps []float64
	// done says that the steps are those of the path.
	done bool
}

func (s Solver) newShooter(ctx context.Context, l Linearisation) (h *shooter, err error) {
	h = &shooter{path: make([]float64, l.Timeline.Len()*len(l.Typical))}
	task := s.following(l.Timeline, l.Typical)
	task.Path, task.Matrices = h.path, &h.steps
	h.Session, err = s.Devices.Host.Open(ctx, task)
	return h, err
}

func (h *shooter) shoot(ctx context.Context, path []float64) error {
	if h.done && slices.Equal(h.path, path) { // as after a new tilt
		return nil
	}
	copy(h.path, path)
	_, err := h.Apply(ctx, gen.Shoot)
	h.done = err == nil
	return err
}

// shotSteps is the steps about one path, over all states.
type shotSteps struct {
	words  []float64
	parts  []*plan.Part
	n, row int
}

func newShotSteps(timeline *nodes.Timeline, words []float64) shotSteps {
	layout := plan.New(timeline.System, plan.Settings{Bits: 64})
	return shotSteps{words, layout.Parts, layout.States, layout.MatrixWords}
}

// at returns A - I, b and C for the change to the path at a node.
func (s shotSteps) at(node int) (change *mat.Dense, b *mat.VecDense, C *mat.Dense) {
	change, b, C = mat.NewDense(s.n, s.n, nil), mat.NewVecDense(s.n, nil), mat.NewDense(s.n, s.n, nil)
	words := s.words[node*s.row:]
	for _, part := range s.parts {
		atA, atB, atC, _ := part.MatrixOffsets()
		for i, row := range part.States {
			b.SetVec(row, words[atB+i])
			for j, col := range part.States {
				change.Set(row, col, words[atA+i*len(part.States)+j])
				C.Set(row, col, words[atC+i*len(part.States)+j])
			}
		}
	}
	return change, b, C
}

func (s Solver) shootOnce(ctx context.Context, l Linearisation, path []float64) (shotSteps, error) {
	h, err := s.newShooter(ctx, l)
	if err != nil {
		return shotSteps{}, err
	}
	return newShotSteps(l.Timeline, h.steps), errors.Join(h.shoot(ctx, path), h.Close())
}

// Coast moves the chosen nodes of a path to where the drift takes the node before, if it can be followed.
func (s Solver) Coast(ctx context.Context, l Linearisation, path []float64, chosen func(node int) bool) error {
	steps, err := s.shootOnce(ctx, l, path)
	for node := 1; err == nil && node < l.Timeline.Len(); node++ {
		if !chosen(node) {
			continue
		}
		if _, b, _ := steps.at(node); linalg.Finite(b.RawVector().Data) {
			floats.Add(path[node*steps.n:][:steps.n], b.RawVector().Data)
		}
	}
	return err
}

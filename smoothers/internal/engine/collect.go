package engine

import (
	"context"
	"errors"

	"github.com/bucy-go/bucy/internal/parallel"
	"github.com/bucy-go/bucy/internal/plan"
	"github.com/bucy-go/bucy/kernels"
)

func (s *session[T]) Collect(ctx context.Context) error {
	if err := errors.Join(s.view(plan.Means, plan.SDs, plan.Covariances), s.replace(plan.Path)); err != nil { // whose table may be the task's Means
		return err
	}
	n, means := s.States, s.memory[plan.Means]
	if same, wide := inPlace[T](s.Means); wide && &same[0] == &means[0] {
		return nil
	} else if wide {
		return parallel.Rows(ctx, len(same), func(first, end int) { copy(same[first:end], means[first:]) })
	}
	// The factors repeat for many rows, so that the loops over them are long.
	repeats := min(s.nodes, 1+256/n)
	origins, units, squares := make([]float64, repeats*n), make([]float64, repeats*n), make([]float64, n*n)
	for k := range units {
		origins[k], units[k] = s.Units.origin(k%n), s.Units.state(k%n)
	}
	for k := range squares {
		squares[k] = units[k/n] * units[k%n]
	}
	words, zeros := s.streamWords(plan.Means), make([]float64, max(len(units), len(squares)))
	return parallel.Rows(ctx, s.nodes, func(first, end int) {
		widen(s.Means[first*n:end*n], means[first*n*words:], words, origins, units)
		widen(s.SDs[first*n:end*n], s.memory[plan.SDs][first*n:], 1, zeros, units)
		if s.Settings.Covariances {
			widen(s.Covariances[first*n*n:end*n*n], s.memory[plan.Covariances][first*n*n:], 1, zeros, squares)
		}
	})
}

// widen fills a table from the kernels' own, whose numbers have those origins and units in turn.
func widen[T kernels.Float](to []float64, from []T, words int, origins, units []float64) {
	for len(to) > 0 {
		count := min(len(to), len(units))
		if wide, origins, units := to[:count], origins[:count], units[:count]; words == 1 {
			for i, value := range from[:count] {
				wide[i] = origins[i] + units[i]*float64(value)
			}
		} else {
			for i := range wide {
				wide[i] = origins[i] + units[i]*get(from, words, i)
			}
		}
		to, from = to[count:], from[count*words:]
	}
}

func (s *session[T]) CollectMatrices() error {
	err := errors.Join(s.view(plan.Matrices), s.replace(plan.Pushes)) // which the host may then write
	if _, wide := inPlace[T](*s.Matrices); !wide {
		*s.Matrices = widened(s.memory[plan.Matrices])
	}
	return err
}

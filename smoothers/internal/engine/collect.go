package engine

import (
	"context"

	"github.com/bucy-go/bucy/internal/parallel"
	"github.com/bucy-go/bucy/internal/plan"
	"github.com/bucy-go/bucy/kernels"
)

func (s *session[T]) Collect(ctx context.Context) error {
	if err := s.reclaim(plan.Means, plan.SDs, plan.Covariances, plan.Path); err != nil {
		return err
	}
	n, means := s.States, s.memory[plan.Means]
	if same, wide := inPlace[T](s.Means); wide && &same[0] == &means[0] {
		return nil
	} else if wide {
		return parallel.Rows(ctx, len(same), func(first, end int) { copy(same[first:end], means[first:]) })
	}
	origins, units, squares := make([]float64, n), make([]float64, n), make([]float64, n*n)
	for i := range n {
		origins[i], units[i] = s.Units.origin(i), s.Units.state(i)
		for j := range n {
			squares[i*n+j] = s.Units.state(i) * s.Units.state(j)
		}
	}
	words, zeros := s.streamWords(plan.Means), make([]float64, n*n)
	return parallel.Rows(ctx, s.Timeline.Len(), func(first, end int) {
		widen(s.Means[first*n:end*n], means[first*n*words:], words, origins, units)
		widen(s.SDs[first*n:end*n], s.memory[plan.SDs][first*n:], 1, zeros, units)
		if s.Settings.Covariances {
			widen(s.Covariances[first*n*n:end*n*n], s.memory[plan.Covariances][first*n*n:], 1, zeros, squares)
		}
	})
}

// widen fills some rows of a table, whose columns have those origins and units in the kernels' own.
func widen[T kernels.Float](to []float64, from []T, words int, origins, units []float64) {
	width := len(units)
	for origins = origins[:width]; len(to) > 0; to, from = to[width:], from[width*words:] {
		if row := to[:width]; words == 1 {
			for i, value := range from[:width] {
				row[i] = origins[i] + units[i]*float64(value)
			}
		} else {
			for i := range row {
				row[i] = origins[i] + units[i]*get(from, words, i)
			}
		}
	}
}

func (s *session[T]) CollectMatrices() error {
	err := s.reclaim(plan.Matrices, plan.Pushes) // which the host may then write
	if _, wide := inPlace[T](*s.Matrices); !wide {
		*s.Matrices = widened(s.memory[plan.Matrices])
	}
	return err
}

package engine

import (
	"context"
	"math"

	"github.com/bucy-go/bucy/internal/parallel"
	"github.com/bucy-go/bucy/internal/plan"
)

func (s *session[T]) Collect(ctx context.Context) error {
	if err := s.reclaim(plan.Means, plan.SDs, plan.Covariances, plan.Path); err != nil {
		return err
	}
	n, means, sds := s.States, s.memory[plan.Means], s.memory[plan.SDs]
	same, wide := inPlace[T](s.Means)
	if wide && &same[0] == &means[0] && !s.Settings.Covariances {
		return nil
	}
	words := s.streamWords(plan.Means)
	return parallel.Rows(ctx, s.Timeline.Len(), func(first, end int) {
		if wide {
			copy(same[first*n:end*n], means[first*n:])
		}
		for i := 0; i < n && !wide; i++ {
			origin, unit := s.Units.origin(i), s.Units.state(i)
			for k := first*n + i; k < end*n; k += n {
				s.Means[k], s.SDs[k] = origin+unit*get(means, words, k), unit*float64(sds[k])
			}
		}
		for node := first; node < end && s.Settings.Covariances; node++ {
			s.collectCovariance(node)
		}
	})
}

// collectCovariance spreads the parts' covariances over the whole matrix. A state
// that is known exactly, or not at all, is correlated with no other.
func (s *session[T]) collectCovariance(node int) {
	n := s.States
	matrix, sds := s.Covariances[node*n*n:][:n*n], s.SDs[node*n:][:n]
	clear(matrix)
	ordinary := func(i int) bool { return sds[i] > 0 && !math.IsInf(sds[i], 1) }
	for _, part := range s.Parts {
		own := s.memory[plan.Covariances][node*s.CovarianceWords+part.Covariance:]
		for i, row := range part.States {
			matrix[row*n+row] = sds[row] * sds[row]
			for j, col := range part.States[:i] {
				if ordinary(row) && ordinary(col) {
					matrix[row*n+col] = float64(own[j*len(part.States)+i]) * s.Units.state(row) * s.Units.state(col)
					matrix[col*n+row] = matrix[row*n+col]
				}
			}
		}
	}
}

func (s *session[T]) CollectMatrices() error {
	err := s.reclaim(plan.Matrices)
	if _, wide := inPlace[T](*s.Matrices); !wide {
		*s.Matrices = widened(s.memory[plan.Matrices])
	}
	return err
}

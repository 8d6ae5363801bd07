package grid

import (
	"context"
	"errors"
	"math"
	"runtime"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/internal/parallel"
	"github.com/bucy-go/bucy/internal/scan"
)

// chain is a problem on a grid: the path of points that has the least sum of
// its start's cost and its links' values.
type chain struct {
	start []float64
	links []link
}

var errNoPath = errors.New("no path of finite cost")

// search solves a chain block by block, in physical time.
type search struct {
	chain
	ctx    context.Context
	points int
	blocks int
	// before[b] is the least cost of reaching each point at the start of block
	// b, and after[b] is that of going on from its end.
	before, after [][]float64
	// best holds, for each link and point, the point from which it is reached.
	best []uint8
	path []int
}

// solve returns the optimal point at each node, and the cost.
func (c chain) solve(ctx context.Context, blocks int) (path []int, cost float64, err error) {
	s := &search{chain: c, ctx: ctx, points: len(c.start), blocks: max(1, min(blocks, len(c.links)))}
	if err := s.scanValues(); err != nil {
		return nil, 0, err
	}
	if cost, err = s.recoverByMaps(); err != nil {
		return nil, 0, err
	}
	return s.path, cost, inParallel(s.blocks, func(b int) error { return s.checkByTwoValues(b, cost) })
}

func (s *search) block(b int) (first, end int) {
	return b * len(s.links) / s.blocks, (b + 1) * len(s.links) / s.blocks
}

// scanValues reduces each block to its conditional value function, and scans
// them from both ends.
func (s *search) scanValues() error {
	n, size := s.points, s.points*s.points
	for range s.blocks {
		s.before, s.after = append(s.before, slices.Clone(s.start)), append(s.after, make([]float64, n))
	}
	if s.blocks == 1 {
		return nil
	}
	prefixes := make([]float64, s.blocks*size)
	if err := inParallel(s.blocks, func(b int) error { return s.reduce(prefixes[b*size:(b+1)*size], b) }); err != nil {
		return err
	}
	suffixes := slices.Clone(prefixes[size:])
	product := func() func(a, b, out []float64) {
		return func(a, b, out []float64) {
			if s.ctx.Err() == nil {
				combine(a, b, out, n)
			}
		}
	}
	scan.Run(prefixes[:len(suffixes)], size, nil, false, false, product)
	scan.Run(suffixes, size, nil, true, false, product)
	for b := range s.blocks - 1 {
		carry(s.before[b+1], s.start, prefixes[b*size:])
		for i := range n {
			s.after[b][i] = slices.Min(suffixes[b*size+i*n:][:n])
		}
	}
	return s.ctx.Err()
}

func (s *search) reduce(element []float64, b int) error {
	n, e := s.points, newEnvelope(s.points)
	first, end := s.block(b)
	fill(element, math.Inf(1))
	for i := range n {
		element[i*n+i] = 0
	}
	for _, l := range s.links[first:end] {
		for row := range slices.Chunk(element, n) {
			e.apply(row, row, l, nil)
		}
		if err := s.ctx.Err(); err != nil {
			return err
		}
	}
	return nil
}

// recoverByMaps is the paper's first way: each block maps its last point to its
// first, and a scan composes the maps.
func (s *search) recoverByMaps() (cost float64, err error) {
	n := s.points
	s.best, s.path = make([]uint8, len(s.links)*n), make([]int, len(s.links)+1)
	maps, values := make([]float64, s.blocks*n), make([][]float64, s.blocks)
	err = inParallel(s.blocks, func(b int) error {
		values[b] = s.expand(b, maps[b*n:(b+1)*n])
		return s.ctx.Err()
	})
	if err != nil {
		return 0, err
	}
	last := floats.MinIdx(values[s.blocks-1])
	if cost = values[s.blocks-1][last]; math.IsInf(cost, 0) || math.IsNaN(cost) {
		return 0, errNoPath
	}
	scan.Run(maps, n, nil, true, false, func() func(a, b, out []float64) { return compose })
	s.path[len(s.links)] = last
	return cost, inParallel(s.blocks, func(b int) error {
		first, end := s.block(b)
		point := last
		if b+1 < s.blocks {
			point = int(maps[(b+1)*n+last])
		}
		for k := end - 1; k >= first; k-- {
			point = int(s.best[k*n+point])
			s.path[k] = point
		}
		return nil
	})
}

// expand returns the values at the block's end, and stores the block's map.
func (s *search) expand(b int, origins []float64) []float64 {
	n, e := s.points, newEnvelope(s.points)
	first, end := s.block(b)
	values := slices.Clone(s.before[b])
	for k := first; k < end; k++ {
		e.apply(values, values, s.links[k], s.best[k*n:(k+1)*n])
	}
	for j := range origins {
		point := j
		for k := end - 1; k >= first; k-- {
			point = int(s.best[k*n+point])
		}
		origins[j] = float64(point)
	}
	return values
}

// checkByTwoValues is the paper's second way: at each node the path minimises
// the sum of the values from both ends. It only checks the first, since among
// paths of equal cost it may pick from a different one at each node.
func (s *search) checkByTwoValues(b int, cost float64) error {
	n, e := s.points, newEnvelope(s.points)
	first, end := s.block(b)
	forward := make([]float64, (end-first+1)*n)
	copy(forward, s.before[b])
	for k, l := range s.links[first:end] {
		e.apply(forward[(k+1)*n:(k+2)*n], forward[k*n:(k+1)*n], l, nil)
	}
	backward := slices.Clone(s.after[b])
	for k := end; k >= first; k-- {
		sums, point := forward[(k-first)*n:][:n], s.path[k]
		// Costs are log-probabilities, so 1 is a scale that has no units.
		rounding := 1e-7 * (1 + math.Abs(sums[point]) + math.Abs(backward[point]))
		floats.Add(sums, backward)
		if gap := max(math.Abs(sums[point]-cost), sums[point]-slices.Min(sums)); !(gap < rounding) {
			return &core.NumericalError{Row: -1, Reason: "the two ways of recovering the path on the grid disagree"}
		}
		if k > first {
			e.apply(backward, backward, s.links[k-1].reversed(), nil)
		}
	}
	return nil
}

// inParallel calls work for each index below count on all cores, and returns
// the error of the lowest index that failed.
func inParallel(count int, work func(i int) error) error {
	workers := min(count, runtime.GOMAXPROCS(0))
	errs := make([]error, workers)
	var group parallel.Group
	for w := range workers {
		group.Go(func() {
			for i := w * count / workers; i < (w+1)*count/workers && errs[w] == nil; i++ {
				errs[w] = work(i)
			}
		})
	}
	group.Wait()
	for _, err := range errs {
		if err != nil {
			return err
		}
	}
	return nil
}

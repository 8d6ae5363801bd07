package nodes

import (
	"context"
	"fmt"
	"math"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/internal/parallel"
)

// Refine returns the timeline with the time before each row cut into equal steps,
// given for each row in steps, which are shared out between any switches. With twice, a row's time has a second node before
// its own, which belongs to the row before.
func (l *Timeline) Refine(steps []int32, rule Rule, twice bool) (*Timeline, error) {
	fine := New(l.System, l.Rows, l.RowStarts, l.Origins)
	fine.Rule = rule
	switches, totals, added := fine.findSwitches(), steps, 0
	if switches != nil {
		totals = switches.totals(steps, l.Rows.Times)
	}
	for series := range l.Series() {
		added += l.Substeps(totals, series)
	}
	if added > MostSubsteps {
		return nil, TooManySubsteps()
	} else if added == 0 && !twice {
		return fine, nil
	}
	extra := map[bool]int32{true: 1}[twice]
	fine.Starts, fine.node = []int{0}, make([]int32, l.Rows.Rows())
	for series := range l.Series() {
		node := int32(fine.Starts[series])
		fine.node[l.RowStarts[series]] = node
		for row := l.RowStarts[series] + 1; row < l.RowStarts[series+1]; row++ {
			node += totals[row] + extra
			fine.node[row] = node
		}
		fine.Starts = append(fine.Starts, int(node)+1)
	}
	count := fine.Starts[l.Series()]
	fine.Times, fine.Lengths, fine.row = make([]float64, count), make([]float64, count), make([]int32, count)
	if fine.Values = make([]float64, count*len(l.System.Measurements)); len(l.Rows.Weights) > 0 {
		fine.Weights = make([]float64, len(fine.Values))
	}
	_ = parallel.Rows(context.Background(), l.Rows.Rows(), func(first, end int) { // which takes no longer than making the tables
		for row, series := first, l.SeriesOf(l.Node(first)); row < end; row++ {
			if row == l.RowStarts[series+1] {
				series++
			}
			if row == l.RowStarts[series] {
				fine.place(fine.Node(row), row, l.Rows.Times[row], 0)
			} else {
				fine.placeSteps(row, steps[row], switches.before(row), twice)
			}
		}
	})
	return fine, nil
}

// placeSteps fills in the nodes after the row before, up to a row's own.
func (l *Timeline) placeSteps(row int, steps int32, switches []float64, twice bool) {
	node, start, end := l.Node(row-1), l.Rows.Times[row-1], l.Rows.Times[row]
	var length float64
	for from, to := range pieces(switches, end-start) {
		count := steps
		if switches != nil {
			count = shareOf(steps, (to-from)/(end-start))
		}
		length = (to - from) / float64(count)
		for k := range count {
			if node++; node < l.Node(row) {
				l.place(node, row-1, min(start+(from+float64(k+1)*length), end), length)
			}
		}
	}
	if twice {
		l.Times[node], length = end, 0
	}
	l.place(l.Node(row), row, end, length)
}

// place gives a node the cells of a row, unless it is a substep of a sampled model.
func (l *Timeline) place(node, row int, time, length float64) {
	l.Times[node], l.Lengths[node], l.row[node] = time, length, int32(row)
	m, observed := len(l.System.Measurements), l.System.Continuous || l.Node(row) == node
	for j := range m {
		value, weight := math.NaN(), 1.0
		if observed {
			value = l.Rows.Values[row*m+j]
		}
		if l.Values[node*m+j] = value; len(l.Weights) == 0 {
			continue
		} else if observed {
			weight = l.Rows.Weights[row*m+j]
		}
		l.Weights[node*m+j] = weight
	}
}

// TooManySubsteps returns the error for a timeline that would pass MostSubsteps.
func TooManySubsteps() error {
	return &core.NumericalError{Row: -1, Reason: fmt.Sprintf(
		"the time between rows needs more than the limit of %d substeps: split the series, or allow longer steps", MostSubsteps)}
}

// Steps returns for each row how many steps of at most longest reach it, or too
// many to be allowed. A longest of 0 is no limit.
func (l *Timeline) Steps(longest float64) []int32 {
	steps := make([]int32, l.Rows.Rows())
	for row := range steps {
		steps[row] = 1
		if row > 0 && longest > 0 {
			// A step that is the limit but for the rounding of the times is not cut.
			count := math.Ceil((l.Rows.Times[row] - l.Rows.Times[row-1]) / longest * (1 - 1e-9))
			steps[row] = int32(max(1, min(count, 2*MostSubsteps)))
		}
	}
	return steps
}

// Substeps returns how many nodes the given steps add to a series.
func (l *Timeline) Substeps(steps []int32, series int) (count int) {
	for row := l.RowStarts[series] + 1; row < l.RowStarts[series+1]; row++ {
		count += int(steps[row]) - 1
	}
	return count
}

// Halved returns the steps with each cut in two that many times.
func Halved(steps []int32, times int) []int32 {
	finer := make([]int32, len(steps))
	for row, count := range steps {
		finer[row] = int32(min(int64(count)<<times, 2*MostSubsteps))
	}
	return finer
}

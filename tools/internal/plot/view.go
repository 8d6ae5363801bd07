package plot

import (
	"math"
	"slices"
)

// bandSDs is the half-width of a 95% band in standard deviations.
const bandSDs = 1.959964

// farthest keeps the length of an axis finite.
const farthest = math.MaxFloat64 / 16

// interval is a range of values. It is empty if low is above high.
type interval struct{ low, high float64 }

func emptyInterval() interval { return interval{math.Inf(1), math.Inf(-1)} }

func (r interval) length() float64 { return r.high - r.low }

func (r *interval) include(x float64) {
	if x < r.low && x > -farthest {
		r.low = x
	}
	if x > r.high && x < farthest {
		r.high = x
	}
}

func rangeOf(rows int, at func(row int) float64) interval {
	r := emptyInterval()
	for row := range rows {
		r.include(at(row))
	}
	return r
}

// padded adds a share of the length at each end, and gives a length to an
// interval that has next to none.
func (r interval) padded(share float64) interval {
	size := max(math.Abs(r.low), math.Abs(r.high))
	switch {
	case r.low > r.high || size < 1e-290:
		return interval{-1, 1}
	case r.length() < 1e-13*size:
		return interval{r.low - size/100, r.high + size/100}
	}
	return r.widened(r.length() * (1 + 2*share))
}

func (r interval) widened(length float64) interval {
	extra := (length - r.length()) / 2
	return interval{r.low - extra, r.high + extra}
}

func (p Panel) lower(row int) float64 {
	edge := p.Mean.at(row) - bandSDs*p.SD.at(row)
	if p.NonNegative && edge < 0 {
		return 0
	}
	return edge
}

func (p Panel) upper(row int) float64 { return p.Mean.at(row) + bandSDs*p.SD.at(row) }

// view returns the range to show. It has all of the estimate, but a few wild
// measurements, or the band where little is known, do not flatten the rest.
func (p Panel) view(rows int) interval {
	var layers []func(int) float64
	if p.Data.Values != nil {
		layers = append(layers, p.Data.at)
	}
	if p.SD.Values != nil {
		layers = append(layers, p.lower, p.upper)
	}
	view := rangeOf(rows, p.Mean.at)
	for _, at := range layers {
		bulk := bulkOf(rows, at)
		view.include(bulk.low)
		view.include(bulk.high)
	}
	near := view.widened(3 * view.length())
	for _, at := range layers {
		for row := range rows {
			if x := at(row); x >= near.low && x <= near.high {
				view.include(x)
			}
		}
	}
	return p.nearData(rows, view).padded(0.05)
}

// nearData cuts a view that the band in a gap has made so tall that the data would be a flat line.
func (p Panel) nearData(rows int, view interval) interval {
	const tallest = 12
	known := rangeOf(rows, p.Mean.at)
	measured := false
	for row := range rows {
		if x := p.Data.at(row); view.contains(x) {
			for _, edge := range [...]float64{x, p.lower(row), p.upper(row)} {
				known.include(edge)
			}
			measured = true
		}
	}
	if limit := known.widened(tallest * known.length()); measured && known.length() > 0 {
		return interval{max(view.low, limit.low), min(view.high, limit.high)}
	}
	return view
}

// bulkOf returns the range of the values without the highest and lowest 2%.
func bulkOf(rows int, at func(row int) float64) interval {
	const enough, few = 4000, 10
	var sample []float64
	for row, stride := 0, rows/enough+1; row < rows; row++ {
		if x := at(row); isFinite(x) {
			sample = append(sample, x)
			row += stride - 1
		}
	}
	if len(sample) == 0 {
		return emptyInterval()
	}
	slices.Sort(sample)
	trim := 0
	if len(sample) >= few {
		trim = 1 + len(sample)/50
	}
	return interval{sample[trim], sample[len(sample)-1-trim]}
}

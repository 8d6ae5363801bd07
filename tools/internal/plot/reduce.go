package plot

import "math"

// point is a position in pixels from the lower left corner of the axes.
type point struct{ x, y float32 }

// shape is a line through points, or the band between points and upper.
type shape struct {
	series        int
	points, upper []point
}

// thinning says how a line is reduced.
type thinning int

const (
	// byColumn keeps the first, lowest, highest and last point in each column
	// of pixels. It needs x to ascend.
	byColumn thinning = iota
	// byDistance drops points within a pixel of the last one kept.
	byDistance
)

// eachRun calls visit for each run of rows of one series that are all usable.
func eachRun(lengths []int, usable func(row int) bool, visit func(series, first, end int)) {
	row := 0
	for series, length := range lengths {
		for end := row + length; row < end; {
			first := row
			for row < end && usable(row) {
				row++
			}
			if row > first {
				visit(series, first, row)
			} else {
				row++
			}
		}
	}
}

func (s *surface) lines(lengths []int, x, y Column, how thinning) []shape {
	var shapes []shape
	usable := func(row int) bool { return isFinite(x.at(row)) && isFinite(y.at(row)) }
	at := func(row int) point { return s.place(x.at(row), y.at(row)) }
	eachRun(lengths, usable, func(series, first, end int) {
		thin := thinByColumn
		if how == byDistance {
			thin = thinByDistance
		}
		shapes = append(shapes, shape{series: series, points: thin(first, end, at)})
	})
	return shapes
}

func thinByColumn(first, end int, at func(row int) point) []point {
	var kept []point
	for row := first; row < end; {
		start := at(row)
		low, high, last, lowFirst := start, start, start, true
		for row++; row < end; row++ {
			p := at(row)
			if int(p.x) != int(start.x) {
				break
			}
			if last = p; p.y < low.y {
				low, lowFirst = p, false
			} else if p.y > high.y {
				high, lowFirst = p, true
			}
		}
		if !lowFirst {
			low, high = high, low
		}
		for _, p := range [...]point{start, low, high, last} {
			if len(kept) == 0 || p != kept[len(kept)-1] {
				kept = append(kept, p)
			}
		}
	}
	return kept
}

func thinByDistance(first, end int, at func(row int) point) []point {
	kept := []point{at(first)}
	for row := first + 1; row < end; row++ {
		p, last := at(row), kept[len(kept)-1]
		if dx, dy := p.x-last.x, p.y-last.y; dx*dx+dy*dy >= 1 || row == end-1 && p != last {
			kept = append(kept, p)
		}
	}
	return kept
}

// bands keeps the lowest and highest edge of the band in each column of pixels.
// An infinite standard deviation fills the axes.
func (s *surface) bands(lengths []int, times Column, panel Panel) []shape {
	var shapes []shape
	usable := func(row int) bool { return isFinite(panel.Mean.at(row)) && !math.IsNaN(panel.SD.at(row)) }
	eachRun(lengths, usable, func(series, first, end int) {
		band := shape{series: series}
		for row := first; row < end; row++ {
			low, high := s.place(times.at(row), panel.lower(row)), s.place(times.at(row), panel.upper(row))
			if n := len(band.points) - 1; n >= 0 && int(band.points[n].x) == int(low.x) {
				if low.y < band.points[n].y {
					band.points[n].y = low.y
				}
				if high.y > band.upper[n].y {
					band.upper[n].y = high.y
				}
			} else {
				band.points, band.upper = append(band.points, low), append(band.upper, high)
			}
		}
		shapes = append(shapes, band)
	})
	return shapes
}

// mask is a set of pixels, for what has too many parts to draw one by one.
type mask struct {
	width, height int
	// steps holds, column by column, the change in cover from the pixel below.
	steps []int32
}

func newMask(width, height int) *mask {
	return &mask{width: width + 1, height: height + 1, steps: make([]int32, (width+1)*(height+2))}
}

// cover adds the pixels of column x between two heights.
func (m *mask) cover(x int, a, b float32) {
	if a > b {
		a, b = b, a
	}
	if x >= 0 && x < m.width {
		column := m.steps[x*(m.height+1):]
		column[min(max(int(a), 0), m.height-1)]++
		column[min(max(int(b), 0), m.height-1)+1]--
	}
}

// coverBetween adds the pixels between the segments a0 a1 and b0 b1, which have
// the same ends in x and may be the same.
func (m *mask) coverBetween(a0, a1, b0, b1 point) {
	if a0.x > a1.x {
		a0, a1, b0, b1 = a1, a0, b1, b0
	}
	low, high := a0.y, b0.y
	for x := int(a0.x); x <= int(a1.x); x++ {
		nextLow, nextHigh := a1.y, b1.y
		if x < int(a1.x) {
			share := (float32(x+1) - a0.x) / (a1.x - a0.x)
			nextLow, nextHigh = a0.y+share*(a1.y-a0.y), b0.y+share*(b1.y-b0.y)
		}
		m.cover(x, min(low, nextLow), max(high, nextHigh))
		low, high = nextLow, nextHigh
	}
}

// eachSpan visits the vertical runs of covered pixels.
func (m *mask) eachSpan(visit func(x, bottom, top int)) {
	for x := range m.width {
		depth, bottom := int32(0), 0
		for y, step := range m.steps[x*(m.height+1):][:m.height+1] {
			if depth == 0 {
				bottom = y
			} else if depth+step == 0 {
				visit(x, bottom, y)
			}
			depth += step
		}
	}
}

package extended

import "slices"

type knot struct {
	time float64
	mean []float64
}

// segment is the rows from first up to end, which lie between two knots.
type segment struct {
	first, end int
	from, to   knot
}

// path joins knots by straight lines, and writes the result at the rows.
type path struct {
	times, means []float64
	last         knot
	// done counts the rows that have a segment, and long holds the segments
	// that are left to all cores.
	done int
	long []segment
}

// extend adds a knot that covers the rows up to end.
func (p *path) extend(to knot, end int) {
	const worthSharing = 128
	if p.done == 0 {
		copy(p.last.mean, to.mean)
	}
	s := segment{p.done, end, p.last, to}
	switch {
	case p.means == nil:
	case end-p.done < worthSharing:
		p.fill(s)
	default:
		s.from.mean, s.to.mean = slices.Clone(s.from.mean), slices.Clone(s.to.mean)
		p.long = append(p.long, s)
	}
	p.done, p.last.time = end, to.time
	copy(p.last.mean, to.mean)
}

func (p *path) finish() { inParallel(len(p.long), func(i int) { p.fill(p.long[i]) }) }

func (p *path) fill(s segment) {
	n, pace := len(s.to.mean), 0.0
	if s.to.time > s.from.time {
		pace = 1 / (s.to.time - s.from.time)
	}
	times, means := p.times[s.first:s.end], p.means[s.first*n:s.end*n]
	for i, to := range s.to.mean {
		slope := (to - s.from.mean[i]) * pace
		for k, t := range times {
			means[k*n+i] = to + slope*(t-s.to.time)
		}
	}
}

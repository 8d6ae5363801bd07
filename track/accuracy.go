package track

import (
	"cmp"
	"math"
	"math/cmplx"
)

// usualAccuracy is the slow error of a phone or a handheld receiver under open sky, in metres.
const usualAccuracy = 4.0

const (
	// heightErrors is a height's slow error over that along one axis: all satellites are above the receiver.
	heightErrors = 2
	// driftTime is that in which the slow error changes by its own size, in seconds, as reflections come and go.
	driftTime = 60
)

// errorShape is the standard deviations of a fix's own error, in the scatter of a usual fix.
type errorShape struct {
	major, minor float64
	// axis is the direction of the major one, of length 1.
	axis complex128
}

var roundError = errorShape{1, 1, 1}

// statedErrors is what a track's receiver says of its fixes. Values that are not positive say nothing.
type statedErrors struct {
	// levels is the accuracies or the dilutions, and usualLevel their median, or 0 if there are none.
	levels     []float64
	usualLevel float64
	// slow is the standard deviation of the slow error along one axis, at the usual level.
	slow     float64
	ellipses []Ellipse
	// usualScatter is the median size of the ellipses, or 0, and widest the largest.
	usualScatter, widest float64
}

func statedErrorsOf(fixes Fixes, first, end int, accuracy float64) statedErrors {
	s := statedErrors{ellipses: fixes.Ellipses}
	usual := usualAccuracy
	if fixes.HDOP != nil && countPositive(fixes.HDOP[first:end]) > 0 {
		s.levels, s.usualLevel = fixes.HDOP, positiveMedian(fixes.HDOP[first:end])
		usual *= s.usualLevel
	}
	if fixes.Accuracy != nil && countPositive(fixes.Accuracy[first:end]) > 0 {
		s.levels, s.usualLevel = fixes.Accuracy, positiveMedian(fixes.Accuracy[first:end])
		usual = s.usualLevel
	}
	s.slow = cmp.Or(accuracy, usual) / math.Sqrt2
	if fixes.Ellipses != nil {
		sizes := make([]float64, end-first)
		for i, e := range fixes.Ellipses[first:end] {
			if e.Major > 0 {
				sizes[i] = e.Major
				s.widest = max(s.widest, e.Major)
			}
		}
		s.usualScatter = positiveMedian(sizes)
	}
	return s
}

// level returns a row's stated error over the usual one.
func (s *statedErrors) level(row int) float64 {
	if s.usualLevel > 0 && s.levels[row] > nothing {
		return s.levels[row] / s.usualLevel
	}
	return 1
}

func (s *statedErrors) describePosition(f *fix) {
	level := s.level(f.row)
	f.slow, f.shape = s.slow*level, errorShape{level, level, 1}
	if s.usualScatter == 0 {
		return
	}
	e := s.ellipses[f.row]
	switch {
	case e.Major > 0:
	case s.usualLevel > 0 && s.levels[f.row] > nothing: // a tag that has GPS too
		e = Ellipse{Major: f.slow}
	default:
		e = Ellipse{Major: s.widest}
	}
	if !(e.Minor > 0) || math.IsNaN(e.Bearing) {
		e.Minor, e.Bearing = e.Major, 90
	}
	f.shape, f.stated = errorShape{e.Major / s.usualScatter, e.Minor / s.usualScatter, 1}, max(e.Major, e.Minor)
	if e.Major != e.Minor {
		f.shape.axis = cmplx.Rect(1, (90-e.Bearing)*math.Pi/180)
	}
}

func (s *statedErrors) describeHeight(f *fix) {
	f.slow, f.shape = heightErrors*s.slow*s.level(f.row), roundError
}

// slowErrorAt returns the slow error of the estimate at fix i, which takes the given
// share from that fix, and the rest from its neighbours, the better ones most.
func (c *channel) slowErrorAt(i int, share float64) float64 {
	const reach = 3
	var sum, weights float64
	for _, f := range c.fixes[max(i-reach, 0):min(i+reach+1, len(c.fixes))] {
		sum, weights = sum+1/f.slow, weights+1/(f.slow*f.slow)
	}
	share = min(share, 1)
	return share*c.fixes[i].slow + (1-share)*sum/weights
}

package grid

import (
	"math"
	"slices"
)

// scales is what a first look at a problem tells.
type scales struct {
	// centre and reach give the narrowest range of states to search.
	centre, reach float64
	// step is the longest time over which the drift is nearly straight.
	step, duration float64
	// q is a typical diffusion, and speed a typical size of the drift.
	q, speed float64
}

// Guide is a rough path, such as a filter's. It only sets the range of the search.
type Guide struct {
	// Path has the state at each row. If it is nil the prior stands in.
	Path []float64
	// Spread is its usual standard deviation, or +Inf.
	Spread float64
}

func (p *problem) survey(guide Guide) (scales, error) {
	times, s := p.series.Times, p.newScalar()
	found := scales{duration: times[len(times)-1] - times[0]}
	rows := sampleRows(len(times))
	var qs []float64
	for _, row := range rows {
		q, err := s.moveTo(row, middleOf(times, row))
		if err != nil {
			return found, err
		}
		qs = append(qs, q)
	}
	found.q = quantile(qs, 0.5)
	path, spread := guide.Path, guide.Spread
	if path == nil {
		path = slices.Repeat(p.system.PriorMean, len(times))
	}
	if math.IsInf(spread, 1) {
		if spread = p.system.PriorCovariance[0]; math.IsInf(spread, 1) {
			spread = 0
		}
		spread = math.Sqrt(spread + found.q*found.duration)
	}
	low, high := slices.Min(path), slices.Max(path)
	found.centre = (low + high) / 2
	if found.reach = max((high-low)/2+4*spread, 1e-9*math.Abs(found.centre)); found.reach == 0 {
		found.reach = 1 // one instant, known exactly or not at all: any grid will do
	}
	found.step, found.speed = s.longestStep(rows, path, found), s.typicalSpeed(rows, path)
	return found, p.ctx.Err()
}

func sampleRows(count int) []int {
	rows := make([]int, min(count, mostPoints))
	for i := range rows {
		rows[i] = i * count / len(rows)
	}
	return rows
}

// middleOf returns the time, counted from the first row, midway to the next row.
func middleOf(times []float64, row int) float64 {
	return times[row] - times[0] + (times[min(row+1, len(times)-1)]-times[row])/2
}

// longestStep looks at the drift's rate both along the path and across the
// range, leaving out the steep margins that no probable path visits.
func (s *scalar) longestStep(rows []int, path []float64, found scales) float64 {
	const turn = 0.25
	var along, across []float64
	for i := range mostPoints {
		row := rows[i*len(rows)/mostPoints]
		if _, err := s.moveTo(row, middleOf(s.series.Times, row)); err != nil {
			continue
		}
		// The golden ratio spreads the states evenly, whatever the time.
		_, share := math.Modf(float64(i) * math.Phi)
		along, across = s.appendRate(along, path[row]), s.appendRate(across, found.centre+found.reach*(2*share-1))
	}
	step := turn / max(quantile(along, 0.9), quantile(across, 0.5))
	if s.settings.MaxStep > 0 {
		step = min(step, s.settings.MaxStep)
	}
	return step
}

func (s *scalar) typicalSpeed(rows []int, path []float64) float64 {
	var speeds []float64
	for _, row := range rows {
		if _, err := s.moveTo(row, middleOf(s.series.Times, row)); err != nil {
			continue
		}
		if f, _, err := s.drift(path[row]); err == nil {
			speeds = append(speeds, math.Abs(f))
		}
	}
	return quantile(speeds, 0.5)
}

func (s *scalar) appendRate(rates []float64, x float64) []float64 {
	f, slope, err := s.drift(x)
	if err != nil {
		return rates
	}
	return append(rates, math.Sqrt(slope*slope+math.Abs(f*s.bend(x))))
}

func quantile(values []float64, share float64) float64 {
	if len(values) == 0 {
		return 0
	}
	slices.Sort(values)
	return values[int(share*float64(len(values)-1))]
}

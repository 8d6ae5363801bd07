package plot

import "math"

const turn = 2 * math.Pi

// curve is a panel with the rows of its estimate, which need not be the figure's.
type curve struct {
	Panel
	times   Column
	lengths []int
}

// curveOf brings an angle into the turn that its data use. The line leaves at one edge and comes back at the other.
func curveOf(f *Figure, p Panel) curve {
	if !p.Angle {
		return curve{p, Column{Values: f.Times}, f.Lengths}
	}
	low := -math.Pi
	if data := rangeOf(len(f.Times), p.Data.at); data.high > math.Pi+turn/8 && data.low > -turn/8 {
		low = 0
	}
	turns := func(x float64) float64 { return math.Floor((x - low) / turn) }
	var times, means, sds, data []float64
	add := func(t, mean, sd float64) { times, means, sds = append(times, t), append(means, mean), append(sds, sd) }
	c, row := curve{Panel: p}, 0
	for _, length := range f.Lengths {
		start, before := len(times), math.NaN()
		for first := row; row < first+length; row++ {
			t, mean, sd := f.Times[row], p.Mean.at(row), p.SD.at(row)
			if isFinite(before) { // the estimate may have been wrapped already
				mean += turn * math.Round((before-mean)/turn)
			}
			if turns(before) != turns(mean) && isFinite(before+mean) {
				edge := low + turn*max(turns(before), turns(mean))
				share := (mean - edge) / (mean - before)
				at, spread := t+share*(f.Times[row-1]-t), sd+share*(p.SD.at(row-1)-sd)
				add(at, min(edge-turn*turns(before), low+turn), spread)
				add(at, math.NaN(), math.NaN())
				add(at, min(edge-turn*turns(mean), low+turn), spread)
			}
			add(t, mean-turn*turns(mean), sd)
			data, before = append(data, p.Data.at(row)-turn*turns(p.Data.at(row))), mean
		}
		c.lengths = append(c.lengths, len(times)-start)
	}
	c.times, c.Mean, c.SD, c.Data = Column{Values: times}, Column{Values: means}, Column{Values: sds}, Column{Values: data}
	return c
}

package track

import (
	"errors"
	"math"
	"math/cmplx"
	"slices"

	"github.com/bucy-go/bucy/core"
)

func newResult(fixes Fixes) *Result {
	r := &Result{Tracks: make([]Report, len(fixes.Lengths))}
	columns := []*[]float64{&r.Lat, &r.Lon, &r.Speed, &r.NorthSD, &r.EastSD, &r.SpeedSD, &r.Weight}
	if slices.ContainsFunc(fixes.Height, func(h float64) bool { return !math.IsNaN(h) }) {
		columns = append(columns, &r.Height, &r.HeightSD, &r.HeightWeight)
	}
	for _, column := range columns {
		*column = slices.Repeat([]float64{math.NaN()}, len(fixes.Times))
	}
	return r
}

// collect turns the estimate of some channels into the columns of the result.
func (r *Result) collect(channels []*channel, times []float64, estimate *core.BatchEstimate) {
	r.Summary = estimate.Estimate.Summary
	// Its warnings are about rows and a model that the user has never seen.
	r.Summary.Warnings = nil
	at, series := 0, 0
	for _, c := range channels {
		report := &r.Tracks[c.series]
		for _, err := range estimate.Errors[series:][:c.parts()] {
			if err != nil && (report.Err == nil || errors.Is(report.Err, core.ErrNotConverged)) {
				report.Err = err
			}
		}
		part := channelEstimate{c, &estimate.Estimate, at - c.first, c.end - c.first}
		slow := part.slowErrors(times)
		if c.noise.SlowError = positiveMedian(slow); c.axes() == 2 {
			report.Position = c.noise
			r.collectPosition(part, slow)
		} else {
			report.Height = &c.noise
			r.collectHeight(part, slow)
		}
		at, series = at+c.parts()*part.length, series+c.parts()
	}
}

// slowErrors returns that of each of the channel's rows. It changes linearly between fixes.
func (e channelEstimate) slowErrors(times []float64) []float64 {
	slow := make([]float64, e.end-e.first)
	row, before := e.first, 0.0
	for i, f := range e.fixes {
		own := e.sdAlong(1, f.row, position) / (e.noise.Scatter * f.shape.major)
		level := e.slowErrorAt(i, own*own)
		for ; row <= f.row || i == len(e.fixes)-1 && row < e.end; row++ {
			if slow[row-e.first] = level; i > 0 && times[row] < f.time {
				slow[row-e.first] += (before - level) * (f.time - times[row]) / (f.time - e.fixes[i-1].time)
			}
		}
		before = level
	}
	return slow
}

func (r *Result) collectPosition(e channelEstimate, slow []float64) {
	last := 0
	for row := e.first; row < e.end; row++ {
		if last+1 < len(e.fixes) && e.fixes[last+1].row == row {
			last++
		}
		touch, slow := e.contacts[last], slow[row-e.first]
		r.Lat[row], r.Lon[row] = touch.Locate(e.mean(row, position))
		r.EastSD[row], r.NorthSD[row] = math.Hypot(e.sdAlong(touch.Heading, row, position), slow), math.Hypot(e.sdAlong(1i*touch.Heading, row, position), slow)
		if v := e.mean(row, velocity); e.moves() {
			r.Speed[row], r.SpeedSD[row] = cmplx.Abs(v), math.Hypot(e.sdAlong(v, row, velocity), slow/driftTime)
		}
		if e.fixes[last].row == row {
			r.Weight[row] = e.weight(row)
		}
	}
}

func (r *Result) collectHeight(e channelEstimate, slow []float64) {
	for row := e.first; row < e.end; row++ {
		r.Height[row], r.HeightSD[row] = real(e.mean(row, position)), math.Hypot(e.sdAlong(1, row, position), slow[row-e.first])
	}
	for _, f := range e.fixes {
		r.HeightWeight[f.row] = e.weight(f.row)
	}
}

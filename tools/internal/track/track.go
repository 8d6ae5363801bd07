// Package track smooths latitudes, longitudes and heights with no model from
// the user.
//
// Each track is screened for stale fixes and gross outliers, and rolled out on
// a plane. Its noise levels are fitted to what is left, and a robust smoother
// discounts the lesser outliers. The height goes through the same steps apart.
package track

import (
	"context"
	"errors"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/models"
	"github.com/bucy-go/bucy/smoothers"
)

// degreesOfFreedom is that of the Student-t noise on the screened fixes.
const degreesOfFreedom = 8

// Fixes is one or more tracks, end to end. NaN marks what a row lacks.
type Fixes struct {
	// Times is in seconds, and never decreases within a track.
	Times []float64
	// Lat and Lon are in degrees. Height is in metres, and may be nil.
	Lat, Lon, Height []float64
	// Lengths has the rows of each track.
	Lengths []int
}

// Result has an entry in each column for each row. All but Lat and Lon are in
// metres and seconds, and NaN marks what cannot be known.
type Result struct {
	Lat, Lon, Speed, NorthSD, EastSD, SpeedSD []float64
	// Weight is near 1 for a fix that was believed, and 0 for one that was left out.
	Weight []float64
	// The height's columns are nil if there were no heights.
	Height, HeightSD, HeightWeight []float64
	// Tracks has an entry per track.
	Tracks []Report
	// Summary is that of the final smoothing.
	Summary core.Summary
}

// Report is what became of one track.
type Report struct {
	Position Noise  `json:"position"`
	Height   *Noise `json:"height,omitempty"`
	// Stale and Outliers count the positions that were left out.
	Stale    int `json:"stale"`
	Outliers int `json:"outliers"`
	// Err says why the track has no result, unless it is core.ErrNotConverged.
	// Its rows count from the start of the track.
	Err error `json:"-"`
}

// Smooth estimates every row of every track on the named device. It fails only
// for reasons that are not those of one track.
func Smooth(ctx context.Context, fixes Fixes, device string) (result *Result, err error) {
	model, err := models.Parse("track", []byte(axisModel))
	if err != nil {
		return nil, err
	}
	s, err := smoothers.New(model, &smoothers.Options{Device: device, Robust: degreesOfFreedom})
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, s.Close()) }()

	result = newResult(fixes)
	channels := result.screen(fixes)
	if len(channels) == 0 {
		return result, nil
	}
	if err := fitNoise(ctx, model, channels); err != nil {
		return nil, err
	}
	var batch core.Batch
	for _, c := range channels {
		c.addTo(&batch, fixes.Times)
	}
	var estimate core.BatchEstimate
	if err := s.SmoothBatch(ctx, &estimate, batch); err != nil && !errors.Is(err, smoothers.ErrSomeSeries) && !errors.Is(err, core.ErrNotConverged) {
		return nil, err
	}
	result.collect(channels, &estimate)
	return result, nil
}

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

// screen returns the channels of all tracks that have a position.
func (r *Result) screen(fixes Fixes) (channels []*channel) {
	first := 0
	for series, length := range fixes.Lengths {
		position := &channel{series: series, first: first, end: first + length}
		height := *position
		first += length
		stale := r.screenPosition(position, fixes)
		if position.fixes == nil {
			r.Tracks[series].Err = &core.DataError{Row: -1, Reason: "no row has both a latitude and a longitude"}
			continue
		}
		channels = append(channels, position)
		if r.Height != nil {
			r.screenHeight(&height, fixes, stale)
		}
		if height.fixes != nil {
			channels = append(channels, &height)
		}
	}
	return channels
}

// screenPosition fills the channel, and returns which of its rows are stale.
func (r *Result) screenPosition(c *channel, fixes Fixes) (stale []bool) {
	all := make([]fix, 0, c.end-c.first)
	stale = make([]bool, c.end-c.first)
	for row := c.first; row < c.end; row++ {
		if !math.IsNaN(fixes.Lat[row] + fixes.Lon[row]) {
			p := placeAt(fixes.Lat[row], fixes.Lon[row])
			all = append(all, fix{row: row, time: fixes.Times[row], at: p.centred()})
			r.Weight[row], stale[row-c.first] = 0, true
		}
	}
	if len(all) == 0 {
		return nil
	}
	news := withoutStale(all)
	for _, f := range news {
		stale[f.row-c.first] = false
	}
	c.fixes = withoutOutliers(news, positionJump)
	r.Tracks[c.series].Stale, r.Tracks[c.series].Outliers = len(all)-len(news), len(news)-len(c.fixes)
	rows := make([]int, len(c.fixes))
	for i, f := range c.fixes {
		rows[i] = f.row
	}
	c.points, c.contacts = unroll(fixes.Lat, fixes.Lon, rows)
	return stale
}

func (r *Result) screenHeight(c *channel, fixes Fixes, stale []bool) {
	last := math.NaN()
	for row := c.first; row < c.end; row++ {
		height := fixes.Height[row]
		if math.IsNaN(height) {
			continue
		}
		r.HeightWeight[row] = 0
		if height != last || !stale[row-c.first] {
			c.fixes = append(c.fixes, fix{row: row, time: fixes.Times[row], at: r3.Vec{X: height}})
		}
		last = height
	}
	c.fixes = withoutOutliers(c.fixes, heightJump)
	for _, f := range c.fixes {
		c.points = append(c.points, complex(f.at.X, 0))
	}
}

// collect turns the estimates of the axes into the columns of the result.
func (r *Result) collect(channels []*channel, estimate *core.BatchEstimate) {
	r.Summary = estimate.Estimate.Summary
	// Its warnings are about rows and a model that the user has never seen.
	r.Summary.Warnings = nil
	at, series := 0, 0
	for _, c := range channels {
		report := &r.Tracks[c.series]
		for _, err := range estimate.Errors[series:][:c.axes()] {
			if err != nil && (report.Err == nil || errors.Is(report.Err, core.ErrNotConverged)) {
				report.Err = err
			}
		}
		if c.contacts != nil {
			report.Position = c.noise
			r.collectPosition(c, &estimate.Estimate, at)
		} else {
			report.Height = &c.noise
			r.collectHeight(c, &estimate.Estimate, at)
		}
		at += c.axes() * (c.end - c.first)
		series += c.axes()
	}
}

// collectPosition reads the channel's two series from row at of the estimate.
func (r *Result) collectPosition(c *channel, e *core.Estimate, at int) {
	toX, toY := at-c.first, at-c.first+c.end-c.first
	last := 0
	for row := c.first; row < c.end; row++ {
		if last+1 < len(c.fixes) && c.fixes[last+1].row == row {
			last++
		}
		x, y, sdX, sdY := e.Mean(toX+row), e.Mean(toY+row), e.SD(toX+row), e.SD(toY+row)
		touch := c.contacts[last]
		r.Lat[row], r.Lon[row] = touch.locate(complex(x[0], y[0]))
		r.EastSD[row], r.NorthSD[row] = sdAlong(touch.heading, sdX[0], sdY[0]), sdAlong(1i*touch.heading, sdX[0], sdY[0])
		if velocity := complex(x[1], y[1]); c.moves() {
			r.Speed[row], r.SpeedSD[row] = cmplx.Abs(velocity), sdAlong(velocity, sdX[1], sdY[1])
		}
		if c.fixes[last].row == row {
			r.Weight[row] = min(weightOf(e, toX+row), weightOf(e, toY+row))
		}
	}
}

// sdAlong returns the standard deviation in a direction, given those of the axes.
func sdAlong(direction complex128, sdX, sdY float64) float64 {
	if direction == 0 {
		return sdX
	}
	return math.Hypot(real(direction)*sdX, imag(direction)*sdY) / cmplx.Abs(direction)
}

func (r *Result) collectHeight(c *channel, e *core.Estimate, at int) {
	for row := c.first; row < c.end; row++ {
		r.Height[row], r.HeightSD[row] = e.Mean(at + row - c.first)[0], e.SD(at + row - c.first)[0]
	}
	for _, f := range c.fixes {
		r.HeightWeight[f.row] = weightOf(e, at+f.row-c.first)
	}
}

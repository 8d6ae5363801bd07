package track

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/smoothers"
)

// Fixes is one or more tracks, end to end. Each column has an entry for each row, or is nil
// if it is optional. NaN marks what a row lacks: one with only a time gets an estimate there.
type Fixes struct {
	// Times is in seconds, and never decreases within a track.
	Times []float64
	// Lat and Lon are in degrees on WGS 84.
	Lat, Lon []float64
	// Height is optional, and in metres.
	Height []float64
	// Accuracy is optional: each fix's typical distance from the truth as its receiver states
	// it, in metres. HDOP, the horizontal dilution of precision, serves if there is none.
	Accuracy, HDOP []float64
	// Ellipses is optional, and for errors that are independent from fix to fix, as those of Argos are.
	Ellipses []Ellipse
	// Lengths has the rows of each track. Nil means one track.
	Lengths []int
}

// Ellipse is the error of a fix. The zero value means that none is stated.
type Ellipse struct {
	// Major and Minor are the standard deviations along its axes, in metres.
	Major, Minor float64
	// Bearing is that of the major axis, in degrees clockwise from north.
	Bearing float64
}

// Options says how to smooth. The zero value, like nil, gives sound defaults.
type Options struct {
	// Device is as in smoothers.Options.
	Device string
	// Accuracy is the receiver's slow error at a track's usual fix, as a root mean square
	// distance in metres. Zero takes it from the fixes' Accuracy or HDOP, or else a few metres.
	Accuracy float64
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
	Position Noise `json:"position"`
	// Height is nil for a track without heights.
	Height *Noise `json:"height,omitempty"`
	// Stale and Outliers count the positions that were left out.
	Stale    int `json:"stale"`
	Outliers int `json:"outliers"`
	// Err says why the track has no result, unless it is core.ErrNotConverged.
	// Its rows count from the start of the track.
	Err error `json:"-"`
}

// Noise is how a track, or its height, was modelled.
type Noise struct {
	// Scatter is the standard deviation of a usual fix along one axis, and SlowError that
	// of the error which it shares with its neighbours. Both are in metres.
	Scatter   float64 `json:"scatter"`
	SlowError float64 `json:"slow_error"`
	// Agility is the standard deviation of the change of velocity in a second, in m/s.
	Agility float64 `json:"agility"`
	// Wander is the standard deviation of the moves in a second that no velocity explains, in metres.
	Wander float64 `json:"wander"`
	// Memory is the time in which a velocity is forgotten by a factor of e, in seconds.
	Memory float64 `json:"memory"`
	// Fitted is false if the track had too few fixes for a fit of its own.
	Fitted bool `json:"fitted"`
}

// Smooth estimates every row of every track. If some tracks fail, the error wraps
// smoothers.ErrSomeSeries, and the result has the others and each one's reason.
func Smooth(ctx context.Context, fixes Fixes, options *Options) (*Result, error) {
	if options == nil {
		options = new(Options)
	}
	if fixes.Lengths == nil {
		fixes.Lengths = []int{len(fixes.Times)}
	}
	if err := check(fixes, options); err != nil {
		return nil, err
	}
	r := newResult(fixes)
	channels := r.screen(fixes, options.Accuracy)
	for _, tied := range []bool{false, true} {
		alike := slices.DeleteFunc(slices.Clone(channels), func(c *channel) bool { return c.tied != tied })
		if err := r.smooth(ctx, alike, fixes.Times, options.Device); err != nil {
			return nil, err
		}
	}
	for i, report := range r.Tracks {
		if report.Err != nil {
			return r, fmt.Errorf("%w: track %d: %w", smoothers.ErrSomeSeries, i, report.Err)
		}
	}
	return r, nil
}

// degreesOfFreedom is that of the Student-t noise on the screened fixes.
const degreesOfFreedom = 8

// smooth fits channels that have one model, and smooths them in one scan.
func (r *Result) smooth(ctx context.Context, channels []*channel, times []float64, device string) (err error) {
	if len(channels) == 0 {
		return nil
	}
	model, err := motionModel(channels[0].tied)
	if err != nil {
		return err
	}
	s, err := smoothers.New(model, &smoothers.Options{Device: device, Robust: degreesOfFreedom, Covariances: channels[0].tied})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, s.Close()) }()
	if err := fitNoise(ctx, model, channels); err != nil {
		return err
	}
	var batch core.Batch
	for _, c := range channels {
		c.addTo(&batch, times)
	}
	var estimate core.BatchEstimate
	if err := s.SmoothBatch(ctx, &estimate, batch); err != nil && !errors.Is(err, smoothers.ErrSomeSeries) && !errors.Is(err, core.ErrNotConverged) {
		return err
	}
	r.collect(channels, times, &estimate)
	return nil
}

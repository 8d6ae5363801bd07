package track

import (
	"math"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/internal/earth"
)

// screen returns the channels of all tracks that have a position.
func (r *Result) screen(fixes Fixes, accuracy float64) (channels []*channel) {
	first := 0
	for series, length := range fixes.Lengths {
		position := &channel{series: series, first: first, end: first + length}
		height := *position
		first += length
		stated := statedErrorsOf(fixes, position.first, position.end, accuracy)
		stale := r.screenPosition(position, fixes, stated)
		if position.fixes == nil {
			r.Tracks[series].Err = &core.DataError{Row: -1, Reason: "no row has both a latitude and a longitude"}
			continue
		}
		channels = append(channels, position)
		if r.Height != nil {
			r.screenHeight(&height, fixes, stale, stated)
		}
		if height.fixes != nil {
			channels = append(channels, &height)
		}
	}
	return channels
}

// screenPosition fills the channel, and returns which of its rows are stale.
func (r *Result) screenPosition(c *channel, fixes Fixes, stated statedErrors) (stale []bool) {
	all := make([]fix, 0, c.end-c.first)
	stale = make([]bool, c.end-c.first)
	for row := c.first; row < c.end; row++ {
		if !math.IsNaN(fixes.Lat[row] + fixes.Lon[row]) {
			all = append(all, fix{row: row, time: fixes.Times[row], at: earth.Centred(fixes.Lat[row], fixes.Lon[row])})
			stated.describePosition(&all[len(all)-1])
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
	c.fixes, c.stated = withoutOutliers(news, positionJump), stated.usualScatter
	r.Tracks[c.series].Stale, r.Tracks[c.series].Outliers = len(all)-len(news), len(news)-len(c.fixes)
	rows := make([]int, len(c.fixes))
	for i, f := range c.fixes {
		rows[i] = f.row
	}
	c.points, c.contacts = earth.Unroll(fixes.Lat, fixes.Lon, rows)
	for i := range c.fixes {
		if shape := &c.fixes[i].shape; shape.major != shape.minor {
			shape.axis, c.tied = shape.axis*c.contacts[i].Heading, true
		}
	}
	markPauses(c.fixes)
	return stale
}

func (r *Result) screenHeight(c *channel, fixes Fixes, stale []bool, stated statedErrors) {
	last := math.NaN()
	for row := c.first; row < c.end; row++ {
		height := fixes.Height[row]
		if math.IsNaN(height) {
			continue
		}
		r.HeightWeight[row] = 0
		if height != last || !stale[row-c.first] {
			c.fixes = append(c.fixes, fix{row: row, time: fixes.Times[row], at: r3.Vec{X: height}})
			stated.describeHeight(&c.fixes[len(c.fixes)-1])
		}
		last = height
	}
	c.fixes = withoutOutliers(c.fixes, heightJump)
	for _, f := range c.fixes {
		c.points = append(c.points, complex(f.at.X, 0))
	}
	markPauses(c.fixes)
}

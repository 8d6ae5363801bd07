package plot

import (
	"math"
	"strconv"
	"time"

	gonumplot "gonum.org/v1/plot"

	"github.com/bucy-go/bucy/tools/internal/table"
)

const mostTimeTicks = 7

// roundStep returns the smallest of 1, 2 and 5 times a power of ten that is at least size.
func roundStep(size float64) float64 {
	power := math.Pow(10, math.Floor(math.Log10(size)))
	for _, multiple := range []float64{1, 2, 5} {
		if multiple*power >= size {
			return multiple * power
		}
	}
	return 10 * power
}

// numberTicks marks about so many round values of origin plus the axis.
func numberTicks(span interval, origin float64, about int) []gonumplot.Tick {
	step := roundStep(span.length() / float64(about+2))
	size := max(math.Abs(origin+span.low), math.Abs(origin+span.high))
	power := int(math.Floor(math.Log10(step) + 1e-9))
	format, digits := byte('f'), max(-power, 0)
	if size < 1e-4 || power > 5 {
		format, digits = 'g', int(math.Floor(math.Log10(size)))-power+1
	}
	var ticks []gonumplot.Tick
	first := math.Ceil((origin + span.low) / step)
	for i := range about + 3 {
		value := (first + float64(i)) * step
		if value-origin > span.high {
			break
		}
		// Adding 0 turns -0 into 0.
		ticks = append(ticks, gonumplot.Tick{Value: value - origin, Label: strconv.FormatFloat(value+0, format, digits, 64)})
	}
	return ticks
}

// timeAxis returns the ticks of the time axis, and a label that says what they leave out
// of the first time.
func timeAxis(span interval, first float64, clock *table.Clock, label string) ([]gonumplot.Tick, string) {
	if clock == nil {
		return numberTicks(span, 0, 5), label
	}
	if clock.Dates {
		if ticks, context := dateTicks(span, first, clock); len(ticks) > 0 {
			return ticks, label + context
		}
	}
	if math.Abs(clock.Origin) > 1e6*span.length() {
		return numberTicks(span, 0, 5), label + " − " + clock.Zero()
	}
	return numberTicks(span, clock.Origin, 5), label
}

// calendarStep is a round step in time: some months, or else a duration.
type calendarStep struct {
	months   int
	duration time.Duration
	layout   string
}

const (
	day             = 24 * time.Hour
	secondsPerMonth = 30.44 * 86400
)

func stepFor(seconds float64) calendarStep {
	if seconds <= 0.5 {
		step := roundStep(max(seconds, 1e-9))
		places := int(math.Ceil(-math.Log10(step) - 1e-9))
		return calendarStep{duration: time.Duration(math.Round(step * 1e9)), layout: "15:04:05.000000000"[:9+places]}
	}
	for _, scale := range []struct {
		unit      time.Duration
		multiples []time.Duration
		layout    string
	}{
		{time.Second, []time.Duration{1, 2, 5, 10, 15, 30}, "15:04:05"},
		{time.Minute, []time.Duration{1, 2, 5, 10, 15, 30, 60, 120, 180}, "15:04"},
		{time.Hour, []time.Duration{6, 12}, "Jan 2 15:04"},
		{day, []time.Duration{1, 2, 4, 7, 14}, "Jan 2"},
	} {
		for _, multiple := range scale.multiples {
			if step := multiple * scale.unit; step.Seconds() >= seconds {
				return calendarStep{duration: step, layout: scale.layout}
			}
		}
	}
	for _, months := range []int{1, 2, 3, 6} {
		if float64(months)*secondsPerMonth >= seconds {
			return calendarStep{months: months, layout: "Jan 2006"}
		}
	}
	return calendarStep{months: 12 * int(roundStep(max(seconds/secondsPerMonth/12, 1))), layout: "2006"}
}

// before returns a round instant that is not after t.
func (s calendarStep) before(t time.Time) time.Time {
	if s.months > 0 {
		months := (t.Year()*12 + int(t.Month()) - 1) / s.months * s.months
		return time.Date(0, time.Month(months+1), 1, 0, 0, 0, 0, t.Location())
	}
	midnight := time.Date(t.Year(), t.Month(), t.Day(), 0, 0, 0, 0, t.Location())
	return midnight.Add(t.Sub(midnight).Truncate(s.duration))
}

func secondsBetween(a, b time.Time) float64 {
	return float64(b.Unix()-a.Unix()) + float64(b.Nanosecond()-a.Nanosecond())/1e9
}

func dateTicks(span interval, first float64, clock *table.Clock) (ticks []gonumplot.Tick, context string) {
	start := clock.Instant(span.low)
	seconds := secondsBetween(start, clock.Instant(span.high))
	if seconds <= 0 {
		return nil, ""
	}
	step := stepFor(seconds / mostTimeTicks)
	if step.months == 0 {
		context = clock.Instant(first).Format(" (from 2 Jan 2006)")
	}
	for at := step.before(start); secondsBetween(start, at) <= seconds; at = at.AddDate(0, step.months, 0).Add(step.duration) {
		if at.Before(start) {
			continue
		}
		ticks = append(ticks, gonumplot.Tick{Value: span.low + span.length()*secondsBetween(start, at)/seconds, Label: at.Format(step.layout)})
	}
	return ticks, context
}

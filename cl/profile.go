package cl

import (
	"errors"
	"slices"
	"time"
)

// Profile is where a context's time went, by the device's own clock.
type Profile struct {
	// Transfers includes the host's copies to and from pinned memory.
	Transfers, Kernels time.Duration
	// Busy is the time during which either was under way. It is less than their sum where they overlap.
	Busy time.Duration
}

type interval struct{ start, end time.Time }

type recorder struct {
	events             []*event
	transfers, kernels []interval
}

// Profile starts to time all that is queued. The function returned must be called once.
// It waits for the queue and gives the times.
func (c *Context) Profile() (stop func() (Profile, error)) {
	r := new(recorder)
	c.mu.Lock()
	defer c.mu.Unlock()
	c.recorders = append(c.recorders, r)
	return func() (Profile, error) {
		c.mu.Lock()
		defer c.mu.Unlock()
		errs := []error{c.drain()}
		c.recorders = slices.DeleteFunc(c.recorders, func(other *recorder) bool { return other == r })
		for _, e := range r.events {
			errs = append(errs, r.add(e), e.release())
		}
		r.events = nil
		return Profile{covered(r.transfers), covered(r.kernels), covered(slices.Concat(r.transfers, r.kernels))}, errors.Join(errs...)
	}
}

// add puts a command on the host's clock, by the moment at which both saw it queued.
func (r *recorder) add(e *event) error {
	var clock [3]uint64
	for k, moment := range []uintptr{commandQueued, commandStart, commandEnd} {
		var err error
		if clock[k], err = queryNumber[uint64](api.getProfilingInfo, e.handle, moment); err != nil {
			return err
		}
	}
	ran := interval{e.queued.Add(time.Duration(clock[1] - clock[0])), e.queued.Add(time.Duration(clock[2] - clock[0]))}
	if e.kernel {
		r.kernels = append(r.kernels, ran)
	} else {
		r.transfers = append(r.transfers, ran)
	}
	return nil
}

// covered returns the time that lies in at least one interval.
func covered(intervals []interval) (total time.Duration) {
	slices.SortFunc(intervals, func(a, b interval) int { return a.start.Compare(b.start) })
	var reached time.Time
	for _, i := range intervals {
		if i.start.After(reached) {
			reached = i.start
		}
		if i.end.After(reached) {
			total, reached = total+i.end.Sub(reached), i.end
		}
	}
	return total
}

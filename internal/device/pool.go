package device

import (
	"errors"
	"slices"
	"sync"

	"github.com/bucy-go/bucy/cl"
)

// Pool holds a device's memory to a budget, and keeps buffers that are done with for the next call.
type Pool struct {
	context *cl.Context

	mutex sync.Mutex
	// budget is the bytes to plan for, of which leased are promised, and peak is the most that has been.
	budget, leased, peak int64
	// allocated includes the spares, the oldest of which comes first.
	allocated int64
	spares    []Held
}

// Held is a buffer, with what it is known to hold. A spare that holds something is kept for whoever asks for that.
type Held struct {
	*cl.Buffer
	Contents Contents
}

// Contents identifies some data. The zero value is none in particular.
type Contents struct {
	// Owner is an era in which the table at Address does not change, or 0 if Numbers is a copy of it.
	Owner   uint64
	Address uintptr
	Numbers []int32
}

func (c Contents) known() bool { return c.Owner != 0 || c.Numbers != nil }

func (c Contents) same(other Contents) bool {
	return c.Owner == other.Owner && c.Address == other.Address && slices.Equal(c.Numbers, other.Numbers)
}

// A quarter of the device is left for the display, the driver, and the stages of transfers.
func newPool(context *cl.Context) *Pool {
	return &Pool{context: context, budget: context.Device().GlobalMemory / 4 * 3}
}

// Room returns the bytes that are not leased.
func (p *Pool) Room() int64 {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	return p.budget - p.leased
}

// Lease promises some of the room to a session, unless another has just taken it. Negative bytes give it back.
func (p *Pool) Lease(bytes int64) bool {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	if bytes > 0 && p.leased+bytes > p.budget {
		return false
	}
	p.leased += bytes
	p.peak = max(p.peak, p.leased)
	return true
}

// Shrink follows a failure. If other programs have left less memory than the device has,
// it plans for half of what was asked, and reports that another attempt is worthwhile.
func (p *Pool) Shrink(failure error) bool {
	const outOfMemory, leastBudget = -4, 1 << 20
	p.mutex.Lock()
	defer p.mutex.Unlock()
	if cause, ok := errors.AsType[*cl.Error](failure); !ok || cause.Code != outOfMemory || min(p.budget, p.peak)/2 < leastBudget {
		return false
	}
	p.budget = min(p.budget, p.peak) / 2
	return p.evictDownTo(0) == nil
}

// Take returns a buffer of that size, which has the contents asked for if its own are the same.
func (p *Pool) Take(bytes int, wanted Contents) (Held, error) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	for _, contents := range []Contents{wanted, {}} {
		fits := func(h Held) bool { return h.Bytes() == bytes && h.Contents.same(contents) }
		if k := slices.IndexFunc(p.spares, fits); k >= 0 {
			held := p.spares[k]
			p.spares = slices.Delete(p.spares, k, k+1)
			return held, nil
		}
	}
	// Twice the peak lets two kinds of call take turns.
	if err := p.evictDownTo(min(p.budget, 2*p.peak) - int64(bytes)); err != nil {
		return Held{}, err
	}
	buffer, err := p.context.NewBuffer(bytes)
	if err == nil {
		p.allocated += int64(bytes)
	}
	return Held{Buffer: buffer}, err
}

// Holds reports whether a buffer is known to have some contents.
func (h Held) Holds(contents Contents) bool { return contents.known() && h.Contents.same(contents) }

// Give returns a buffer, which queued kernels may still be using. It ignores nil.
func (p *Pool) Give(h Held) error {
	const mostSpares = 64 // those of a few sessions
	if h.Buffer == nil {
		return nil
	}
	p.mutex.Lock()
	defer p.mutex.Unlock()
	if p.spares = append(p.spares, h); len(p.spares) > mostSpares {
		return p.evictOldest()
	}
	return nil
}

func (p *Pool) evictDownTo(bytes int64) (err error) {
	for len(p.spares) > 0 && p.allocated > bytes && err == nil {
		err = p.evictOldest()
	}
	return err
}

func (p *Pool) evictOldest() error {
	oldest := p.spares[0]
	p.spares, p.allocated = slices.Delete(p.spares, 0, 1), p.allocated-int64(oldest.Bytes())
	return oldest.Release()
}

package engine

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/bucy-go/bucy/cl"
	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/internal/plan"
	"github.com/bucy-go/bucy/internal/sde"
)

// The names of devices that are not OpenCL's.
const (
	Automatic = "auto"
	Go        = "go"
	Reference = "reference"
)

// Devices is the engines that some smoothers share. It is safe for concurrent use.
type Devices struct {
	// Host is the Go engine, and Named the device that was asked for, if any.
	Host, Named *Engine
	// list is set under "auto".
	list func() ([]*cl.Device, error)
	bits int

	mutex   sync.Mutex
	users   int
	spent   float64
	opening time.Duration
	search  *search
}

// NewDevices returns the Go engine alone.
func NewDevices() *Devices { return &Devices{Host: NewGo(), users: 1} }

// OpenDevices returns the engines for a device's name.
func OpenDevices(name string, bits int) (*Devices, error) {
	d := NewDevices()
	if d.bits = bits; name == Automatic {
		d.list = cl.Devices
	}
	if name == Automatic || name == Go || name == Reference {
		return d, nil
	}
	began := time.Now()
	device, err := cl.Find(name)
	if err != nil {
		return nil, &core.OptionError{Option: "Device", Reason: err.Error()}
	}
	if bits == 64 && !device.Float64 {
		return nil, &core.OptionError{Option: "Precision", Reason: fmt.Sprintf("%s has no float64: ask for 32", device)}
	}
	d.Named, err = NewOpenCL(device, d.Host)
	d.opening = time.Since(began)
	return d, err
}

// Share adds a user, who must call Release.
func (d *Devices) Share() *Devices {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	d.users++
	return d
}

// Release frees the devices once their last user has left.
func (d *Devices) Release() error {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	switch d.users--; {
	case d.users == 0 && d.Named != nil:
		return d.Named.Close()
	case d.users == 0 && d.search != nil:
		return d.search.close()
	}
	return nil
}

// TakeOpeningTime returns the time spent loading and measuring devices since it was last called.
func (d *Devices) TakeOpeningTime() time.Duration {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	opening := d.opening
	d.opening = 0
	return opening
}

// For returns where to do a job, and why that is Go if a device was wanted.
func (d *Devices) For(ctx context.Context, system *sde.System, settings plan.Settings, load Load) (*Engine, error) {
	if load.Rows == 0 || d.Named == nil && d.list == nil {
		return d.Host, nil
	}
	job := load.on(system, settings)
	coupled := func(part *plan.Part) bool { return len(part.States) > 2 }
	switch {
	// Pairs for more than two coupled states take a driver far longer to compile than Go takes on a small job.
	case settings.Pairs && job.operations < startUpWork && slices.ContainsFunc(plan.Split(system), coupled):
		return d.Host, nil
	case d.Named != nil && d.Named.Supports(settings.Bits):
		return d.Named, nil
	case d.Named != nil || job.operations < leastDeviceWork || settings.Sequential:
		return d.Host, nil
	}
	d.mutex.Lock()
	defer d.mutex.Unlock()
	if d.spent += job.operations; d.spent < startUpWork {
		return d.Host, nil
	} else if d.search == nil {
		d.search = startSearch(d.Host, d.bits, d.list)
	}
	defer func(began time.Time) { d.opening += time.Since(began) }(time.Now())
	if !d.search.ended(ctx, halfOfGo(job.operations)) {
		return d.Host, nil
	}
	chosen, trouble := d.search.choose(ctx, d.Host, d.bits, job, func(info *cl.Device) bool { return settings.Bits == 32 || info.Float64 })
	return cmp.Or(chosen, d.Host), trouble
}

// Recover follows an engine's failure, and reports whether For now gives something worth another
// attempt: the same device with less of its memory, or under "auto" the next best.
func (d *Devices) Recover(failed *Engine, cause error) bool {
	if failed.device == nil {
		return false
	} else if failed.device.Shrink(cause) {
		return true
	} else if !failed.optional {
		return false
	}
	d.mutex.Lock()
	defer d.mutex.Unlock()
	for _, c := range d.search.candidates {
		if c.engine == failed {
			c.failure = cause
		}
	}
	return true
}

package smoothers

import (
	"cmp"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/bucy-go/bucy/cl"
	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/smoothers/internal/engine"
)

// The devices that are not OpenCL's.
const (
	automatic = "auto"
	goDevice  = "go"
	reference = "reference"
)

// Under "auto", a driver is loaded once the work given to Go, this job's included,
// would have paid for loading it and compiling. That is never more than twice as
// slow as knowing the future. The figures are in the operations of engine.Work.
const (
	startUpWork     = 4e9
	leastDeviceWork = 4e6
)

// devices is the engines that some smoothers share.
type devices struct {
	choice string
	bits   int
	host   *engine.Engine

	mutex   sync.Mutex
	users   int
	openCL  *engine.Engine
	spent   float64
	opening time.Duration
	// unavailable says why "auto" keeps to Go.
	unavailable error
}

func openDevices(options Options) (*devices, error) {
	d := &devices{choice: options.Device, bits: options.Precision, host: engine.NewGo(), users: 1}
	if d.choice == automatic || d.choice == goDevice || d.choice == reference {
		return d, nil
	}
	began := time.Now()
	device, err := cl.Find(d.choice)
	if err != nil {
		return nil, &core.OptionError{Option: "Device", Reason: err.Error()}
	}
	if d.bits == 64 && !device.Float64 {
		return nil, &core.OptionError{Option: "Precision", Reason: fmt.Sprintf("%s has no float64: ask for 32", device)}
	}
	d.openCL, err = engine.NewOpenCL(device)
	d.opening = time.Since(began)
	return d, err
}

func (d *devices) share() *devices {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	d.users++
	return d
}

func (d *devices) release() error {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	if d.users--; d.users > 0 || d.openCL == nil {
		return nil
	}
	return d.openCL.Close()
}

func (d *devices) takeOpeningTime() time.Duration {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	opening := d.opening
	d.opening = 0
	return opening
}

// engineFor returns where to do that much work, and why that is Go if "auto" wanted a device.
func (d *devices) engineFor(f form, work float64) (*engine.Engine, error) {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	if d.choice == automatic {
		if work < leastDeviceWork || f.sequential {
			return d.host, nil
		}
		if d.spent += work; d.spent >= startUpWork && d.openCL == nil && d.unavailable == nil {
			began := time.Now()
			d.openCL, d.unavailable = bestDevice(d.bits)
			d.opening += time.Since(began)
		}
	}
	if d.openCL == nil || d.unavailable != nil || !d.openCL.Supports(f.bits) {
		return d.host, d.unavailable
	}
	return d.openCL, nil
}

// giveUp reports whether a failed device may be left for Go, which then does all later work.
func (d *devices) giveUp(failed *engine.Engine, cause error) bool {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	if d.choice != automatic || failed == d.host {
		return false
	}
	d.unavailable = fmt.Errorf("%s failed: %w", failed.Name(), cause)
	return true
}

// bestDevice prefers a GPU, and takes a CPU only through a driver that has
// vectors: the others are simulators and software renderers, slower than Go.
func bestDevice(bits int) (*engine.Engine, error) {
	all, err := cl.Devices()
	if err != nil {
		return nil, err
	}
	suited := slices.DeleteFunc(slices.Clone(all), func(d *cl.Device) bool {
		return bits == 64 && !d.Float64 || d.CPU && d.VectorWidth32 < 4
	})
	if len(suited) == 0 {
		return nil, fmt.Errorf("no OpenCL device is fast in float%d", bits)
	}
	power := func(d *cl.Device) int {
		if d.CPU {
			return d.ComputeUnits
		}
		return d.ComputeUnits << 16
	}
	return engine.NewOpenCL(slices.MaxFunc(suited, func(a, b *cl.Device) int { return cmp.Compare(power(a), power(b)) }))
}

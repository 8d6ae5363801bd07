package engine

import (
	"cmp"
	"errors"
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

// Under "auto", a driver is loaded once the work given to Go, this job's included,
// would have paid for loading it and compiling. That is never more than twice as
// slow as knowing the future. The figures are in the operations that work counts.
const (
	startUpWork     = 4e9
	leastDeviceWork = 4e6
)

// mostDeviceStates bounds the three elements that a scan holds in private memory, where a driver that runs out may crash.
// In pairs they then take over a megabyte. As many separate states make kernels that take minutes to compile.
const mostDeviceStates = 64

// compileFactor is about how many times longer a driver takes over a model's kernels than over a small one's.
func compileFactor(states int) float64 {
	if states > plan.MostUnrolledStates {
		return float64(states)
	}
	return 1
}

// Devices is the engines that some smoothers share. It is safe for concurrent use.
type Devices struct {
	// Host is the Go engine.
	Host      *Engine
	automatic bool
	bits      int

	mutex   sync.Mutex
	users   int
	openCL  *Engine
	spent   float64
	opening time.Duration
	// unavailable says why "auto" keeps to Go.
	unavailable error
}

// NewDevices returns the Go engine with an OpenCL one, which may be nil. If
// automatic, work goes to the latter only where that pays.
func NewDevices(openCL *Engine, automatic bool, bits int) *Devices {
	return &Devices{Host: NewGo(), openCL: openCL, automatic: automatic, bits: bits, users: 1}
}

// OpenDevices returns the engines for a device's name.
func OpenDevices(name string, bits int) (*Devices, error) {
	d := NewDevices(nil, name == Automatic, bits)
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
	d.openCL, err = NewOpenCL(device)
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

// Release frees the device once its last user has left.
func (d *Devices) Release() error {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	if d.users--; d.users > 0 || d.openCL == nil {
		return nil
	}
	return d.openCL.Close()
}

// TakeOpeningTime returns the time spent loading drivers since it was last called.
func (d *Devices) TakeOpeningTime() time.Duration {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	opening := d.opening
	d.opening = 0
	return opening
}

// For returns where to take that many steps of a model, and why that is Go if a device was wanted.
func (d *Devices) For(system *sde.System, settings plan.Settings, steps int) (*Engine, error) {
	p := &plan.Plan{Settings: settings, Parts: plan.Split(system)}
	cost := float64(steps) * float64(work(p))
	// Pairs for more than two coupled states take a driver far longer to compile than Go takes on a small job.
	if settings.Pairs && cost < startUpWork && slices.ContainsFunc(p.Parts, func(part *plan.Part) bool { return len(part.States) > 2 }) {
		return d.Host, nil
	}
	d.mutex.Lock()
	defer d.mutex.Unlock()
	if large := len(system.States) > mostDeviceStates; large && d.openCL != nil && !d.automatic {
		return d.Host, fmt.Errorf("a model of over %d states is too large for a device's compiler and private memory", mostDeviceStates)
	} else if large {
		return d.Host, nil
	}
	if d.automatic {
		if cost < leastDeviceWork || settings.Sequential {
			return d.Host, nil
		}
		if d.spent += cost; d.spent >= startUpWork*compileFactor(len(system.States)) && d.openCL == nil && d.unavailable == nil {
			began := time.Now()
			d.openCL, d.unavailable = bestDevice(d.bits)
			d.opening += time.Since(began)
		}
		if errors.Is(d.unavailable, errors.ErrUnsupported) { // a build with no OpenCL has nothing to explain
			return d.Host, nil
		}
	}
	if d.openCL == nil || d.unavailable != nil || !d.openCL.Supports(settings.Bits) {
		return d.Host, d.unavailable
	}
	return d.openCL, nil
}

// GiveUp reports whether a failed device may be left for Go, which then does all later work.
func (d *Devices) GiveUp(failed *Engine, cause error) bool {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	if !d.automatic || failed == d.Host {
		return false
	}
	d.unavailable = fmt.Errorf("%s failed: %w", failed.Name(), cause)
	return true
}

// bestDevice prefers a GPU, and takes a CPU only through a driver that has
// vectors: the others are simulators and software renderers, slower than Go.
func bestDevice(bits int) (*Engine, error) {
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
	return NewOpenCL(slices.MaxFunc(suited, func(a, b *cl.Device) int { return cmp.Compare(power(a), power(b)) }))
}

// LargestBuffer returns the bytes in that of the OpenCL device, which must be open.
func (d *Devices) LargestBuffer() int64 {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	return d.openCL.device.Device().MaxAlloc
}

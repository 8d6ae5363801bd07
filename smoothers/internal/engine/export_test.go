package engine

import "github.com/bucy-go/bucy/cl"

// PretendMeasured caches that a device takes that share of the Go engine's time.
func PretendMeasured(info *cl.Device, share float64) {
	paceMemo(info, 64).Store(pace{Operation: share, GoOperation: 1})
}

// Measured reports whether the cache has a device's pace, with a time in each part that must have one.
func Measured(info *cl.Device) bool {
	p, found := paceMemo(info, 64).Load()
	return found && p.Pass > 0 && p.Operation > 0 && p.GoOperation > 0
}

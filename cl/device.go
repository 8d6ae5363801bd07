package cl

import (
	"cmp"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
	"sync"
	"unsafe"
)

// Device describes an OpenCL device. Devices are shared: do not change one.
type Device struct {
	// Index is the device's place in the list from Devices.
	Index int
	// Platform, Vendor, Name and Driver (its version) are as the driver gives them.
	Platform, Vendor, Name, Driver string
	// CPU says that the device is the host's processor; Float64, that it has doubles.
	CPU, Float64 bool
	// SharesMemory says that it works in the host's memory, so that a wrapped slice is not copied.
	SharesMemory bool
	// ComputeUnits counts cores. MaxWorkGroup is the largest one-dimensional work-group.
	ComputeUnits, MaxWorkGroup int
	// VectorWidth64 and VectorWidth32 are the numbers of lanes that suit it.
	VectorWidth64, VectorWidth32 int
	// MaxAlloc (one buffer), GlobalMemory and LocalMemory are in bytes.
	MaxAlloc, GlobalMemory, LocalMemory int64

	platform, id uintptr
	version      string
}

// String returns the names of the platform and the device.
func (d *Device) String() string { return d.Platform + ": " + d.Name }

var listing struct {
	sync.Once
	devices []*Device
	err     error
}

// Devices lists the usable devices of every platform, from OpenCL 1.2 on. The first call loads the
// drivers. If there is no device, the error wraps ErrNoDriver.
func Devices() ([]*Device, error) { return devices(false) }

// Find returns the device with that index, or else the first whose platform's
// or own name contains name, in any letter case.
//
// Mesa hides its llvmpipe device unless RUSTICL_ENABLE names it. If that is
// unset and the drivers are not loaded yet, asking for llvmpipe reveals it.
func Find(name string) (*Device, error) {
	wanted := strings.ToLower(name)
	all, err := devices(strings.Contains(wanted, "llvmpipe"))
	if err != nil {
		return nil, err
	}
	index, notIndex := strconv.Atoi(name)
	if notIndex == nil && index >= 0 && index < len(all) {
		return all[index], nil
	}
	// A small number is a mistaken index, though it may well occur in some name; "4090" is a name.
	byName := wanted != "" && (notIndex != nil || index >= 100)
	names := make([]string, len(all))
	for i, d := range all {
		if byName && strings.Contains(strings.ToLower(d.String()), wanted) {
			return d, nil
		}
		names[i] = fmt.Sprintf("%d (%s)", i, d)
	}
	return nil, fmt.Errorf("%w: %q is not among %s", ErrNoDevice, name, strings.Join(names, ", "))
}

func devices(revealLLVMpipe bool) ([]*Device, error) {
	listing.Do(func() {
		defer guardSignals()()
		const enable = "RUSTICL_ENABLE"
		if _, set := os.LookupEnv(enable); revealLLVMpipe && !set && os.Setenv(enable, "llvmpipe") == nil {
			defer func() { _ = os.Unsetenv(enable) }() // Mesa reads it once, while it is listed
		}
		if listing.devices, listing.err = listDevices(); listing.err != nil {
			listing.err = fmt.Errorf("%w: %w", ErrNoDriver, listing.err)
		}
	})
	return slices.Clone(listing.devices), listing.err
}

// listDevices skips a platform or device that fails, so that one bad driver does not hide the others.
func listDevices() ([]*Device, error) {
	if err := bind(); err != nil {
		return nil, err
	}
	var platforms [64]uintptr
	var count uint32
	err := api.getPlatformIDs.call(uintptr(len(platforms)), uintptr(unsafe.Pointer(&platforms)), uintptr(unsafe.Pointer(&count)))
	if err != nil {
		return nil, err
	}
	var all []*Device
	for _, platform := range platforms[:min(int(count), len(platforms))] {
		for _, id := range deviceIDs(platform) {
			if d, usable := describe(platform, id); usable {
				d.Index = len(all)
				all = append(all, d)
			}
		}
	}
	if len(all) == 0 {
		return nil, fmt.Errorf("none of %d platforms has a usable device", count)
	}
	return all, nil
}

func deviceIDs(platform uintptr) []uintptr {
	var count uint32
	if api.getDeviceIDs.call(platform, deviceTypeAll, 0, 0, uintptr(unsafe.Pointer(&count))) != nil || count == 0 {
		return nil
	}
	ids := make([]uintptr, count)
	if api.getDeviceIDs.call(platform, deviceTypeAll, uintptr(count), uintptr(unsafe.Pointer(&ids[0])), 0) != nil {
		return nil
	}
	return ids
}

func describe(platform, id uintptr) (d *Device, usable bool) {
	info := deviceQueries{id: id}
	name, err := queryText(api.getPlatformInfo, platform, platformName)
	d = &Device{
		Platform:      name,
		Vendor:        info.text(deviceVendor),
		Name:          info.text(deviceName),
		Driver:        info.text(deviceDriverVersion),
		CPU:           info.long(deviceType)&deviceTypeCPU != 0,
		Float64:       slices.Contains(strings.Fields(info.text(deviceExtensions)), "cl_khr_fp64"),
		SharesMemory:  info.count(deviceUnifiedMemory) != 0,
		ComputeUnits:  info.count(deviceComputeUnits),
		MaxWorkGroup:  min(info.firstSize(deviceMaxWorkGroup), info.firstSize(deviceMaxWorkItems)),
		VectorWidth64: info.count(deviceVectorWidthDouble),
		VectorWidth32: info.count(deviceVectorWidthFloat),
		MaxAlloc:      info.long(deviceMaxAlloc),
		GlobalMemory:  info.long(deviceGlobalMemory),
		LocalMemory:   info.long(deviceLocalMemory),
		platform:      platform,
		id:            id,
		version:       info.text(deviceVersion),
	}
	if d.CPU { // Intel's driver prefers 1, as it would like to make the vectors itself
		d.VectorWidth64 = max(d.VectorWidth64, info.count(deviceNativeWidthDouble))
		d.VectorWidth32 = max(d.VectorWidth32, info.count(deviceNativeWidthFloat))
	}
	tooOld := strings.HasPrefix(d.version, "OpenCL 1.0") || strings.HasPrefix(d.version, "OpenCL 1.1")
	usable = !tooOld && info.count(deviceAvailable) != 0 && info.count(deviceCompilerAvailable) != 0
	return d, usable && err == nil && info.err == nil
}

// deviceQueries asks about one device and keeps the first error.
type deviceQueries struct {
	id  uintptr
	err error
}

func (q *deviceQueries) text(property uintptr) string {
	value, err := queryText(api.getDeviceInfo, q.id, property)
	q.err = cmp.Or(q.err, err)
	return value
}

func (q *deviceQueries) count(property uintptr) int {
	value, err := queryNumber[uint32](api.getDeviceInfo, q.id, property)
	q.err = cmp.Or(q.err, err)
	return int(value)
}

func (q *deviceQueries) long(property uintptr) int64 {
	value, err := queryNumber[uint64](api.getDeviceInfo, q.id, property)
	q.err = cmp.Or(q.err, err)
	return int64(value)
}

// firstSize reads a size, or the first of a list with one for each dimension.
func (q *deviceQueries) firstSize(property uintptr) int {
	sizes := make([]uintptr, 16)
	q.err = cmp.Or(q.err, query(api.getDeviceInfo, sizes, q.id, property))
	return int(sizes[0])
}

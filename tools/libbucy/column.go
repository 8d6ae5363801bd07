package main

// #include "bucy.h"
import "C"
import (
	"cmp"
	"runtime"
	"slices"
	"unsafe"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/tools/internal/table"
)

const numberBytes = 8

// arrayOf checks a column, and returns a view of its memory.
func arrayOf(c *C.bucy_column) (table.Array, error) {
	if c == nil {
		return table.Array{}, errNoPlace
	}
	a := table.Array{Name: C.GoString(c.name), Kind: table.Kind(c._type), PerSecond: int64(c.ticks_per_second), IsIndex: c.is_index != 0}
	fault := func(reason string) (table.Array, error) {
		return a, &core.DataError{Row: -1, Column: a.Name, Reason: reason}
	}
	stride, isText := uint64(c.stride), a.Kind == table.Strings
	if !isText {
		stride = cmp.Or(stride, numberBytes)
	}
	const mostBytes = 1 << 47 // which a processor can address
	switch {
	case a.Kind < table.Floats || a.Kind > table.Strings:
		return fault("its type is not a bucy_type")
	case c.data == nil && c.rows > 0:
		return fault("its data is null")
	case stride == 0 || uint64(c.rows) > mostBytes/stride:
		return fault("its stride or its number of rows is not possible")
	case !isText && (stride%numberBytes != 0 || uintptr(c.data)%numberBytes != 0):
		return fault("its numbers do not lie at multiples of 8 bytes")
	case !isText && a.Kind >= table.Timestamps && !slices.Contains([]int64{1, 1e3, 1e6, 1e9}, a.PerSecond):
		return fault("its ticks in a second are not 1, 10^3, 10^6 or 10^9")
	}
	if a.Rows, a.Stride = int(c.rows), int(stride); isText {
		a.Bytes = unsafe.Slice((*byte)(c.data), a.Rows*a.Stride)
		return a, nil
	}
	a.Stride /= numberBytes
	if length := max((a.Rows-1)*a.Stride+1, 0); a.Kind == table.Floats {
		a.Floats = unsafe.Slice((*float64)(c.data), length)
	} else {
		a.Ints = unsafe.Slice((*int64)(c.data), length)
	}
	return a, nil
}

// fill describes an array to C, which may keep its memory until the pinner lets go of it.
func fill(c *C.bucy_column, a *table.Array, pinner *runtime.Pinner) {
	data, stride := unsafe.Pointer(unsafe.SliceData(a.Ints)), numberBytes*a.Stride
	switch a.Kind {
	case table.Floats:
		data = unsafe.Pointer(unsafe.SliceData(a.Floats))
	case table.Strings:
		data, stride = unsafe.Pointer(unsafe.SliceData(a.Bytes)), a.Stride
	}
	if data != nil {
		pinner.Pin(data)
	}
	// The caller's struct may hold any bits, which the collector would follow if it saw them overwritten as pointers.
	clear(unsafe.Slice((*byte)(unsafe.Pointer(c)), unsafe.Sizeof(*c)))
	c.name, c.data, c.rows, c.stride = pinnedText(pinner, a.Name), data, C.size_t(a.Rows), C.size_t(stride)
	c._type, c.ticks_per_second = C.int32_t(a.Kind), C.int64_t(a.PerSecond)
}

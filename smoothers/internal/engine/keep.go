package engine

import (
	"errors"
	"slices"
	"sync/atomic"
	"unsafe"

	"github.com/bucy-go/bucy/cl"
	"github.com/bucy-go/bucy/internal/device"
)

// These let a device keep rows from one session to the next, so that a fit sends only parameters.

// Steady names tables that nothing changes for as long as tasks are given it. The zero value names none.
type Steady struct {
	era    uint64
	tables [][]float64
}

var eras atomic.Uint64

// NewSteady begins an era of its own, since the tables may have changed since any earlier one.
func NewSteady(tables ...[]float64) Steady { return Steady{eras.Add(1), tables} }

func (s Steady) contents(table []byte) device.Contents {
	same := func(steady []float64) bool {
		return len(table) > 0 && len(table) == 8*len(steady) && &bytesOf(steady)[0] == &table[0]
	}
	if !slices.ContainsFunc(s.tables, same) {
		return device.Contents{}
	}
	return device.Contents{Owner: s.era, Address: uintptr(unsafe.Pointer(&table[0]))}
}

// Carrier takes a task's Matrices, in float64, from the session that writes them to those that read them.
// While they all run on one device the host's table is never filled. It serves one session at a time.
type Carrier struct {
	device *device.Device
	held   device.Held
}

// Drop forgets them. It must follow the last session.
func (c *Carrier) Drop() error {
	if c.device == nil {
		return nil
	}
	defer func() { *c = Carrier{} }()
	return c.device.Give(c.held)
}

// unload puts them in the host's table.
func (c *Carrier) unload(table []float64) error {
	if c == nil || c.device == nil {
		return nil
	}
	err := cl.Read(c.held.Buffer, 0, table)
	return errors.Join(err, c.Drop())
}

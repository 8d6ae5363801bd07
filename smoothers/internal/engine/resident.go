package engine

import (
	"errors"
	"slices"

	"github.com/bucy-go/bucy/cl"
	"github.com/bucy-go/bucy/internal/device"
	"github.com/bucy-go/bucy/internal/plan"
)

// resident is one of a session's buffers on a device. Data move only when the other side needs them.
type resident struct {
	device.Held
	// wrapped says that it is the host's own memory.
	wrapped bool
	// current says that the device has all that the host wrote, and newer that it has more.
	current, newer bool
	// fetching says that its words are on their way to the host.
	fetching bool
}

// wraps leaves in the host's memory the rows of a device that shares it, and all that a CPU works on.
func (b *deviceBackend[T]) wraps(id int) bool {
	if id < plan.Streams {
		return b.InPlace && b.window == 0
	}
	return b.InPlace && !b.GPU
}

// resident returns a buffer, which it makes if need be. It moves nothing.
func (b *deviceBackend[T]) resident(id int) (r *resident, err error) {
	s := b.session
	if r = &b.residents[id]; r.Buffer != nil {
		return r, nil
	}
	host := s.memory[id]
	switch r.wrapped = b.wraps(id); {
	case r.wrapped && id < plan.Path:
		r.Buffer, err = cl.WrapInput(b.Context, host)
	case r.wrapped:
		r.Buffer, err = cl.Wrap(b.Context, host)
	case id < plan.Streams && b.window > 0:
		r.Held, err = b.Take(b.window*s.rowWords(id)*s.Bits/8, device.Contents{})
	default:
		steady := s.Steady.contents(bytesOf(host))
		r.Held, err = b.Take(len(host)*s.Bits/8, steady)
		r.current = r.Holds(steady)
	}
	r.current = r.current || r.wrapped || id == reports && !s.joint
	return r, err
}

// whole returns a buffer that is not a stream, with what the host has put in it.
func (b *deviceBackend[T]) whole(id int, written bool) (*cl.Buffer, error) {
	r, err := b.resident(id)
	if err != nil {
		return nil, err
	}
	host := b.session.memory[id]
	given := [][2]int{{0, len(host)}}
	if id == slots {
		given = b.session.givenSlots()
	}
	for k := 0; k < len(given) && !r.current && err == nil; k++ {
		err = cl.Send(r.Buffer, given[k][0], host[given[k][0]:given[k][1]])
	}
	r.current, r.newer = err == nil, r.newer || written
	return r.Buffer, err
}

// table returns a buffer with some whole numbers, which an earlier session may have left there.
func (b *deviceBackend[T]) table(numbers []int32) (*cl.Buffer, error) {
	if b.wraps(slots) {
		buffer, err := cl.WrapInput(b.Context, numbers)
		b.tables = append(b.tables, resident{Held: device.Held{Buffer: buffer}, wrapped: true})
		return buffer, err
	}
	contents := device.Contents{Numbers: numbers}
	held, err := b.Take(4*len(numbers), contents)
	if err == nil && !held.Holds(contents) {
		if err = cl.Send(held.Buffer, 0, numbers); err == nil {
			held.Contents.Numbers = slices.Clone(numbers)
		}
	}
	b.tables = append(b.tables, resident{Held: held})
	return held.Buffer, err
}

// moveRows sends or fetches a stream's share of a piece.
func (b *deviceBackend[T]) moveRows(move func(*cl.Buffer, int, []T) error, stream int, p piece, previous bool) error {
	s, first := b.session, p.firstRow
	if !previous && p.first > 0 {
		first++
	}
	width, offset := s.rowWords(stream), first
	if b.window > 0 {
		offset -= p.firstRow
	}
	return move(b.residents[stream].Buffer, offset*width, s.memory[stream][first*width:p.endRow*width])
}

func (b *deviceBackend[T]) view(ids ...int) error {
	var failure error
	for _, id := range ids {
		if r := &b.residents[id]; r.newer && !r.wrapped && failure == nil {
			failure, r.fetching = cl.Fetch(r.Buffer, 0, b.session.memory[id]), true
		}
	}
	for _, id := range ids {
		r := &b.residents[id]
		r.fetching = r.fetching || r.newer
		failure = errors.Join(failure, r.settle())
		r.newer = r.newer && failure != nil
	}
	return failure
}

// settle waits until nothing more will be written to the host's memory.
func (r *resident) settle() error {
	if !r.fetching {
		return nil
	}
	r.fetching = false
	return r.Sync()
}

func (b *deviceBackend[T]) viewSlot(slot int) error {
	s, r := b.session, &b.residents[slots]
	if r.wrapped || !r.newer {
		return b.view(slots)
	}
	words := s.SlotWords * s.Words()
	return cl.Read(r.Buffer, slot*words, s.memory[slots][slot*words:][:words])
}

func (b *deviceBackend[T]) replace(ids ...int) (failure error) {
	for _, id := range ids {
		r := &b.residents[id]
		if r.wrapped {
			failure = errors.Join(failure, b.release(r))
			continue
		}
		failure = errors.Join(failure, r.settle())
		r.current, r.newer, r.Contents = false, r.newer && id == slots, device.Contents{}
	}
	return failure
}

// release leaves in a wrapped table all that kernels wrote.
func (b *deviceBackend[T]) release(r *resident) error {
	defer func() { *r = resident{} }()
	if !r.wrapped {
		return errors.Join(r.settle(), b.Give(r.Held))
	}
	r.fetching = r.newer
	return errors.Join(r.settle(), r.Release())
}

func (b *deviceBackend[T]) swap() {
	b.residents[plan.Path], b.residents[plan.Means] = b.residents[plan.Means], b.residents[plan.Path]
}

func (b *deviceBackend[T]) close() (failure error) {
	s := b.session
	if r := &b.residents[plan.Matrices]; s.Carrier != nil && r.newer && !r.wrapped {
		s.Carrier.device, s.Carrier.held, *r = b.Device, r.Held, resident{}
	}
	for id := range b.residents {
		if r := &b.residents[id]; id < plan.Streams && r.current && b.window == 0 {
			r.Contents = s.Steady.contents(bytesOf(s.memory[id]))
		}
		failure = errors.Join(failure, b.release(&b.residents[id]))
	}
	for k := range b.tables {
		failure = errors.Join(failure, b.release(&b.tables[k]))
	}
	b.Lease(-b.leased)
	b.leased = 0
	return failure
}

package engine

import (
	"context"
	"errors"
	"fmt"
	"sync"

	"github.com/bucy-go/bucy/cl"
	"github.com/bucy-go/bucy/gen"
	"github.com/bucy-go/bucy/internal/ir"
	"github.com/bucy-go/bucy/internal/plan"
	"github.com/bucy-go/bucy/kernels"
)

// deviceBackend runs kernels on an OpenCL device. A buffer stays there from its
// first use until the host reclaims it.
type deviceBackend[T kernels.Float] struct {
	session *session[T]
	engine  *Engine
	buffers [buffers]*cl.Buffer
	// shuffled holds a stream in the order that the shape for GPUs reads it.
	shuffled                [plan.Streams][]T
	written                 [buffers]bool
	blocks, segments, empty *cl.Buffer
}

// launchWork bounds the operations in one launch, so that a context can end it
// soon and no display's watchdog does. It is for each worker.
const launchWork = 1 << 29

type variant struct {
	lanes       int
	interleaved bool
}

// built is a kernel on a device.
type built struct {
	kernel *cl.Kernel
	scan   *cl.Scan
	// warm is done after the first launch, in which some drivers compile.
	warm sync.Once
}

func (b *deviceBackend[T]) build(k *kernel) (*built, error) {
	defer b.session.building()()
	t := b.session.tuning
	v := variant{t.lanes, t.interleaved}
	if k.Operator {
		v = variant{lanes: 1}
	}
	found, _ := k.built.LoadOrStore(v, sync.OnceValues(func() (result *built, err error) {
		result = new(built)
		source := gen.OpenCL(k.Program, v.lanes, v.interleaved)
		if committed, ok := kernels.Find[T](k.key()); ok && v.interleaved {
			source = committed.OpenCL
		}
		if k.Operator {
			word := map[int]string{32: "float", 64: "double"}[k.Bits]
			result.scan, err = b.engine.device.NewScan(cl.Operator{Source: source, Word: word, Words: k.SlotWords}, b.engine.shape)
		} else {
			result.kernel, err = b.engine.device.Build(source, "bucy")
		}
		return result, err
	}))
	return found.(func() (*built, error))()
}

// run counts the first run of a kernel as building.
func (b *deviceBackend[T]) run(k *built, launch func() error) error {
	k.warm.Do(func() {
		first := launch
		launch = func() error {
			defer b.session.building()()
			return first()
		}
	})
	return launch()
}

func (b *deviceBackend[T]) fits(words int) error {
	if int64(words)*int64(b.session.Bits/8) > b.engine.device.Device().MaxAlloc {
		return ErrTooLarge
	}
	return nil
}

// buffer returns a part of the session's memory on the device.
func (b *deviceBackend[T]) buffer(id int, reads, writes bool) (*cl.Buffer, error) {
	s := b.session
	if id == plan.Elements {
		return s.below.(*deviceBackend[T]).buffer(slots, reads, writes)
	}
	b.written[id] = b.written[id] || writes
	if b.buffers[id] != nil {
		return b.buffers[id], nil
	}
	host := s.memory[id]
	if id < plan.Streams && s.tuning.interleaved {
		words := len(host) / s.nodes * s.longest * s.count
		if err := b.fits(words); err != nil {
			return nil, err
		}
		host = Aligned(b.shuffled[id], words)
		if b.shuffled[id] = host; reads {
			b.shuffle(id, func(plain, shuffled *T) { *shuffled = *plain })
		}
	}
	err := b.fits(len(host))
	if err == nil && id < plan.Path {
		b.buffers[id], err = cl.WrapInput(b.engine.device, host)
	} else if err == nil {
		b.buffers[id], err = cl.Wrap(b.engine.device, host)
	}
	return b.buffers[id], err
}

// shuffle visits each word of a stream in both of its orders.
func (b *deviceBackend[T]) shuffle(stream int, visit func(plain, shuffled *T)) {
	s := b.session
	width := len(s.memory[stream]) / s.nodes
	for block := range s.count {
		plain := s.memory[stream][s.field(block, ir.Start)*width:][:s.field(block, ir.Length)*width]
		for k := range plain {
			visit(&plain[k], &b.shuffled[stream][k*s.count+block])
		}
	}
}

func (b *deviceBackend[T]) tables() (err error) {
	if b.empty != nil {
		return nil
	}
	if b.blocks, err = cl.WrapInput(b.engine.device, b.session.table); err != nil {
		return err
	}
	if b.segments, err = cl.WrapInput(b.engine.device, b.session.layout.segments); err != nil {
		return err
	}
	b.empty, err = b.engine.device.NewBuffer(0)
	return err
}

// scratch returns a buffer of at least that many words.
func (b *deviceBackend[T]) scratch(words int) (*cl.Buffer, error) {
	s, bytes := b.session, words*b.session.Bits/8
	if held := b.buffers[scratch]; held != nil && held.Bytes() >= bytes {
		return held, nil
	}
	if err := errors.Join(b.reclaim(scratch), b.fits(words)); err != nil {
		return nil, err
	}
	if s.tuning.interleaved {
		var err error
		b.buffers[scratch], err = b.engine.device.NewBuffer(bytes)
		return b.buffers[scratch], err
	}
	if held := cap(s.buffers[scratch]); b.fits(held) == nil { // an earlier call may have left more than this device takes
		words = max(words, held)
	}
	s.memory[scratch] = s.own(scratch, words)
	return b.buffer(scratch, false, false)
}

// arguments returns a kernel's buffers, in the order that the printer gives them.
func (b *deviceBackend[T]) arguments(k *kernel, scratchWords int) ([]cl.Arg, error) {
	failure := b.tables()
	args := []cl.Arg{b.blocks}
	add := func(buffer *cl.Buffer, err error) {
		args, failure = append(args, buffer), errors.Join(failure, err)
	}
	add(b.buffer(constants, true, false))
	add(b.buffer(slots, true, true))
	add(b.buffer(reports, true, true))
	add(b.scratch(scratchWords))
	for stream := range plan.Streams {
		if k.Reads[stream] || k.Writes[stream] {
			add(b.buffer(stream, k.Reads[stream], k.Writes[stream]))
		} else {
			add(b.empty, nil)
		}
	}
	return args, failure
}

func (b *deviceBackend[T]) launch(ctx context.Context, k *kernel, count int, backwards bool) error {
	compiled, err := b.build(k)
	if err != nil {
		return err
	}
	s, t := b.session, b.session.tuning
	groups, local, words := (count+t.lanes-1)/t.lanes, min(t.group, compiled.kernel.MaxGroup()), k.Scratch(s.longest)
	items, perLaunch := t.workers, t.workers*max(1, launchWork/(work(s.Plan)*s.longest))
	switch {
	case t.interleaved: // a block for each work-item, and as many of them as have room
		room := b.engine.device.Device().MaxAlloc / 4 / int64(max(1, words)*s.Bits/8)
		local = min(local, int(max(1, room)))
		items = int(max(1, min(int64(items), room)/int64(local))) * local
		perLaunch = items
	case !s.Serial && words*t.lanes*s.Bits/8 <= 4*t.cache:
		// Several for each core, so that a busy core holds up little, unless their scratch would flush the caches.
		items *= 4
	}
	items = min(items, (groups+local-1)/local*local)
	args, err := b.arguments(k, words*t.lanes*items)
	if err != nil {
		return err
	}
	for done := 0; done < groups; done += perLaunch {
		first, end, direction := done, min(done+perLaunch, groups), 0
		if backwards {
			first, end, direction = groups-end, groups-first, 1
		}
		all := append(args, cl.Int(first), cl.Int(end), cl.Int(s.count), cl.Int(s.nodes), cl.Int(words), cl.Int(direction))
		if t.lanes > 1 {
			all[len(args)+2] = cl.Int(count)
		}
		if err := b.run(compiled, func() error { return compiled.kernel.Launch(items, local, all...) }); err != nil {
			return fmt.Errorf("kernel %s: %w", k.Name, err)
		}
		if done+perLaunch < groups {
			if err := errors.Join(b.engine.device.Finish(), ctx.Err()); err != nil {
				return err
			}
		}
	}
	return ctx.Err()
}

func (b *deviceBackend[T]) scan(ctx context.Context, operator *kernel, firstSlot int, reverse bool) error {
	compiled, err := b.build(operator)
	if err != nil {
		return err
	}
	s := b.session
	data, err := b.buffer(slots, true, true)
	if err = errors.Join(err, b.tables()); err != nil {
		return err
	}
	span := cl.Range{First: firstSlot, Count: s.scanned, Reverse: reverse, Serial: s.Serial}
	if s.series > 1 {
		span.Segments = b.segments
	}
	return errors.Join(b.run(compiled, func() error { return compiled.scan.Run(data, span) }), ctx.Err())
}

func (b *deviceBackend[T]) reclaim(ids ...int) error {
	var failure error
	for _, id := range ids {
		if b.buffers[id] == nil {
			continue
		}
		if b.written[id] {
			failure = errors.Join(failure, b.buffers[id].Sync())
			if id < plan.Streams && b.session.tuning.interleaved {
				b.shuffle(id, func(plain, shuffled *T) { *plain = *shuffled })
			}
		}
		failure = errors.Join(failure, b.buffers[id].Release())
		b.buffers[id], b.written[id] = nil, false
	}
	return failure
}

func (b *deviceBackend[T]) swap() {
	b.buffers[plan.Path], b.buffers[plan.Means] = b.buffers[plan.Means], b.buffers[plan.Path]
	b.shuffled[plan.Path], b.shuffled[plan.Means] = b.shuffled[plan.Means], b.shuffled[plan.Path]
	b.written[plan.Path], b.written[plan.Means] = b.written[plan.Means], b.written[plan.Path]
}

func (b *deviceBackend[T]) close() error {
	var failure error
	for _, buffer := range append(b.buffers[:], b.blocks, b.segments, b.empty) {
		failure = errors.Join(failure, buffer.Release())
	}
	return failure
}

package engine

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/bucy-go/bucy/cl"
	"github.com/bucy-go/bucy/internal/device"
	"github.com/bucy-go/bucy/internal/ir"
	"github.com/bucy-go/bucy/internal/plan"
	"github.com/bucy-go/bucy/kernels"
)

// deviceBackend runs kernels on an OpenCL device.
type deviceBackend[T kernels.Float] struct {
	*device.Device
	budget
	session   *session[T]
	residents [buffers]resident
	// tables are those of whole numbers, which include the rest.
	tables           []resident
	blocks, segments *cl.Buffer
	joins            [2]joins
	merger           *merger[T]
	// queued is the operations for each compute unit since the host last waited.
	queued int
}

// settleIn plans the session's memory, once its streams are known.
func (b *deviceBackend[T]) settleIn() (err error) {
	s := b.session
	if b.pieces != nil {
		return nil
	} else if b.budget, err = s.planMemory(); err != nil {
		return err
	}
	if c := s.Carrier; c != nil && c.device == b.Device && b.window == 0 {
		b.residents[plan.Matrices], *c = resident{Held: c.held, current: true, newer: true}, Carrier{}
	}
	b.blocks, err = b.table(s.tableFor(b.budget))
	return err
}

func (b *deviceBackend[T]) build(ctx context.Context, k *kernel) (built, error) {
	defer b.session.building()()
	return b.session.engine.build(k, b.session.tuning).Wait(ctx)
}

// scratch returns a buffer of at least that many words.
func (b *deviceBackend[T]) scratch(words int) (_ *cl.Buffer, err error) {
	s, r := b.session, &b.residents[scratch]
	if r.Buffer != nil && r.Bytes() >= words*s.Bits/8 {
		return r.Buffer, nil
	} else if err := b.release(r); err != nil {
		return nil, err
	}
	if !b.wraps(scratch) {
		r.Held, err = b.Take(words*s.Bits/8, device.Contents{})
		return r.Buffer, err
	}
	if held := cap(s.buffers[scratch]); int64(held*s.Bits/8) <= b.budget.scratch { // an earlier call may have left more than this device takes
		words = max(words, held)
	}
	s.memory[scratch] = s.own(scratch, words)
	_, err = b.resident(scratch)
	return r.Buffer, err
}

// call is a kernel with its buffers, ready to launch on ranges of blocks.
type call struct {
	built
	name string
	args []cl.Arg
	// A launch has at most items work-items, and takes perLaunch sets of lanes.
	items, perLaunch int
	// words is the scratch of a lane, and blockWork its operations.
	words, blockWork int
}

// newCall gives a kernel the buffers that all have, in the printer's order. The first stands in for streams that it does not use.
func (b *deviceBackend[T]) newCall(ctx context.Context, k *kernel, blocks *cl.Buffer, count, rows int) (c call, err error) {
	s, t := b.session, b.session.tuning
	c = call{name: k.Name, words: k.Scratch(s.longest), blockWork: work(s.Plan) * rows}
	if c.built, err = b.build(ctx, k); err != nil {
		return c, err
	}
	owners := b.owners(c, count)
	if c.items, c.perLaunch = owners, owners; owners == 0 {
		return c, errTooLarge
	} else if !t.gpu {
		c.perLaunch = t.workers * max(1, launchWork/c.blockWork)
	}
	c.args = []cl.Arg{blocks}
	add := func(buffer *cl.Buffer, failure error) {
		c.args, err = append(c.args, buffer), errors.Join(err, failure)
	}
	add(b.whole(constants, false))
	add(b.whole(slots, true))
	add(b.whole(reports, true))
	add(b.scratch(c.words * t.lanes * owners))
	for stream := range plan.Streams {
		if used := k.Reads[stream] || k.Writes[stream]; !used {
			add(blocks, nil)
		} else if stream == plan.Elements {
			add(s.below.(*deviceBackend[T]).whole(slots, true))
		} else {
			r, failure := b.resident(stream)
			add(r.Buffer, failure)
		}
	}
	return c, err
}

// owners returns how many work-items, or groups that share their blocks, get scratch memory for a launch.
func (b *deviceBackend[T]) owners(c call, count int) int {
	const scratchPerUnit = 2 << 20 // which a card's cache, or a core's, has some hope of holding
	s, t := b.session, b.session.tuning
	owners, together, bytes := t.workers, 1, max(1, c.words)*t.lanes*s.Bits/8
	if t.gpu { // a block each, so more of them make fewer launches
		owners = max(owners, b.Info.ComputeUnits*min(launchWork/c.blockWork, scratchPerUnit/bytes))
	} else if !s.Serial && bytes <= 4*t.cache {
		owners *= 4 // so that a busy core holds up little, unless their scratch would flush the caches
	}
	if t.gpu && !s.Shared {
		together = max(ir.Interleaved, c.group)
	}
	owners = min(owners, (count+t.lanes-1)/t.lanes)
	return min((owners+together-1)/together, int(b.budget.scratch)/bytes/together) * together
}

// run launches a kernel on a piece, which it may take several launches to cover.
func (b *deviceBackend[T]) run(ctx context.Context, c call, p piece, backwards bool) error {
	s, t := b.session, b.session.tuning
	lowest, highest, rows := p.first/t.lanes, (p.end+t.lanes-1)/t.lanes, s.nodes
	if b.window > 0 {
		rows = p.endRow - p.firstRow
	}
	for done := 0; lowest+done < highest; done += c.perLaunch {
		sets := min(c.perLaunch, highest-lowest-done)
		first, direction, items := lowest+done, 0, min(c.items, (sets+c.group-1)/c.group*c.group)
		if backwards {
			first, direction = highest-done-sets, 1
		}
		if s.Shared {
			items = sets * c.group
		}
		if err := b.pace(ctx, sets*c.blockWork/b.Info.ComputeUnits); err != nil {
			return err
		}
		args := append(c.args, cl.Int(first), cl.Int(first+sets), cl.Int(p.end), cl.Int(rows), cl.Int(c.words), cl.Int(direction))
		if err := c.kernel.Launch(items, c.group, args...); err != nil {
			return fmt.Errorf("kernel %s: %w", c.name, err)
		}
	}
	return nil
}

// pace keeps the host at most about two launches' work ahead of the device, which is all that an interruption then waits for.
func (b *deviceBackend[T]) pace(ctx context.Context, operations int) (err error) {
	if b.queued >= 2*launchWork {
		b.queued, err = 0, b.Finish()
	}
	b.queued += operations
	return errors.Join(err, ctx.Err())
}

// traffic returns the streams to send before each piece of a launch, and those to fetch after it.
func (b *deviceBackend[T]) traffic(k *kernel) (sent, fetched []int) {
	s := b.session
	final := !s.Iterated && s.Sensitivities == plan.NoSensitivities // the host is going to ask for what is written
	for stream := range plan.Elements {
		r := &b.residents[stream]
		if k.Reads[stream] && !r.wrapped && (!r.current || b.window > 0) {
			sent = append(sent, stream)
		}
		if k.Writes[stream] && !r.wrapped && (final || b.window > 0) {
			fetched = append(fetched, stream)
		}
	}
	return sent, fetched
}

func (b *deviceBackend[T]) launch(ctx context.Context, k *kernel, count int, backwards bool) error {
	s := b.session
	if err := b.settleIn(); err != nil {
		return err
	}
	rows := s.longest
	if !slices.Contains(k.Reads, true) {
		rows = rowsPerScanStep
	}
	c, err := b.newCall(ctx, k, b.blocks, count, rows)
	if err != nil {
		return err
	}
	sent, fetched := b.traffic(k)
	pieces := []piece{{end: count}}
	if len(sent)+len(fetched) > 0 {
		pieces = slices.Clone(b.pieces)
	}
	if backwards {
		slices.Reverse(pieces)
	}
	for stream := range plan.Elements {
		r := &b.residents[stream]
		if b.window > 0 && k.Reads[stream] { // what an earlier launch wrote must reach the host before it is sent again
			err = errors.Join(err, r.settle())
		}
		if k.Writes[stream] {
			r.fetching = r.fetching || slices.Contains(fetched, stream)
			r.current, r.newer = true, !slices.Contains(fetched, stream)
		}
	}
	for i := 0; i < len(pieces) && err == nil; i++ {
		err = b.runPiece(ctx, c, pieces[i], sent, fetched, backwards)
	}
	for _, stream := range sent {
		b.residents[stream].current = err == nil
	}
	return errors.Join(err, ctx.Err())
}

func (b *deviceBackend[T]) runPiece(ctx context.Context, c call, p piece, sent, fetched []int, backwards bool) error {
	for _, stream := range sent {
		if err := b.moveRows(cl.Send[T], stream, p, b.window > 0 || backwards); err != nil {
			return err
		}
	}
	if err := b.run(ctx, c, p, backwards); err != nil {
		return err
	}
	for _, stream := range fetched {
		if err := b.moveRows(cl.Fetch[T], stream, p, false); err != nil {
			return err
		}
	}
	return nil
}

func (b *deviceBackend[T]) scan(ctx context.Context, operator *kernel, firstSlot int, reverse bool) error {
	s := b.session
	if !operator.Operator {
		return b.scanByJoins(ctx, operator, firstSlot, reverse)
	}
	compiled, err := b.build(ctx, operator)
	if err != nil {
		return err
	}
	data, err := b.whole(slots, true)
	if err == nil && s.series > 1 && b.segments == nil {
		b.segments, err = b.table(s.layout.segments)
	}
	if err != nil {
		return err
	}
	span := cl.Range{First: firstSlot, Count: s.scanned, Segments: b.segments, Reverse: reverse, Serial: s.Serial}
	return errors.Join(compiled.scan.Run(data, span), ctx.Err())
}

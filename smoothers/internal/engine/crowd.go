package engine

import (
	"cmp"
	"context"
	"slices"
	"sync"

	"github.com/bucy-go/bucy/internal/ir"
	"github.com/bucy-go/bucy/internal/parallel"
	"github.com/bucy-go/bucy/internal/plan"
	"github.com/bucy-go/bucy/kernels"
)

// Crowd lets many short series, each with its own goroutine and its own iteration, share
// their launches. Each is one block. Once all are waiting, those that want one kernel run it together.
type Crowd struct {
	mutex   sync.Mutex
	running int
	waiting []*request
}

// MostCrowdedNodes is where a series has the blocks to fill the lanes by itself, and a block's tape outgrows the caches.
const MostCrowdedNodes = 1 << 12

// NewCrowd returns a crowd of that many members, each of which must Leave.
func NewCrowd(members int) *Crowd { return &Crowd{running: members} }

// Leave says that a member will launch nothing more.
func (c *Crowd) Leave() { c.pause(nil) }

func (t Task) joinsCrowd(p *plan.Plan) bool {
	alone := t.Serial || t.BlockSize > 0 || t.End != nil || p.Follows && p.Opaque // whose calls to the host name its own nodes
	return t.Crowd != nil && !alone && t.Timeline.Series() == 1 && t.Timeline.Len() <= MostCrowdedNodes
}

// request is a launch that a member waits for.
type request struct {
	// Those with the same kernel, which belongs to one engine, and the same constants can share it.
	key struct {
		kernel    *kernel
		constants string
	}
	session Session
	launch  func(together []*request) error
	done    chan error
}

// pause has the last member to stop serve all the requests, its own among them.
func (c *Crowd) pause(r *request) {
	c.mutex.Lock()
	if r != nil {
		c.waiting = append(c.waiting, r)
	}
	var all []*request
	if c.running--; c.running == 0 {
		all, c.waiting, c.running = c.waiting, nil, len(c.waiting)
	}
	c.mutex.Unlock()
	for len(all) > 0 {
		var together []*request
		key := all[0].key
		all = slices.DeleteFunc(all, func(other *request) bool {
			if other.key == key {
				together = append(together, other)
			}
			return other.key == key
		})
		err := together[0].launch(together)
		for _, served := range together {
			served.done <- err
		}
	}
}

// member is the backend of a session in a crowd. Its memory is only ever the host's.
type member[T kernels.Float] struct{ onHost[T] }

func (m member[T]) launch(ctx context.Context, k *kernel, _ int, _ bool) error {
	r := &request{session: m.s, done: make(chan error, 1)}
	r.key.kernel, r.key.constants = k, string(bytesOf(m.s.memory[constants]))
	r.launch = func(together []*request) error {
		sessions := make([]*session[T], len(together))
		for i, other := range together {
			sessions[i] = other.session.(*session[T])
		}
		return launchTogether(ctx, k, sessions)
	}
	m.s.Crowd.pause(r)
	return <-r.done
}

func (member[T]) scan(context.Context, *kernel, int, bool) error { return nil }

// launchTogether copies what a kernel reads of each session into one, and what it writes back.
func launchTogether[T kernels.Float](ctx context.Context, k *kernel, sessions []*session[T]) (err error) {
	slices.SortStableFunc(sessions, func(a, b *session[T]) int { return b.nodes - a.nodes }) // so that lanes end together
	joint := join(sessions)
	defer func() { err = cmp.Or(err, joint.Close()) }()
	reads, writes := []int{slots, reports}, []int{slots, reports}
	for id := range buffers {
		width := len(sessions[0].memory[id]) / sessions[0].nodes
		switch stream := id < plan.Streams; {
		case id == slots || id == reports:
			joint.memory[id] = joint.own(id, len(sessions)*len(sessions[0].memory[id]))
		case stream && (k.Reads[id] || k.Writes[id]):
			joint.memory[id] = joint.own(id, joint.nodes*width)
			if k.Reads[id] {
				reads = append(reads, id)
			}
			if k.Writes[id] {
				writes = append(writes, id)
			}
		}
	}
	if err := joint.exchange(ctx, sessions, reads, func(own, shared []T) { copy(shared, own) }); err != nil {
		return err
	}
	if err := cmp.Or(joint.launch(ctx, k, joint.count, false), joint.view(writes...)); err != nil {
		return err
	}
	sessions[0].built += joint.built
	for _, s := range sessions {
		s.interpreted = s.interpreted || joint.interpreted
	}
	return joint.exchange(ctx, sessions, writes, func(own, shared []T) { copy(own, shared) })
}

// join returns the session that has the only block of each of some others, with its rows and slots after those of the one before.
func join[T kernels.Float](sessions []*session[T]) *session[T] {
	first := sessions[0]
	joint := &session[T]{engine: first.engine, compiled: first.compiled, workspace: newWorkspace[T](), tuning: first.tuning, joint: true}
	l := layout{table: joint.blocks[:0], segments: joint.workspace.segments[:0], count: len(sessions), scanned: len(sessions), series: len(sessions), longest: first.nodes}
	for i, s := range sessions {
		fields := [ir.BlockFields]int32(s.table)
		fields[ir.Start] += int32(l.nodes)
		for f := ir.From; f < ir.BlockFields; f++ {
			fields[f] += int32(i * s.slots())
		}
		l.table, l.segments, l.nodes = append(l.table, fields[:]...), append(l.segments, int32(i)), l.nodes+s.nodes
	}
	joint.lay(l)
	joint.memory[constants] = first.memory[constants]
	return joint
}

// exchange visits some buffers of each session, with their places in the joint one.
func (s *session[T]) exchange(ctx context.Context, sessions []*session[T], ids []int, visit func(own, shared []T)) error {
	const together = 32
	return parallel.Ranges(ctx, len(sessions), together, false, func() (func(int, int), func()) {
		return func(first, end int) {
			for i := first; i < end; i++ {
				for _, id := range ids {
					own := sessions[i].memory[id]
					start := i * len(own)
					if id < plan.Streams {
						start = s.field(i, ir.Start) * (len(own) / sessions[i].nodes)
					}
					visit(own, s.memory[id][start:])
				}
			}
		}, nil
	})
}

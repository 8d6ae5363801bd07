package lower

import "slices"

// A program finishes one expression before it starts the next, which needs few registers but leaves each
// instruction waiting for the one before, and a processor looks only some dozens ahead. So this keeps the
// order, but fills each wait with later instructions, for as long as their values take few registers.

const (
	// issueWidth is about the vector instructions that a processor starts in a cycle.
	issueWidth = 3
	// registersPerAhead leaves most registers to the program's order. A larger share was measured to spill more than it gains.
	registersPerAhead = 4
	// mostCandidates keeps the time to schedule in proportion to the length.
	mostCandidates = 64
)

// latency returns roughly the cycles until an instruction's value is ready.
func latency(op Op) int {
	switch op {
	case Div:
		return 13
	case Sqrt:
		return 20
	case Load, Number:
		return 10
	case And, AndNot, Or, Xor, Shift, Choose, Less, LessEq, Equal, Unequal, Max:
		return 2
	default:
		return 4
	}
}

// removeDead returns how often each value is used, by instructions that are themselves needed.
func (l *lowerer) removeDead() []int32 {
	uses := make([]int32, len(l.Instructions))
	for at := len(l.Instructions) - 1; at > 0; at-- {
		in := &l.Instructions[at]
		if in.Op < Store && uses[at] == 0 {
			*in = Instruction{Op: Nothing}
		}
		for _, arg := range in.Args {
			uses[arg]++
		}
	}
	return uses
}

func isArithmetic(in Instruction) bool { return in.Op > LoadVariable && in.Op < Store }

// schedule reorders each straight stretch that computes, but for widened ones, whose loads and stores overlap.
func (l *lowerer) schedule() {
	uses := l.removeDead()
	moved, reordered := make([]Value, len(l.Instructions)), make([]Instruction, 1, len(l.Instructions))
	place := func(v Value) {
		in := l.Instructions[v]
		for k, arg := range in.Args {
			in.Args[k] = moved[arg]
		}
		moved[v], reordered = Value(len(reordered)), append(reordered, in)
	}
	for from, widened := Value(1), false; int(from) < len(l.Instructions); from = Value(len(reordered)) {
		to := from
		for int(to) < len(l.Instructions) && l.Instructions[to].Op < Begin {
			to++
		}
		if !widened && slices.ContainsFunc(l.Instructions[from:to], isArithmetic) {
			s := scheduler{lowerer: l, graph: l.dependences(from, to), from: from, uses: uses[from:to], place: place}
			s.run()
		}
		for v := Value(len(reordered)); v <= to && int(v) < len(l.Instructions); v++ {
			place(v)
			if in := &l.Instructions[v]; (in.Op == Begin || in.Op == End) && l.Loops[in.Detail].Widened {
				widened = in.Op == Begin
			}
		}
	}
	l.Instructions = reordered
}

// scheduler orders one stretch. Its positions count from the start of that.
type scheduler struct {
	*lowerer
	graph
	from  Value
	place func(Value)
	// uses counts those that are not yet placed.
	uses []int32
	// ready has, in order, the instructions that wait for no other, and due the time when each has its arguments.
	ready []int32
	due   []int
	// now counts instructions issued, or that could have been.
	now int
	// ahead has the values that were placed before their turn, and are still needed.
	ahead []int32
}

func (s *scheduler) at(i int32) *Instruction { return &s.Instructions[s.from+Value(i)] }

func (s *scheduler) run() {
	s.due = make([]int, len(s.waiting))
	for i, waiting := range slices.Clone(s.waiting) {
		if waiting == 0 {
			s.offer(int32(i))
		}
	}
	for len(s.ready) > 0 {
		k := s.choose()
		i := s.ready[k]
		s.ready, s.now = slices.Delete(s.ready, k, k+1), max(s.now, s.due[i])+1
		s.issue(i, s.now+issueWidth*latency(s.at(i).Op))
		s.ahead = slices.DeleteFunc(append(s.ahead, i), func(v int32) bool { return s.uses[v] == 0 || len(s.ready) == 0 || v < s.ready[0] })
	}
}

// offer places at once what takes no time and no register.
func (s *scheduler) offer(i int32) {
	in := s.at(i)
	if _, scattered := s.scattered(in); in.Op <= LoadVariable && !scattered {
		s.issue(i, 0)
		return
	}
	k, _ := slices.BinarySearch(s.ready, i)
	s.ready = slices.Insert(s.ready, k, i)
}

func (s *scheduler) issue(i int32, done int) {
	v := s.from + Value(i)
	s.place(v)
	for _, arg := range s.at(i).Args {
		if arg >= s.from {
			s.uses[arg-s.from]--
		}
	}
	s.each(s.followers[i], func(follower int32) {
		if slices.Contains(s.at(follower).Args[:], v) {
			s.due[follower] = max(s.due[follower], done)
		}
		if s.waiting[follower]--; s.waiting[follower] == 0 {
			s.offer(follower)
		}
	})
}

// choose returns which of the ready instructions can start soonest, and of those the first.
func (s *scheduler) choose() (best int) {
	for k, i := range s.ready[:min(len(s.ready), mostCandidates)] {
		if s.due[s.ready[best]] <= s.now {
			break
		}
		if s.due[i] < s.due[s.ready[best]] && (len(s.ahead) < s.Registers/registersPerAhead || s.needsNoRegister(i)) {
			best = k
		}
	}
	return best
}

// needsNoRegister reports whether an instruction gives no value, or is the last to use one that is ahead.
func (s *scheduler) needsNoRegister(i int32) bool {
	in := s.at(i)
	return in.Op >= Store || slices.ContainsFunc(in.Args[:], func(arg Value) bool {
		return arg >= s.from && s.uses[arg-s.from] == 1 && slices.Contains(s.ahead, int32(arg-s.from))
	})
}

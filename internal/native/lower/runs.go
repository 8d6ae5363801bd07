package lower

import "slices"

// Where each lane has its own address, a word costs a load or a store for each lane. A run of
// neighbouring words costs no more, but for the shuffles that transpose it.

// RunBytes is the size of a run: the part of a vector within which shuffles are cheap.
const RunBytes = 16

// Run is loads that may all be done as soon as the first is due.
type Run struct {
	Address
	// Words has 0 for those that are not wanted.
	Words [len(Instruction{}.Args)]Value
}

// openRun is one that may still gain words.
type openRun struct {
	Run
	// stale has a bit for each word that may have changed since the run began.
	stale uint
}

func (r *Run) wanted() (count int) {
	for _, v := range r.Words {
		if v != 0 {
			count++
		}
	}
	return count
}

// touched returns a bit for each word of a run that may be the one at an address.
func (l *lowerer) touched(r *Run, a Address) uint {
	switch word := a.At.Offset - r.At.Offset; {
	case l.storageOf(r.Source) != l.storageOf(a.Source):
	case r.At.Terms != a.At.Terms:
		return 1<<l.RunWords - 1
	case word >= 0 && word < l.RunWords:
		return 1 << word
	}
	return 0
}

// scattered returns the address of a load or a store, if each lane has its own.
func (l *lowerer) scattered(in *Instruction) (a Address, ok bool) {
	if in.Op != Load && in.Op != Store {
		return a, false
	}
	a = l.Addresses[in.Detail]
	return a, l.Scattered(l.Sources[a.Source].Space)
}

// runAround returns where the run starts that has an address, and which word that is.
func (l *lowerer) runAround(a Address) (start Address, word int) {
	word = a.At.Offset & (l.RunWords - 1)
	a.At.Offset -= word
	return a, word
}

// joinStores puts off each store until the rest of its run is known, unless the word is needed before.
func (l *lowerer) joinStores() {
	var open []Run // whose Words are the positions of stores
	for at := range l.Instructions {
		in := &l.Instructions[at]
		if in.Op >= Begin {
			open = open[:0]
		}
		a, ok := l.scattered(in)
		if !ok {
			continue
		}
		open = slices.DeleteFunc(open, func(r Run) bool {
			touched := l.touched(&r, a)
			for word, store := range r.Words {
				if store != 0 && touched>>word&1 != 0 {
					return true
				}
			}
			return false
		})
		if in.Op != Store {
			continue
		}
		start, word := l.runAround(a)
		k := slices.IndexFunc(open, func(r Run) bool { return r.Address == start })
		if k < 0 {
			k, open = len(open), append(open, Run{Address: start})
		}
		if open[k].Words[word] = Value(at); open[k].wanted() == l.RunWords {
			l.storeTogether(open[k], in)
			open = slices.Delete(open, k, k+1)
		}
	}
}

func (l *lowerer) storeTogether(r Run, last *Instruction) {
	joined := Instruction{Op: Store, Detail: l.Instructions[r.Words[0]].Detail}
	for word, store := range r.Words[:l.RunWords] {
		joined.Args[word], l.Instructions[store] = l.Instructions[store].Args[0], Instruction{Op: Nothing}
	}
	*last = joined
}

// joinLoads finds the Runs.
func (l *lowerer) joinLoads() {
	l.Runs = map[Value]*Run{}
	var open []*openRun
	for at := range l.Instructions {
		in := &l.Instructions[at]
		if in.Op >= Begin {
			open = open[:0]
		}
		switch a, ok := l.scattered(in); {
		case !ok:
		case in.Op == Load:
			open = l.joinLoad(open, Value(at), a)
		default:
			for word := 0; word < l.RunWords && in.Args[word] != 0; word, a.At.Offset = word+1, a.At.Offset+1 {
				for _, r := range open {
					r.stale |= l.touched(&r.Run, a)
				}
			}
		}
	}
	for load, r := range l.Runs {
		// Only a fixed index is known to have the unwanted words inside its source.
		if wanted := r.wanted(); wanted == 1 || wanted < l.RunWords && (!r.At.Fixed() || r.At.Offset < 0) {
			delete(l.Runs, load)
		}
	}
}

func (l *lowerer) joinLoad(open []*openRun, load Value, a Address) []*openRun {
	start, word := l.runAround(a)
	if past := start.At.Offset + l.RunWords - l.Sources[a.Source].Extent; past > 0 && a.At.Fixed() {
		start.At.Offset, word = start.At.Offset-past, word+past
	}
	k := slices.IndexFunc(open, func(r *openRun) bool { return r.Address == start })
	if k < 0 {
		k, open = len(open), append(open, nil)
	}
	if open[k] == nil || open[k].Words[word] != 0 || open[k].stale>>word&1 != 0 {
		open[k] = &openRun{Run: Run{Address: start}}
	}
	open[k].Words[word], l.Runs[load] = load, &open[k].Run
	return open
}

package table

// Texts is a list of strings in two allocations, neither of which the garbage
// collector has to scan.
type Texts struct {
	data []byte
	ends []int
}

// Len returns the number of strings.
func (t *Texts) Len() int { return len(t.ends) }

// At returns string i.
func (t *Texts) At(i int) string { return string(t.bytes(i)) }

// Append adds a string at the end.
func (t *Texts) Append(text string) {
	t.data = append(t.data, text...)
	t.ends = append(t.ends, len(t.data))
}

func (t *Texts) bytes(i int) []byte {
	if i == 0 {
		return t.data[:t.ends[0]]
	}
	return t.data[t.ends[i-1]:t.ends[i]]
}

func (t *Texts) add(text []byte) {
	t.data = append(t.data, text...)
	t.ends = append(t.ends, len(t.data))
}

func (t *Texts) addAll(other *Texts) {
	base, first := len(t.data), len(t.ends)
	t.data = append(t.data, other.data...)
	t.ends = append(t.ends, other.ends...)
	for i := first; i < len(t.ends); i++ {
		t.ends[i] += base
	}
}

func (t *Texts) reset() { t.data, t.ends = t.data[:0], t.ends[:0] }

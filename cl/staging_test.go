package cl

import (
	"slices"
	"testing"
)

// More pieces than there are stages go each way, and both slices change as soon as they may.
func TestPortableSendAndFetchKeepTheirPlacesInTheQueue(t *testing.T) {
	const words, offset = (stages+3)*stageBytes/4 + 5, 7
	c := open(t)
	buffer, err := c.NewBuffer(4 * (offset + words))
	must(t, err)
	stop := c.Profile()
	sent, fetched := make([]int32, words), [2][]int32{make([]int32, words), make([]int32, words)}
	numbers := func(round int) []int32 {
		for k := range sent {
			sent[k] = int32(2*k + round)
		}
		return sent
	}
	for round, dst := range fetched {
		must(t, Send(buffer, offset, numbers(round)))
		must(t, Fetch(buffer, offset, dst))
	}
	must(t, buffer.Sync())
	for round, got := range fetched {
		if !slices.Equal(got, numbers(round)) {
			t.Errorf("round %d came back changed", round)
		}
	}
	if p, err := stop(); err != nil || p.Transfers <= 0 || p.Kernels != 0 || p.Busy != p.Transfers {
		t.Errorf("the profile is %+v, %v", p, err)
	}
	if Send(buffer, offset+1, sent) == nil || Fetch(buffer, -1, sent) == nil {
		t.Error("a range outside the buffer was taken")
	}
}

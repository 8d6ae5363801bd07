package tests

import (
	"flag"
	"fmt"
	"testing"
)

var seeds = flag.String("seeds", "", "a sweep's problems, as FIRST:END")

func seedRange(first, end uint64) (seeds []uint64) {
	for seed := first; seed < end; seed++ {
		seeds = append(seeds, seed)
	}
	return seeds
}

// chooseSeeds returns a sweep's usual seeds, unless the flags ask for all or for others.
func chooseSeeds(t *testing.T, usual, all []uint64) []uint64 {
	switch {
	case *seeds != "":
		var first, end uint64
		if _, err := fmt.Sscanf(*seeds, "%d:%d", &first, &end); err != nil || first >= end {
			t.Fatalf("-seeds %s is no range FIRST:END", *seeds)
		}
		return seedRange(first, end)
	case *full:
		return all
	}
	return usual
}

package cl

import (
	"bytes"
	"os"
	"testing"
)

func TestPortableCache(t *testing.T) {
	t.Setenv("BUCY_CACHE", t.TempDir())
	d := testDevice(t)
	entry := cacheEntryFor(d, addSource)
	if d.isPoCL() {
		if entry != noCache {
			t.Errorf("PoCL's programs are cached twice, in %s", entry)
		}
		return
	}
	// run builds in a new context, and says whether that wrote the entry.
	run := func() bool {
		before, _ := os.Stat(string(entry))
		c, err := d.Open()
		must(t, err)
		must(t, checkAdd(c, 5))
		must(t, c.Close())
		after, err := os.Stat(string(entry))
		must(t, err)
		return before == nil || !os.SameFile(before, after)
	}
	if !run() || run() {
		t.Fatal("the first build must write the entry, and the second use it")
	}
	intact, err := os.ReadFile(string(entry))
	must(t, err)
	flipped := bytes.Clone(intact)
	flipped[len(flipped)/2] ^= 1
	for name, damaged := range map[string][]byte{"empty": nil, "cut": intact[:len(intact)/2], "flipped": flipped} {
		must(t, os.WriteFile(string(entry), damaged, 0o600))
		if !run() || entry.load() == nil {
			t.Errorf("the %s entry was not rebuilt", name)
		}
	}
}

package cl

import (
	"bytes"
	"os"
	"path/filepath"
	"runtime"
	"testing"

	"github.com/bucy-go/bucy/internal/cache"
)

func TestPortableCache(t *testing.T) {
	t.Setenv("BUCY_CACHE", t.TempDir())
	d := testDevice(t)
	entry := cacheEntryFor(d, addSource)
	if d.isPoCL() {
		if entry != cache.None {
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
		if !run() || entry.Load() == nil {
			t.Errorf("the %s entry was not rebuilt", name)
		}
	}
}

func TestDamagedPoCLCacheIsRebuilt(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("PoCL's files are checked only on Linux")
	}
	dir := t.TempDir()
	run := func() { runChild(t, "portable", "TestPortableConcurrentCallers", "POCL_CACHE_DIR="+dir) }
	run()
	for _, pattern := range []string{"*/*/program.bc", "*/*/*/*/*.so"} {
		files, err := filepath.Glob(filepath.Join(dir, pattern))
		if err != nil || len(files) != 1 {
			t.Fatalf("%s matches %v, %v", pattern, files, err)
		}
		intact, err := os.Stat(files[0])
		must(t, err)
		run()
		if kept, err := os.Stat(files[0]); err != nil || !kept.ModTime().Equal(intact.ModTime()) {
			t.Fatalf("an intact %s was replaced", files[0])
		}
		must(t, os.Truncate(files[0], intact.Size()/2))
		run()
	}
}

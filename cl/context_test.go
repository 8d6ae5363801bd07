package cl

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
)

const addSource = "kernel void add(global int *x, int n) { x[get_global_id(0)] += n; }"

// checkAdd has the kernel of addSource change a wrapped slice.
func checkAdd(c *Context, n int32) error {
	k, err := c.Build(addSource, "add")
	if err != nil {
		return err
	}
	x := []int32{0, 1, 2, 3}
	b, err := Wrap(c, x[1:])
	if err != nil {
		return err
	}
	if err := errors.Join(k.Launch(3, 1, b, Int(n)), b.Sync(), b.Release()); err != nil {
		return err
	}
	if !slices.Equal(x, []int32{0, 1 + n, 2 + n, 3 + n}) {
		return fmt.Errorf("adding %d gave %v", n, x)
	}
	return nil
}

func TestPortableTransfers(t *testing.T) {
	c := open(t)
	k, err := c.Build(addSource, "add")
	must(t, err)
	b, err := c.NewBuffer(16)
	must(t, err)
	must(t, Write(b, 0, []int32{1, 2, 0, 0}))
	must(t, Write(b, 2, []int32{3, 4}))
	must(t, k.Launch(4, 0, b, Int(-10)))
	got := make([]int32, 3)
	must(t, Read(b, 1, got))
	if !slices.Equal(got, []int32{-8, -7, -6}) {
		t.Errorf("got %v", got)
	}
	if Read(b, 2, got) == nil || Write(b, -1, got) == nil {
		t.Error("a transfer outside the buffer was accepted")
	}
}

func TestPortableConcurrentCallers(t *testing.T) {
	c := open(t)
	var callers sync.WaitGroup
	for caller := range int32(16) {
		callers.Go(func() {
			for range 10 {
				if err := checkAdd(c, caller); err != nil {
					t.Error(err)
				}
			}
		})
	}
	callers.Wait()
}

func TestPortableBuildErrorCarriesTheLog(t *testing.T) {
	_, err := open(t).Build("kernel void k(global int *x) { x[0] = undeclared_name; }", "k")
	if failure, ok := errors.AsType[*BuildError](err); !ok || !strings.Contains(failure.Log, "undeclared_name") {
		t.Errorf("got %v", err)
	}
}

func TestRepeatedCallsLeaveNoObjects(t *testing.T) {
	c := open(t)
	must(t, checkAdd(c, 1))
	before := LiveObjects()
	for n := range int32(1000) {
		must(t, checkAdd(c, n))
	}
	if after := LiveObjects(); after != before || before < 4 {
		t.Errorf("%d objects became %d", before, after)
	}
}

func TestBadLaunchesAreRefused(t *testing.T) {
	c := open(t)
	k, err := c.Build(addSource, "add")
	must(t, err)
	b, err := c.NewBuffer(64)
	must(t, err)
	released, err := c.NewBuffer(64)
	must(t, err)
	must(t, released.Release())
	other, err := c.device.Open()
	must(t, err)
	defer func() { must(t, other.Close()) }()
	foreign, err := other.NewBuffer(64)
	must(t, err)
	_, misnamed := c.Build(addSource, "subtract")
	_, huge := c.NewBuffer(int(c.device.MaxAlloc) + 1)
	for want, err := range map[string]error{
		"it takes 2":      k.Launch(1, 1, b),
		"negative":        k.Launch(-1, 1, b, Int(0)),
		"do not divide":   k.Launch(3, 2, b, Int(0)),
		"over its limit":  k.Launch(0, k.MaxGroup()+1, b, Int(0)),
		"nil buffer":      k.Launch(1, 1, (*Buffer)(nil), Int(0)),
		"freed":           k.Launch(1, 1, released, Int(0)),
		"another context": k.Launch(1, 1, foreign, Int(0)),
		"argument 0":      k.Launch(1, 1, Int(0), Int(0)),
		"subtract":        misnamed,
		"allows":          huge,
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("want %q in %v", want, err)
		}
	}
}

func TestUseAfterClose(t *testing.T) {
	c := open(t)
	k, err := c.Build(addSource, "add")
	must(t, err)
	b, err := Wrap(c, make([]int32, 1))
	must(t, err)
	must(t, c.Close())
	_, build := c.Build(addSource, "add")
	_, allocate := c.NewBuffer(1)
	for i, err := range []error{build, allocate, c.Finish(), b.Sync(), Read(b, 0, []int32{0}), k.Launch(1, 1, b, Int(0))} {
		if !errors.Is(err, ErrClosed) {
			t.Errorf("call %d: got %v", i, err)
		}
	}
	must(t, b.Release())
}

func BenchmarkWrapLaunchSync(b *testing.B) {
	c := open(b)
	must(b, checkAdd(c, 1))
	for b.Loop() {
		must(b, checkAdd(c, 1))
	}
}

package cl

import (
	"errors"
	"os"
	"strings"
	"testing"
)

const oclgrindDriver = "/usr/lib/oclgrind/liboclgrind-rt-icd.so"

func runOnOclgrind(t *testing.T, pattern string) string {
	t.Helper()
	if _, err := os.Stat(oclgrindDriver); err != nil {
		missing(t, err)
	}
	return runChild(t, "oclgrind", pattern, "OCL_ICD_VENDORS="+oclgrindDriver, "OCLGRIND_DATA_RACES=1")
}

// Every report of Oclgrind's names its kernel in this way.
const oclgrindReport = "\tKernel: "

func TestOnOclgrind(t *testing.T) {
	if output := runOnOclgrind(t, "^TestPortable"); strings.Contains(output, oclgrindReport) {
		t.Fatal(output)
	}
}

func TestOclgrindReportsARace(t *testing.T) {
	if !inChild() {
		if output := runOnOclgrind(t, t.Name()); !strings.Contains(output, oclgrindReport) {
			t.Fatalf("no report in:\n%s", output)
		}
		return
	}
	c := open(t)
	k, err := c.Build("kernel void race(global int *x) { x[0] = get_global_id(0); }", "race")
	must(t, err)
	x, err := c.NewBuffer(4)
	must(t, err)
	must(t, k.Launch(2, 1, x))
}

func TestOnLLVMpipe(t *testing.T) {
	t.Setenv("RUSTICL_ENABLE", "") // restores it after the test
	must(t, os.Unsetenv("RUSTICL_ENABLE"))
	runChild(t, "LLVMpipe", "^TestPortable")
}

func TestNoDriver(t *testing.T) {
	if !inChild() {
		testDevice(t) // only a loader that works here is known to honour the variable
		runChild(t, "none", t.Name(), "OCL_ICD_VENDORS="+t.TempDir())
		return
	}
	if _, err := Devices(); !errors.Is(err, ErrNoDriver) {
		t.Errorf("got %v", err)
	}
}

func TestFind(t *testing.T) {
	d := testDevice(t)
	all, err := Devices()
	must(t, err)
	if all[d.Index] != d || !d.CPU || !d.Float64 || d.ComputeUnits < 1 || d.LocalMemory < promisedLocalMemory {
		t.Errorf("PoCL is described as %#v", d)
	}
	if first, err := Find("0"); err != nil || first != all[0] {
		t.Errorf("device 0 is %v, %v", first, err)
	}
	for _, name := range []string{"", "-1", "99", "no such thing"} {
		if _, err := Find(name); !errors.Is(err, ErrNoDevice) || !strings.Contains(err.Error(), d.Name) {
			t.Errorf("%q: got %v", name, err)
		}
	}
}

func TestShapeCanBeForced(t *testing.T) {
	for _, c := range []struct {
		setting string
		cpu     bool
		want    Shape
	}{{"", true, CPUShape}, {"", false, GPUShape}, {"gpu", true, GPUShape}, {"CPU", false, CPUShape}} {
		t.Setenv("BUCY_SHAPE", c.setting)
		if got := (&Device{CPU: c.cpu}).Shape(); got != c.want {
			t.Errorf("%+v: got %v", c, got)
		}
	}
}

package cl

import (
	"os"
	"os/exec"
	"strings"
	"testing"
)

// deviceVariable names the device under test in a child process. The default is PoCL.
const deviceVariable = "BUCY_TEST_DEVICE"

func inChild() bool { return os.Getenv(deviceVariable) != "" }

// missing skips a test that lacks a driver, except in CI.
func missing(t testing.TB, err error) {
	t.Helper()
	if os.Getenv("CI") == "true" {
		t.Fatal(err)
	}
	t.Skipf("%v (make test installs the drivers)", err)
}

func testDevice(t testing.TB) *Device {
	t.Helper()
	name := "portable"
	if inChild() {
		name = os.Getenv(deviceVariable)
	}
	d, err := Find(name)
	if err != nil {
		missing(t, err)
	}
	return d
}

// open returns a context, and checks at the end of the test that closing it frees everything.
func open(t testing.TB) *Context {
	t.Helper()
	before := LiveObjects()
	c, err := testDevice(t).Open()
	must(t, err)
	t.Cleanup(func() {
		must(t, c.Close())
		if leaked := LiveObjects() - before; leaked != 0 {
			t.Errorf("%d objects outlive their context", leaked)
		}
	})
	return c
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// runChild runs tests in a new process, since drivers read their settings once, and returns its output.
func runChild(t *testing.T, device, pattern string, env ...string) string {
	t.Helper()
	child := exec.Command(os.Args[0], "-test.v", "-test.run", pattern)
	child.Env = append(os.Environ(), deviceVariable+"="+device, "BUCY_CACHE="+t.TempDir())
	child.Env = append(child.Env, env...)
	raw, err := child.CombinedOutput()
	output := string(raw)
	if err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	if !strings.Contains(output, "--- PASS") || strings.Contains(output, "make test installs") {
		t.Skip(output)
	}
	return output
}

//go:build noopencl

package cl

import (
	"errors"
	"strings"
	"testing"
)

func TestBuildWithoutOpenCLSaysSo(t *testing.T) {
	_, listed := Devices()
	_, found := Find("portable")
	for _, err := range []error{listed, found} {
		if !errors.Is(err, ErrNoDriver) || !errors.Is(err, errors.ErrUnsupported) || !strings.Contains(err.Error(), "this build has no OpenCL") {
			t.Errorf("got %v", err)
		}
	}
}

package stagetest

import (
	"os"
	"testing"

	"github.com/bucy-go/bucy/cl"
	"github.com/bucy-go/bucy/internal/sde"
	"github.com/bucy-go/bucy/models"
)

// PoCL returns a copy of that device's description, which a test may change. Only CI must have the device.
func PoCL(t *testing.T) *cl.Device {
	t.Helper()
	found, err := cl.Find("portable")
	if err != nil && os.Getenv("CI") == "" {
		t.Skip(err)
	}
	Check(t, err)
	return new(*found)
}

// Walk returns the built-in random walk, whose kernels are committed.
func Walk(t *testing.T) *sde.System {
	t.Helper()
	model, err := models.Builtin("random-walk")
	Check(t, err)
	return (*sde.Handle)(model).System()
}

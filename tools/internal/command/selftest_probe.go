package command

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/bucy-go/bucy/cl"
	opencl "github.com/bucy-go/bucy/internal/device"
)

// probeReport is what an OpenCL device is, and what its arithmetic does in one precision.
type probeReport struct {
	ComputeUnits int   `json:"compute_units"`
	Memory       int64 `json:"memory"`
	GPUShape     bool  `json:"gpu_shape"`
	InPlace      bool  `json:"in_place"`
	AsWritten    bool  `json:"rounds_as_written"`
	Fuses        bool  `json:"fused_fma"`
	Denormals    bool  `json:"denormals"`
	// LoopLimit is 0 if there is none.
	LoopLimit int             `json:"loop_limit"`
	Functions []functionError `json:"functions"`
}

// functionError is in units in the last place.
type functionError struct {
	Name      string  `json:"name"`
	Worst     float64 `json:"worst"`
	Permitted float64 `json:"permitted"`
	Sound     bool    `json:"sound"`
}

func probeDevice(ctx context.Context, info *cl.Device, bits int) (*probeReport, error) {
	d, err := opencl.Open(info)
	if err != nil {
		return nil, err
	}
	p, err := d.ProbeAfresh(ctx, bits)
	if err = errors.Join(err, d.Close()); err != nil {
		return nil, err
	}
	r := &probeReport{info.ComputeUnits, info.GlobalMemory, d.GPU, d.InPlace, p.AsWritten, p.Fuses, p.Denormals, p.Turns, nil}
	for _, op := range opencl.Probed {
		r.Functions = append(r.Functions, functionError{op.String(), p.Errors[op], p.Permitted(op), p.Sound(op)})
	}
	return r, nil
}

func either(first bool, a, b string) string {
	if first {
		return a
	}
	return b
}

func (r *probeReport) hardware() string {
	return fmt.Sprintf("%d compute units, %d MB, %s shape, %s", r.ComputeUnits, r.Memory/megabyte,
		either(r.GPUShape, "GPU", "CPU"), either(r.InPlace, "works in the host's memory", "is given copies"))
}

func (r *probeReport) arithmetic() string {
	return strings.Join([]string{
		either(r.AsWritten, "rounds as written", "FUSES OR REORDERS against orders"), either(r.Fuses, "fma is fused", "fma is not fused"),
		either(r.Denormals, "keeps denormals", "flushes denormals"), either(r.LoopLimit == 0, "loops have no limit", fmt.Sprint("loops stop after ", r.LoopLimit, " turns")),
	}, ", ")
}

func (r *probeReport) functions() string {
	var each []string
	for _, f := range r.Functions {
		each = append(each, fmt.Sprintf("%s %.2g%s", f.Name, f.Worst, either(f.Sound, "", fmt.Sprintf(" (OVER %g)", f.Permitted))))
	}
	return "worst errors in the last place: " + strings.Join(each, ", ")
}

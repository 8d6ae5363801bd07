package command

import (
	"context"
	"fmt"
	"runtime/debug"
	"strings"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/internal/plan"
	"github.com/bucy-go/bucy/internal/sde"
	"github.com/bucy-go/bucy/smoothers"
)

const (
	// processBytes is what the program, its runtime and its file buffers need.
	processBytes = 48 * megabyte
	// driverBytes is what an OpenCL driver needs to compile a kernel.
	driverBytes = 400 * megabyte
	// bytesPerNumber allows for a number's text, the engine's copies and garbage.
	bytesPerNumber = 64
	// bytesPerEntry is what each entry of a large part's matrix needs in all: some fifty
	// Taylor terms, with their sources.
	bytesPerEntry = 3000
	// tapeBytesPerEntry is for the three matrices that a row keeps, and those of the chunk before as garbage.
	tapeBytesPerEntry = 2 * 3 * 8
	// substepShare is the memory of a substep, which has no text, over that of a row.
	substepShare = 0.5
	// Shorter chunks save nothing that matters, and longer ones gain no speed.
	minChunkRows, maxChunkRows = 256, 1 << 19
)

// planChunks fits the run to --memory, and returns the way to carry it out.
func (e *estimation) planChunks() (func(context.Context) (verdict, error), error) {
	if err := e.refuseWhatNeedsAllRows(); err != nil {
		return nil, err
	}
	entries := e.loopedEntries()
	budget, reserved := int64(e.asked.memory), processBytes+bytesPerEntry*entries
	switch device := strings.ToLower(e.options.Device); {
	case device == "auto" && budget < 2*driverBytes:
		e.options.Device = "go"
	case device != "go" && device != "reference":
		reserved += driverBytes
	}
	rowBytes := int64(bytesPerNumber*e.numbersPerRow()) + tapeBytesPerEntry*entries
	if least := reserved + minChunkRows*rowBytes; budget < least {
		e.report.warn(fmt.Sprintf("--memory: this run may need up to %d MB, however short its chunks", least/megabyte+1))
	}
	heap := max(budget-reserved, 0)*3/4 + processBytes/2 + bytesPerEntry*entries
	return func(ctx context.Context) (verdict, error) {
		defer debug.SetMemoryLimit(debug.SetMemoryLimit(heap))
		return verdict{}, e.inChunks(ctx, float64(budget-reserved)/float64(rowBytes))
	}, nil
}

// loopedEntries counts those of one matrix of each large part. Small parts need no memory that matters.
func (e *estimation) loopedEntries() (entries int64) {
	for _, part := range plan.Split((*sde.Handle)(e.model.Model).System()) {
		if n := int64(len(part.States)); n > plan.MostUnrolledStates {
			entries += n * n
		}
	}
	return entries
}

func (e *estimation) numbersPerRow() int {
	states := len(e.model.States())
	numbers := 2 + len(e.model.Measurements()) + len((*sde.Handle)(e.model.Model).System().Inputs) + 2*states
	derived := 2 * len(e.model.Outputs())
	if e.options.Fitted {
		derived += 3 * len(e.model.Measurements())
	}
	if numbers += derived; derived > 0 || e.options.Covariances || e.options.Sequential || strings.EqualFold(e.options.Device, "reference") {
		numbers += 2 * states * states
	}
	if size := e.options.BlockSize; size > 0 {
		numbers += 2 * states * states / size
	}
	return numbers
}

// chooseSize sets the rows per chunk, given room for so many plain rows. Substeps
// between rows take memory too, so it tries the first rows to count them.
func (c *chunked) chooseSize(ctx context.Context, room float64) error {
	c.size = minChunkRows
	t, err := c.next()
	if err != nil {
		return err
	}
	c.report.warn(t.Notes...)
	var estimate core.Estimate
	// A fault in these rows is left to the run itself, which can place it.
	if c.smoother.FilterTo(ctx, &estimate, seriesOf(t)) == nil {
		room /= 1 + substepShare*(float64(estimate.Summary.Nodes)/float64(t.Rows())-1)
		c.report.Seconds.Build += estimate.Summary.Build.Seconds()
	}
	c.size = int(min(max(room, minChunkRows), maxChunkRows))
	return c.reader.Rewind()
}

func (e *estimation) refuseWhatNeedsAllRows() error {
	if !e.asked.filter && !e.model.Linear() {
		return usageErrorf("--memory cannot smooth a nonlinear model, which is iterated over the whole path; 'bucy filter' can work in chunks")
	}
	for _, flag := range []struct {
		name  string
		given bool
	}{
		{"--by", e.flags.data.by != ""},
		{"--sort", e.flags.data.sort},
		{"--every", e.flags.times.every != ""},
		{"--at", e.flags.times.at != ""},
		{"--robust", e.flags.robust > 0},
		{"--residuals", e.flags.residuals},
		{"--init", e.flags.init != ""},
		{"--method grid", e.options.Method == smoothers.Grid},
		{"--samples", e.asked.samples > 0},
		{"--plot", e.asked.plot != ""},
	} {
		if flag.given {
			return usageErrorf("%s needs all rows at once, so it cannot be used with --memory", flag.name)
		}
	}
	return nil
}

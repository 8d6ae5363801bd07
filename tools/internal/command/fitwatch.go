package command

import (
	"context"
	"fmt"
	"math"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/bucy-go/bucy/smoothers"
)

// fitWatch shows a fit's progress, and prints the best values so far if it is interrupted.
type fitWatch struct {
	names  []string
	status *status
	best   atomic.Pointer[smoothers.FitProgress]
}

func (w *fitWatch) note(p smoothers.FitProgress) {
	if !math.IsInf(p.LogLikelihood, -1) {
		w.best.Store(&p)
		w.status.showFit(p)
	}
}

// begin returns the function to call after the fit. An interruption does not wait
// for that, since the process may be ended before an evaluation notices.
func (w *fitWatch) begin(ctx context.Context, a *app) (done func()) {
	w.status = a.newStatus("fitting")
	end := sync.OnceFunc(func() {
		w.status.stop()
		if best := w.best.Load(); best != nil && ctx.Err() != nil {
			var flags []string
			for i, name := range w.names {
				flags = append(flags, fmt.Sprintf("--set %s=%.7g", name, best.Values[i]))
			}
			a.notef("the best values so far, with log-likelihood %.10g: %s", best.LogLikelihood, strings.Join(flags, " "))
		}
	})
	cancel := context.AfterFunc(ctx, end)
	return func() {
		cancel()
		end()
	}
}

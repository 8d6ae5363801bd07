package command

import (
	"fmt"
	"io"
	"sync"
	"time"

	"github.com/bucy-go/bucy/smoothers"
)

// status is a line on a terminal that says how a long run is getting on.
type status struct {
	mutex sync.Mutex
	text  string
	stop  func()
}

// newStatus shows nothing for the first second, and nothing at all unless w is a terminal.
func newStatus(w io.Writer, terminal bool, text string) *status {
	const delay, interval = time.Second, 200 * time.Millisecond
	s := &status{text: text, stop: func() {}}
	if !terminal {
		return s
	}
	began, done := time.Now(), make(chan struct{})
	var drawing sync.WaitGroup
	drawing.Go(func() {
		for width, wait := 0, delay; ; wait = interval {
			select {
			case <-done:
				if width > 0 {
					_, _ = fmt.Fprintf(w, "\r%*s\r", width, "") // a failure to draw is no reason to stop
				}
				return
			case <-time.After(wait):
				s.mutex.Lock()
				line := fmt.Sprintf("%.0f s  %s", time.Since(began).Seconds(), s.text)
				s.mutex.Unlock()
				width = max(width, len(line))
				_, _ = fmt.Fprintf(w, "\r%-*s", width, line)
			}
		}
	})
	s.stop = sync.OnceFunc(func() {
		close(done)
		drawing.Wait()
	})
	return s
}

func (s *status) set(text string) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.text = text
}

func (s *status) showIteration(p smoothers.Progress) {
	s.set(fmt.Sprintf("iteration %d on %d nodes: the path moves by %.2g standard deviations", p.Iteration, p.Nodes, p.Step))
}

func (s *status) showFit(p smoothers.FitProgress) {
	s.set(fmt.Sprintf("fitting: log-likelihood %.8g after %d evaluations", p.LogLikelihood, p.Evaluations))
}

// showsProgress reports whether anyone would see it.
func (a *app) showsProgress() bool { return a.call != nil || isTerminal(a.stderr) }

func (a *app) newStatus(text string) *status {
	if a.call != nil {
		a.call.status.set(text)
		return a.call.status
	}
	return newStatus(a.stderr, isTerminal(a.stderr), text)
}

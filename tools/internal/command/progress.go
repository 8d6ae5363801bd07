package command

import (
	"io"
	"os"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"
)

const ticksPerPass = 1000

// progress is a bar over some passes through a file. It shows only on a
// terminal, and a failure to draw it is no reason to stop.
type progress struct {
	bar        *progressbar.ProgressBar
	passesDone int64
}

func isTerminal(w io.Writer) bool {
	file, ok := w.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}

func newProgress(w io.Writer, passes int) *progress {
	if !isTerminal(w) {
		return &progress{}
	}
	return &progress{bar: progressbar.NewOptions(passes*ticksPerPass,
		progressbar.OptionSetWriter(w),
		progressbar.OptionSetPredictTime(true),
		progressbar.OptionThrottle(100*time.Millisecond),
		progressbar.OptionClearOnFinish(),
	)}
}

func (p *progress) show(done, total int64) {
	if p.bar != nil && total > 0 {
		_ = p.bar.Set64(p.passesDone*ticksPerPass + min(done, total)*ticksPerPass/total)
	}
}

func (p *progress) endPass() { p.passesDone++ }

func (p *progress) clear() {
	if p.bar != nil {
		_ = p.bar.Clear()
	}
}

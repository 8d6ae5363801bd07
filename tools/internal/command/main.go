// Package command is the bucy command. A Call runs the same jobs for another program, on its own arrays.
package command

import (
	"context"
	"os"
	"os/signal"
	"runtime/debug"
	"syscall"
	"time"

	"github.com/bucy-go/bucy/tools/internal/table"
)

// graceTime is how long an interrupted command gets to stop by itself. Reading
// a terminal or compiling a kernel cannot be cancelled, so it may not.
const graceTime = 500 * time.Millisecond

// postponeCollection spares a short job its one garbage collection, which would take a sixth of its time.
func postponeCollection() {
	const percent, shortJob = 800, 50 * time.Millisecond
	usual := debug.SetGCPercent(percent)
	time.AfterFunc(shortJob, func() { debug.SetGCPercent(usual) })
}

// Main runs the command line, and ends the process.
func Main() {
	postponeCollection()
	// A closed pipe must be an ordinary error, or temporary files would stay.
	signal.Ignore(syscall.SIGPIPE)
	signals := []os.Signal{os.Interrupt, syscall.SIGTERM}
	if !signal.Ignored(syscall.SIGHUP) { // as it is under nohup
		signals = append(signals, syscall.SIGHUP)
	}
	ctx, stop := signal.NotifyContext(context.Background(), signals...)
	defer stop()

	a := &app{stdin: os.Stdin, stdout: os.Stdout, stderr: os.Stderr}
	done := make(chan int, 1)
	go func() { done <- a.run(ctx, os.Args[1:]) }()

	var status int
	select {
	case status = <-done:
	case <-ctx.Done():
		select {
		case status = <-done:
		case <-time.After(graceTime):
			status = a.fail(context.Canceled)
		}
	}
	table.AbortAll()
	os.Exit(status)
}

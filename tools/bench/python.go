package main

import (
	"os"
	"os/exec"
	"strconv"
)

// inPython runs a script of peers, which prints its own figures. It needs the checkout's root as the working folder.
func inPython(script string) func(*bench) error {
	return func(b *bench) error {
		if !b.hasPython {
			if _, err := output(exec.CommandContext(b.ctx, "tools/python/environment", "bench")); err != nil {
				return err
			}
			b.hasPython = true
		}
		command := exec.CommandContext(b.ctx, "build/python-bench/bin/python", "tools/bench/peers/"+script, strconv.Itoa(b.rows))
		command.Stdout, command.Stderr = os.Stdout, os.Stderr
		return command.Run()
	}
}

//go:build (linux || darwin || windows) && !purego

package native

import "golang.org/x/sys/cpu"

func detect() InstructionSet {
	if !cpu.ARM64.HasASIMD {
		return None
	}
	return NEON
}

// enter calls machine code. That uses no stack, and leaves R18 and R27 to R30 alone.
func enter(code uintptr, frame *byte) (request int)

//go:build amd64 && (linux || darwin || windows) && !purego

package native

import "golang.org/x/sys/cpu"

func detect() InstructionSet {
	switch x := &cpu.X86; {
	case !x.HasAVX2 || !x.HasFMA:
		return None
	case x.HasAVX512F && x.HasAVX512DQ:
		return AVX512
	}
	return AVX2
}

// enter calls machine code. That uses no stack, and leaves BP alone.
func enter(code uintptr, frame *byte) (request int)

//go:build !(amd64 || arm64) || !(linux || darwin || windows) || purego

package native

import "errors"

func detect() InstructionSet { return None }

func mapExecutable([]byte) ([]byte, error) { return nil, errors.ErrUnsupported }

func unmap([]byte) {}

func enter(uintptr, *byte) int { return finished }

//go:build (amd64 || arm64) && (linux || darwin) && !purego

package native

import "golang.org/x/sys/unix"

// mapExecutable returns a copy of text that can be run, and no longer written.
func mapExecutable(text []byte) ([]byte, error) {
	memory, err := unix.Mmap(-1, 0, len(text), unix.PROT_READ|unix.PROT_WRITE, unix.MAP_ANON|unix.MAP_PRIVATE)
	if err != nil {
		return nil, err
	}
	copy(memory, text)
	if err := unix.Mprotect(memory, unix.PROT_READ|unix.PROT_EXEC); err != nil {
		unmap(memory)
		return nil, err
	}
	publish(memory)
	return memory, nil
}

func unmap(memory []byte) {
	_ = unix.Munmap(memory) // it fails only on memory that was not mapped
}

//go:build (amd64 || arm64) && !purego

package native

import (
	"unsafe"

	"golang.org/x/sys/windows"
)

var flushInstructionCache = windows.NewLazySystemDLL("kernel32.dll").NewProc("FlushInstructionCache")

// mapExecutable returns a copy of text that can be run, and no longer written.
func mapExecutable(text []byte) ([]byte, error) {
	size := uintptr(len(text))
	start, err := windows.VirtualAlloc(0, size, windows.MEM_COMMIT|windows.MEM_RESERVE, windows.PAGE_READWRITE)
	if err != nil {
		return nil, err
	}
	memory := unsafe.Slice((*byte)(unsafe.Add(nil, start)), size) // this is not Go's memory, so it cannot move
	copy(memory, text)
	var before uint32
	if err := windows.VirtualProtect(start, size, windows.PAGE_EXECUTE_READ, &before); err != nil {
		unmap(memory)
		return nil, err
	}
	if flushed, _, err := flushInstructionCache.Call(uintptr(windows.CurrentProcess()), start, size); flushed == 0 {
		unmap(memory)
		return nil, err
	}
	return memory, nil
}

func unmap(memory []byte) {
	_ = windows.VirtualFree(address(memory), 0, windows.MEM_RELEASE) // it fails only on memory that was not mapped
}

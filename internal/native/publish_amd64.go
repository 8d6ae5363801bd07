//go:build (linux || darwin) && !purego

package native

// publish has nothing to do where the processor keeps its instruction cache up to date.
func publish([]byte) {}

//go:build (linux || darwin) && !purego

package native

// publish makes instruction fetches on all cores see what was written.
func publish(code []byte)

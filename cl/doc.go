// Package cl runs OpenCL 1.2 kernels, and scans with any associative operator.
//
// The driver is loaded on the first call to [Devices] or [Find], through purego,
// so the package builds with no C compiler and links on machines with no driver.
// The build tag noopencl leaves purego out, so that a program can be static. The
// API stays, and those two return an error that is both [ErrNoDriver] and
// [errors.ErrUnsupported].
//
// A [Context] has one in-order queue, and it and all that it owns are safe for
// concurrent use. Launches, [Send] and [Fetch] only join the queue; [Read], [Write],
// [Buffer.Sync] and [Context.Finish] wait for all that was queued before them.
// [Context.Close] frees whatever has not been released.
//
// Drivers replace the process's signal handlers, and this package puts them
// back. That includes the handler with which PoCL hides an integer division by
// zero, so a kernel must not divide an integer by zero.
package cl

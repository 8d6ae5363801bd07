// Package tests tries bucy through its public API, on every engine and OpenCL
// device that is found.
//
// Compiling for a device takes seconds per model, so by default the tests that
// use many models run on the Go and reference engines alone. Flags widen that:
//
//	-device NAME   run every test on this device alone
//	-full          the whole conformance suite on every device, and all 2,000
//	               models of the sweep
//	-seeds A:B     the sweep's models from A up to B
//
// BUCY_SHAPE=gpu gives a CPU device the kernels of a GPU.
package tests

// Package tests tries bucy through its public API, on every engine and OpenCL
// device that is found.
//
// Compiling for a device takes seconds per model, so by default the tests that
// use many models run on the Go and reference engines alone. Flags widen that:
//
//	-device NAME   run every test on this device alone
//	-full          the whole conformance suite on every device, all 2,800 models
//	               of the linear sweep and all 512 jobs of the nonlinear one
//	-seeds A:B     a sweep's problems from A up to B. The linear models are
//	               observed continuously from 10000, and have singular R from 20000
//	-deadline D    how long a nonlinear job may take before it counts as hung
//
// BUCY_SHAPE=gpu gives a CPU device the kernels of a GPU.
package tests

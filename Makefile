LINT_VERSION := v2.15.0
LINTER ?= build/golangci-lint-$(LINT_VERSION)/golangci-lint
DRIVERS := ocl-icd-libopencl1 pocl-opencl-icd mesa-opencl-icd oclgrind
PEERS := g++ libeigen3-dev python3-venv python3-statsmodels python3-pandas

.PHONY: build library test test-go test-python demo bench figures lint generate clean

build:
	go build -o build/ ./tools/bucy

# The header that Go writes is not the public one.
library:
	CGO_ENABLED=1 go build -buildmode=c-shared -o build/libbucy.so ./tools/libbucy
	rm build/libbucy.h
	cp tools/libbucy/bucy.h build/

test: test-go test-python

test-go:
	@.ci/packages $(DRIVERS) gcc libc6-dev || echo "Tests that need a missing OpenCL driver will be skipped; the rest run on the Go engine."
	go test -timeout 30m ./...

test-python:
	@.ci/packages python3 python3-venv gcc libc6-dev || echo "The Python tests need Python 3.11 or later, and a C compiler."
	tools/python/environment tests
	PATH="$(CURDIR)/build/python-tests/bin:$$PATH" pytest

demo: build
	build/bucy smooth examples/co2.toml examples/co2.csv -o build/co2-smoothed.csv --plot build/co2.png
	@echo "The smoothed series is in build/co2-smoothed.csv, and its plot in build/co2.png."

# For example: make bench BENCH='-only wiener,turn'
bench:
	@.ci/packages $(DRIVERS) $(PEERS) || echo "Benchmarks that need a missing package will fail."
	go run ./tools/bench $(BENCH)

figures:
	@.ci/packages $(DRIVERS) || echo "The figures need PoCL, or another device: BENCH='-device NAME'."
	go run ./tools/bench -figures docs $(BENCH)

lint: $(LINTER)
	go vet ./...
	$(LINTER) run --allow-parallel-runners
	CGO_ENABLED=1 go vet ./tools/libbucy
	CGO_ENABLED=1 $(LINTER) run --allow-parallel-runners ./tools/libbucy

$(LINTER):
	GOBIN="$(CURDIR)/$(@D)" go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(LINT_VERSION)

generate:
	go generate ./...

clean:
	rm -rf build

package main

import (
	"bytes"
	_ "embed" // the peers' programs
	"encoding/binary"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"

	"github.com/bucy-go/bucy/core"
	"gonum.org/v1/gonum/mat"
)

//go:embed peers/rts.cpp
var eigenSource string

// baseline is a series with Eigen's answer and time for it.
type baseline struct {
	series   core.Series
	estimate *core.Estimate
	seconds  float64
}

// wienerBaseline returns the run against which most ratios are taken.
func (b *bench) wienerBaseline() (*baseline, error) {
	if b.wiener == nil {
		model := wienerVelocity()
		var err error
		if b.wiener, err = b.eigen(model, model.walk(1).next(b.rows), 11); err != nil {
			return nil, err
		}
		showTime(fmt.Sprintf("E: Eigen, Wiener velocity, %d rows", b.rows), b.wiener.seconds)
	}
	return b.wiener, nil
}

// eigen runs the C++ smoother and takes the median of its times.
func (b *bench) eigen(model linear, series core.Series, runs int) (*baseline, error) {
	program, err := b.compileEigen(model)
	if err != nil {
		return nil, err
	}
	m, n := model.measure.Dims()
	input, err := binary.Append(nil, binary.NativeEndian, slices.Concat(
		model.drift.RawMatrix().Data, model.diffusion().RawMatrix().Data, model.measure.RawMatrix().Data,
		scaledIdentity(m, model.noise), model.priorMean, scaledIdentity(n, model.priorVariance), series.Times, series.Values))
	if err != nil {
		return nil, err
	}
	in, out := b.path("eigen.in"), b.path("eigen.out")
	if err := os.WriteFile(in, input, 0o600); err != nil {
		return nil, err
	}
	printed, err := output(exec.CommandContext(b.ctx, program, in, out, strconv.Itoa(runs)))
	if err != nil {
		return nil, err
	}
	seconds, err := parseNumbers(strings.Fields(printed))
	if err != nil {
		return nil, err
	}
	estimate, err := readEigenEstimate(out, series.Rows(), n)
	return &baseline{series, estimate, median(seconds)}, err
}

func readEigenEstimate(path string, rows, states int) (*core.Estimate, error) {
	raw, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	tables := make([]float64, 2*rows*states)
	_, err = binary.Decode(raw, binary.NativeEndian, tables)
	return &core.Estimate{States: states, Means: tables[:rows*states], SDs: tables[rows*states:]}, err
}

func (b *bench) compileEigen(model linear) (string, error) {
	m, n := model.measure.Dims()
	program := b.path(fmt.Sprintf("rts-%d-%d-%t", n, m, model.closedForm))
	if _, err := os.Stat(program); err == nil {
		return program, nil
	}
	compiler := exec.CommandContext(b.ctx, "g++", "-std=c++17", "-O3", "-march=native", "-DNDEBUG", "-w", "-I/usr/include/eigen3",
		fmt.Sprintf("-DSTATES=%d", n), fmt.Sprintf("-DMEASUREMENTS=%d", m), "-o", program, "-x", "c++", "-")
	if model.closedForm {
		compiler.Args = append(compiler.Args, "-DWIENER_VELOCITY")
	}
	compiler.Stdin = strings.NewReader(eigenSource)
	if _, err := output(compiler); err != nil {
		return "", fmt.Errorf("the baseline needs g++ and libeigen3-dev: %w", err)
	}
	return program, nil
}

func scaledIdentity(n int, scale float64) []float64 {
	return mat.DenseCopyOf(mat.NewDiagDense(n, slices.Repeat([]float64{scale}, n))).RawMatrix().Data
}

// output runs a command. An error carries what it wrote to standard error.
func output(command *exec.Cmd) (string, error) {
	var complaint bytes.Buffer
	command.Stderr = &complaint
	printed, err := command.Output()
	if err != nil {
		return "", fmt.Errorf("%s: %w\n%.2000s", command.Args[0], err, &complaint)
	}
	return string(printed), nil
}

func parseNumbers(fields []string) ([]float64, error) {
	numbers := make([]float64, len(fields))
	for i, field := range fields {
		var err error
		if numbers[i], err = strconv.ParseFloat(field, 64); err != nil {
			return nil, err
		}
	}
	return numbers, nil
}

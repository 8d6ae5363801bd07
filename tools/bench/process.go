package main

import (
	"bufio"
	"bytes"
	_ "embed" // the peers' programs
	"errors"
	"fmt"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"time"

	"github.com/bucy-go/bucy/core"
)

//go:embed peers/statsmodels_smoother.py
var statsmodelsScript string

// debianPython is the interpreter for which python3-statsmodels is installed.
const debianPython = "/usr/bin/python3"

// job is the files of a run of the bucy command on Wiener velocity data.
type job struct{ program, model, data, result string }

func (b *bench) newJob(rows int) (job, error) {
	j := job{program: b.path("bucy"), data: b.path("data.csv"), result: b.path("result.csv")}
	build := exec.CommandContext(b.ctx, "go", "build", "-o", j.program, "github.com/bucy-go/bucy/tools/bucy")
	_, err := output(build)
	if err != nil {
		return j, err
	}
	if j.model, err = b.modelFile(wienerText); err != nil {
		return j, err
	}
	return j, writeData(j.data, rows)
}

func (b *bench) command(j job, flags ...string) *exec.Cmd {
	return exec.CommandContext(b.ctx, j.program, append([]string{"smooth", j.model, j.data, "-o", j.result}, flags...)...)
}

// writeData writes the series of seed 1, a piece at a time.
func writeData(path string, rows int) error {
	const piece = 1 << 16
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	walker, text := wienerVelocity().walk(1), []byte("t,x,y\n")
	for ; rows > 0 && err == nil; rows -= piece {
		series := walker.next(min(piece, rows))
		for k, t := range series.Times {
			text = append(strconv.AppendFloat(text, t, 'f', -1, 64), ',')
			text = append(strconv.AppendFloat(text, series.Values[2*k], 'f', -1, 64), ',')
			text = append(strconv.AppendFloat(text, series.Values[2*k+1], 'f', -1, 64), '\n')
		}
		_, err = file.Write(text)
		text = text[:0]
	}
	return errors.Join(err, file.Close())
}

// readResult reads the first keep rows of a result, which must have that many rows in all.
func readResult(path string, keep, rows int) (*core.Estimate, error) {
	const states = 4
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }() // only read
	estimate, lines, count := &core.Estimate{States: states}, bufio.NewScanner(file), 0
	for lines.Scan(); lines.Scan(); count++ {
		if count >= keep {
			continue
		}
		cells, err := parseNumbers(strings.Split(lines.Text(), ","))
		if err != nil || len(cells) != 1+2*states {
			return nil, fmt.Errorf("%s has the row %q", path, lines.Text())
		}
		estimate.Means = append(estimate.Means, cells[1:1+states]...)
		estimate.SDs = append(estimate.SDs, cells[1+states:]...)
	}
	if count != rows {
		return nil, errors.Join(fmt.Errorf("%s has %d rows, not %d", path, count, rows), lines.Err())
	}
	return estimate, nil
}

// checkResult compares the start of a result with Eigen's. Rows far beyond it have no effect on it.
func (b *bench) checkResult(peer, path string, rows int) error {
	const margin = 10_000
	keep, model := min(rows, b.rows), wienerVelocity()
	got, err := readResult(path, keep, rows)
	if err != nil {
		return err
	}
	base, err := b.eigen(model, model.walk(1).next(min(rows, keep+margin)), 1)
	if err != nil {
		return err
	}
	return agree(peer, got, rowsOf(base.estimate, 0, keep), exactAgreement)
}

// timeProcess times the command with its default flags, and checks its result.
func (b *bench) timeProcess(rows int) (job, float64, error) {
	j, err := b.newJob(rows)
	if err != nil {
		return j, 0, err
	}
	seconds, err := b.medianSeconds(func() error {
		_, err := output(b.command(j))
		return err
	})
	if err != nil {
		return j, 0, err
	}
	showTime(fmt.Sprintf("bucy smooth, %d rows, whole process", rows), seconds)
	return j, seconds, b.checkResult("Eigen", j.result, rows)
}

func (b *bench) smallProcess() error {
	_, seconds, err := b.timeProcess(100)
	if err == nil {
		showAtMost("milliseconds", 1000*seconds, 30)
	}
	return err
}

func (b *bench) csvProcess() error {
	j, seconds, err := b.timeProcess(b.rows)
	if err != nil {
		return err
	}
	result, start := b.path("statsmodels.csv"), time.Now()
	printed, err := output(exec.CommandContext(b.ctx, debianPython, "-c", statsmodelsScript, j.data, result))
	whole := time.Since(start).Seconds()
	if err != nil {
		return fmt.Errorf("this needs python3-statsmodels and python3-pandas: %w", err)
	}
	smoothing, err := strconv.ParseFloat(strings.TrimSpace(printed), 64)
	if err != nil {
		return err
	}
	showTime("pandas and statsmodels, whole process, one run", whole)
	showTime("of which statsmodels' smoother", smoothing)
	showAtLeast("pandas and statsmodels / bucy", whole/seconds, 10)
	return b.checkResult("Eigen, of statsmodels", result, b.rows)
}

// hugeFile needs about 11 GB of temporary files at the default size.
func (b *bench) hugeFile() error {
	const limit = 512
	rows := 50 * b.rows
	j, err := b.newJob(rows)
	if err != nil {
		return err
	}
	start := time.Now()
	peak, err := peakBytes(b.command(j, "--memory", fmt.Sprintf("%dMB", limit)))
	if err != nil {
		return err
	}
	showTime(fmt.Sprintf("bucy smooth --memory %dMB, %d rows", limit, rows), time.Since(start).Seconds())
	showAtMost("peak memory in MB", peak/1e6, limit)
	return b.checkResult("Eigen, on the first rows", j.result, rows)
}

// peakBytes runs a command and watches its high-water mark. The figure that
// wait gives would not do: on Linux it starts from the parent's.
func peakBytes(command *exec.Cmd) (float64, error) {
	var complaint bytes.Buffer
	command.Stderr = &complaint
	if err := command.Start(); err != nil {
		return 0, err
	}
	peak, err := watchBytes(command.Process.Pid, "VmHWM", command.Wait)
	if err != nil {
		return 0, fmt.Errorf("%w\n%s", err, &complaint)
	}
	return peak, nil
}

package command

import (
	"errors"
	"fmt"
	"io"
	"runtime"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/bucy-go/bucy/cl"
)

// device is somewhere that a job can run.
type device struct {
	// Flag is the value of --device that selects it.
	Flag       string `json:"device"`
	Name       string `json:"name"`
	Kind       string `json:"kind"`
	Precisions []int  `json:"precisions"`
	Cores      int    `json:"cores"`
	Driver     string `json:"driver"`
	openCL     *cl.Device
}

func goDevice() device {
	return device{"go", "Go on all cores", "cpu", []int{64, 32}, runtime.GOMAXPROCS(0), runtime.Version(), nil}
}

func referenceDevice() device {
	return device{"reference", "gonum, sequential", "cpu", []int{64}, 1, runtime.Version(), nil}
}

func openCLDevice(d *cl.Device) device {
	described := device{strconv.Itoa(d.Index), d.String(), "gpu", []int{32}, d.ComputeUnits, d.Driver, d}
	if d.CPU {
		described.Kind = "cpu"
	}
	if d.Float64 {
		described.Precisions = []int{64, 32}
	}
	return described
}

// allDevices lists the built-in engines, then the OpenCL devices.
func (a *app) allDevices() ([]device, error) {
	devices := []device{goDevice(), referenceDevice()}
	found, err := cl.Devices()
	switch {
	case errors.Is(err, errors.ErrUnsupported): // installing a driver would not help
		a.notef("%v, so jobs run in Go", err)
	case errors.Is(err, cl.ErrNoDriver):
		a.notef("%v, so jobs run in Go; for more speed install your GPU's OpenCL driver, or PoCL for the CPU", err)
	case err != nil:
		return nil, err
	}
	for _, d := range found {
		devices = append(devices, openCLDevice(d))
	}
	return devices, nil
}

func newDevicesCommand(a *app) *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use:     "devices",
		Short:   "List the values that --device can take",
		Long:    "List the engines and OpenCL devices. Give --device the first column, or part of an OpenCL name.",
		Example: "  bucy devices\n  bucy devices --json",
		Args:    operands(),
		RunE: func(*cobra.Command, []string) error {
			devices, err := a.allDevices()
			if err != nil {
				return err
			}
			if asJSON {
				return writeJSON(a.stdout, devices)
			}
			rows := [][]string{{"DEVICE", "KIND", "PRECISION", "CORES", "NAME"}}
			for _, d := range devices {
				precisions := strings.Trim(fmt.Sprint(d.Precisions), "[]")
				rows = append(rows, []string{d.Flag, d.Kind, precisions, strconv.Itoa(d.Cores), d.Name})
			}
			return writeAligned(a.stdout, rows)
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON")
	return cmd
}

// writeAligned writes a table for people to read.
func writeAligned(w io.Writer, rows [][]string) error {
	aligned := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	for _, row := range rows {
		if _, err := fmt.Fprintln(aligned, strings.Join(row, "\t")); err != nil {
			return err
		}
	}
	return aligned.Flush()
}

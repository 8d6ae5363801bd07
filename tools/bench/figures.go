package main

import (
	"fmt"
	"math"
	"path/filepath"
	"strconv"

	"github.com/bucy-go/bucy/core"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/plotutil"
	"gonum.org/v1/plot/vg"
)

// drawFigures redraws the paper's two figures of run time against the number of blocks.
func (b *bench) drawFigures(dir string) error {
	if err := b.drawFigure(linearExperiment(), "Wiener velocity", filepath.Join(dir, "runtime-linear.svg")); err != nil {
		return err
	}
	return b.drawFigure(turnExperiment(), "Coordinated turn, five iterations", filepath.Join(dir, "runtime-turn.svg"))
}

func (b *bench) drawFigure(e experiment, title, path string) error {
	fmt.Println(title)
	var sizes []core.Series
	for exponent := 2.0; math.Pow(10, exponent)*paperBlockSize <= float64(b.rows); exponent += 0.5 {
		series, err := b.simulate(e, int(math.Pow(10, exponent))*paperBlockSize)
		if err != nil {
			return err
		}
		sizes = append(sizes, series)
	}
	p := runtimePlot()
	for i, method := range e.methods {
		for j, form := range []string{"parallel", "sequential"} {
			options := e.options(b.device, method, true)
			options.Sequential = form == "sequential"
			name := fmt.Sprintf("%s, %s", method, form)
			var curve plotter.XYs
			for _, series := range sizes {
				blocks := series.Rows() / paperBlockSize
				t, err := b.measure(fmt.Sprintf("%s, %d blocks", name, blocks), e.text, options, series)
				if err != nil {
					return err
				}
				curve = append(curve, plotter.XY{X: float64(blocks), Y: 1000 * t.seconds})
				p.Title.Text = title + "\n" + t.estimate.Summary.Device
			}
			if err := addCurve(p, name, curve, i, j); err != nil {
				return err
			}
		}
	}
	p.Y.Min, p.Y.Max = math.Pow(10, math.Floor(math.Log10(p.Y.Min))), math.Pow(10, math.Ceil(math.Log10(p.Y.Max)))
	return p.Save(18*vg.Centimeter, 12*vg.Centimeter, path)
}

func runtimePlot() *plot.Plot {
	p := plot.New()
	p.X.Label.Text, p.Y.Label.Text = "blocks of "+strconv.Itoa(paperBlockSize)+" Euler steps", "median time (ms)"
	p.X.Scale, p.Y.Scale = plot.LogScale{}, plot.LogScale{}
	p.X.Tick.Marker, p.Y.Tick.Marker = plot.LogTicks{Prec: -1}, plot.LogTicks{Prec: -1}
	p.Legend.Top, p.Legend.Left = true, true
	return p
}

func addCurve(p *plot.Plot, name string, curve plotter.XYs, colour, dashes int) error {
	line, points, err := plotter.NewLinePoints(curve)
	if err != nil {
		return err
	}
	line.Color, line.Dashes = plotutil.DarkColors[2*colour], plotutil.Dashes(dashes)
	points.Color, points.Shape = line.Color, plotutil.Shape(dashes)
	p.Add(line, points)
	p.Legend.Add(name, line, points)
	return nil
}

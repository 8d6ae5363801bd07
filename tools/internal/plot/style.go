package plot

import (
	"image/color"
	"strings"
	"unicode"

	gonumplot "gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

const (
	dotsPerInch = 108
	pixel       = vg.Inch / dotsPerInch
	lineWidth   = 1.6 * pixel
)

var (
	inkColor   = color.NRGBA{0x30, 0x30, 0x30, 0xff}
	gridColor  = color.NRGBA{0xea, 0xea, 0xea, 0xff}
	dataColor  = color.NRGBA{0x50, 0x50, 0x50, 0xb0}
	cloudColor = color.NRGBA{0x70, 0x70, 0x70, 0x70}
	strayColor = color.NRGBA{0xd0, 0x10, 0x10, 0xff}
	// palette can be told apart with the common kinds of colour blindness.
	palette = [...]color.NRGBA{
		{0x00, 0x72, 0xb2, 0xff}, {0xd5, 0x5e, 0x00, 0xff}, {0x00, 0x9e, 0x73, 0xff},
		{0xcc, 0x79, 0xa7, 0xff}, {0xe6, 0x9f, 0x00, 0xff}, {0x56, 0xb4, 0xe9, 0xff},
	}
)

func lineColor(series int) color.NRGBA { return palette[series%len(palette)] }

// dashes tell apart the series that share a colour.
var dashes = [...][]vg.Length{nil, {5, 2}, {1.2, 1.5}}

const distinctLines = len(palette) * len(dashes)

func lineStyle(series, count int) draw.LineStyle {
	style := draw.LineStyle{Color: lineColor(series), Width: lineWidth}
	if count <= distinctLines {
		style.Dashes = dashes[series/len(palette)]
	}
	return style
}

func bandColor(series, bands int) color.NRGBA { return faint(lineColor(series), bands) }

// faint is fainter among many bands, which would hide the lines.
func faint(c color.NRGBA, bands int) color.NRGBA {
	if c.A = 0x44; bands > 2*len(palette) {
		c.A = 0x14
	}
	return c
}

// textStyle uses the plain handler, which gives no character a meaning.
func textStyle(size vg.Length) text.Style {
	return text.Style{
		Color:   inkColor,
		Font:    font.Font{Typeface: "Liberation", Variant: "Sans", Size: size},
		Handler: text.Plain{Fonts: font.DefaultCache},
	}
}

// printable makes a user's text one short line that XML can hold.
func printable(label string) string {
	const longest = 60
	runes := []rune(strings.Map(func(r rune) rune {
		if !unicode.IsPrint(r) {
			return ' '
		}
		return r
	}, label))
	if len(runes) > longest {
		return string(runes[:longest]) + "…"
	}
	return string(runes)
}

func newAxes(xLabel, yLabel string) *gonumplot.Plot {
	p := gonumplot.New()
	p.BackgroundColor = nil
	p.X.Label.Text, p.Y.Label.Text = printable(xLabel), printable(yLabel)
	for _, axis := range []*gonumplot.Axis{&p.X, &p.Y} {
		axis.Padding = 0
		axis.Color, axis.Tick.Color, axis.Tick.Length = inkColor, inkColor, 3
		axis.Label.TextStyle.Font, axis.Label.TextStyle.Color = textStyle(10).Font, inkColor
		axis.Tick.Label.Font, axis.Tick.Label.Color = textStyle(9).Font, inkColor
		axis.Label.Padding = 3
	}
	return p
}

package plot

import (
	"image/color"
	"strconv"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

func (p *page) headHeight() vg.Length { return headHeight + nameHeight*vg.Length(len(p.names)) }

// drawHead draws the title on the left and the key on the right.
func (p *page) drawHead(c draw.Canvas) {
	title, label := textStyle(12), textStyle(9)
	title.YAlign, label.YAlign = draw.YCenter, draw.YCenter
	at := vg.Point{X: c.Max.X, Y: c.Max.Y - headHeight/3}
	c.FillText(title, vg.Point{X: c.Min.X, Y: at.Y}, printable(p.figure.Title))
	entry := func(name string) vg.Point {
		at.X -= label.Width(name)
		c.FillText(label, at, name)
		at.X -= 30
		return vg.Point{X: at.X + 18, Y: at.Y}
	}
	bar := func(centre vg.Point, half vg.Length, fill color.Color) {
		c.SetColor(fill)
		c.Fill(vg.Rectangle{Min: centre.Sub(vg.Point{X: 8, Y: half}), Max: centre.Add(vg.Point{X: 8, Y: half})}.Path())
	}
	if p.drawn.strays {
		c.DrawGlyph(strayGlyph, entry("data off the scale").Add(vg.Point{X: 4}))
	}
	if p.drawn.band {
		bar(entry("95% band"), 4, faint(p.keyColor(), 1))
	}
	if p.drawn.line {
		bar(entry("estimate"), lineWidth/2, p.keyColor())
	}
	if p.drawn.data {
		c.DrawGlyph(draw.GlyphStyle{Color: dataColor, Radius: 2, Shape: draw.CircleGlyph{}}, entry("data").Add(vg.Point{X: 4}))
	}
}

// keyColor is that of no series, if they have names.
func (p *page) keyColor() color.NRGBA {
	if p.names != nil {
		return inkColor
	}
	return lineColor(0)
}

// keyEntry is a series' name, which starts at x. A negative series has no line.
type keyEntry struct {
	series int
	name   string
	x      vg.Length
}

const sampleWidth vg.Length = 22

// nameLines names the series for as long as their lines differ, unless there is only one.
func nameLines(names []string, width vg.Length) (lines [][]keyEntry) {
	if len(names) < 2 {
		return nil
	}
	if len(names) > distinctLines {
		return [][]keyEntry{{{series: -1, name: strconv.Itoa(len(names)) + " series, too many to name"}}}
	}
	x := width
	for series, name := range names {
		name = printable(name)
		length := sampleWidth + 4 + textStyle(9).Width(name) + margin
		if x+length > width {
			lines, x = append(lines, nil), 0
		}
		lines[len(lines)-1] = append(lines[len(lines)-1], keyEntry{series, name, x})
		x += length
	}
	return lines
}

func (p *page) drawNames(c draw.Canvas) {
	label := textStyle(9)
	label.YAlign = draw.YCenter
	for i, line := range p.names {
		for _, entry := range line {
			at := vg.Point{X: c.Min.X + entry.x, Y: c.Max.Y - headHeight - nameHeight*vg.Length(i)}
			if entry.series >= 0 {
				c.StrokeLine2(lineStyle(entry.series, len(p.figure.Names)), at.X, at.Y, at.X+sampleWidth, at.Y)
				at.X += sampleWidth + 4
			}
			c.FillText(label, at, entry.name)
		}
	}
}

package plot

import (
	"image/color"
	"slices"

	gonumplot "gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Beyond these numbers, dots and shapes are drawn as a mask.
const (
	mostDots     = 3000
	mostVertices = 30000
)

var strayGlyph = draw.GlyphStyle{Color: strayColor, Radius: 2.5, Shape: draw.CrossGlyph{}}

// surface is the area within a pair of axes.
type surface struct {
	canvas draw.Canvas
	x, y   interval
	// width and height are in pixels.
	width, height float64
}

// newSurface draws the axes and their grid.
func newSurface(axes *gonumplot.Plot, c draw.Canvas) *surface {
	area := axes.DataCanvas(c)
	s := &surface{
		canvas: area, x: interval{axes.X.Min, axes.X.Max}, y: interval{axes.Y.Min, axes.Y.Max},
		width: max(float64(area.Size().X/pixel), 1), height: max(float64(area.Size().Y/pixel), 1),
	}
	grid := draw.LineStyle{Color: gridColor, Width: pixel}
	for _, tick := range axes.X.Tick.Marker.Ticks(s.x.low, s.x.high) {
		area.StrokeLines(grid, s.onPage(s.place(tick.Value, s.y.low), s.place(tick.Value, s.y.high)))
	}
	for _, tick := range axes.Y.Tick.Marker.Ticks(s.y.low, s.y.high) {
		area.StrokeLines(grid, s.onPage(s.place(s.x.low, tick.Value), s.place(s.x.high, tick.Value)))
	}
	axes.Draw(c)
	return s
}

// place returns the position of a pair of values, held within the axes.
func (s *surface) place(x, y float64) point {
	return point{float32(s.x.share(x) * s.width), float32(s.y.share(y) * s.height)}
}

func (r interval) share(x float64) float64 {
	switch {
	case x <= r.low:
		return 0
	case x < r.high:
		return (x - r.low) / r.length()
	}
	return 1
}

func (r interval) contains(x float64) bool { return x >= r.low && x <= r.high }

func (s *surface) at(p point) vg.Point {
	return s.canvas.Min.Add(vg.Point{X: vg.Length(p.x) * pixel, Y: vg.Length(p.y) * pixel})
}

func (s *surface) onPage(points ...point) []vg.Point {
	placed := make([]vg.Point, len(points))
	for i, p := range points {
		placed[i] = s.at(p)
	}
	return placed
}

func (s *surface) newMask() *mask { return newMask(int(s.width), int(s.height)) }

func (s *surface) fillMask(m *mask, fill color.Color) {
	var path vg.Path
	m.eachSpan(func(x, bottom, top int) {
		box := vg.Rectangle{Min: s.at(point{float32(x), float32(bottom)}), Max: s.at(point{float32(x + 1), float32(top)})}
		path = append(path, box.Path()...)
	})
	s.canvas.SetColor(fill)
	s.canvas.Fill(path)
}

// drawDots draws measurements, and reports whether any is beyond the axes.
// Those are marked at the edge.
func (s *surface) drawDots(rows int, xs, ys Column) bool {
	var dots, strays []point
	cloud, marked := s.newMask(), map[[2]int]bool{}
	for row := range rows {
		x, y := xs.at(row), ys.at(row)
		if !isFinite(x) || !isFinite(y) {
			continue
		}
		p := s.place(x, y)
		if s.x.contains(x) && s.y.contains(y) {
			cloud.cover(int(p.x), p.y-0.5, p.y+0.5)
			cloud.cover(int(p.x)+1, p.y-0.5, p.y+0.5)
			if len(dots) <= mostDots {
				dots = append(dots, p)
			}
		} else if cell := [2]int{int(p.x) / 4, int(p.y) / 4}; !marked[cell] {
			marked[cell], strays = true, append(strays, p)
		}
	}
	if len(dots) > mostDots {
		s.fillMask(cloud, cloudColor)
	} else {
		s.fillDots(dots, dataColor)
	}
	for _, p := range strays {
		s.canvas.DrawGlyphNoClip(strayGlyph, s.at(p))
	}
	return len(strays) > 0
}

// fillDots makes dots smaller the more there are.
func (s *surface) fillDots(dots []point, fill color.Color) {
	const few = 300
	glyph := draw.GlyphStyle{Color: fill, Radius: 1.5 * pixel, Shape: draw.CircleGlyph{}}
	if len(dots) <= few {
		glyph.Radius = 2.5 * pixel
	}
	for _, p := range dots {
		s.canvas.DrawGlyphNoClip(glyph, s.at(p))
	}
}

func areMany(shapes []shape) bool {
	vertices := 0
	for _, shape := range shapes {
		const overhead = 10
		vertices += len(shape.points) + overhead
	}
	return vertices > mostVertices
}

func (s *surface) fillShapes(shapes []shape, fill color.Color) {
	m := s.newMask()
	for _, shape := range shapes {
		lower, upper := shape.points, shape.upper
		if upper == nil {
			upper = lower
		}
		for i := range lower {
			before := max(i-1, 0)
			m.coverBetween(lower[before], lower[i], upper[before], upper[i])
		}
	}
	s.fillMask(m, fill)
}

func (s *surface) drawLines(lines []shape, series int) {
	if areMany(lines) {
		s.fillShapes(lines, lineColor(0))
		return
	}
	for _, line := range lines {
		if len(thinByDistance(0, len(line.points), func(i int) point { return line.points[i] })) <= 2 {
			// A line may be too short to see.
			s.fillDots(line.points[:1], lineColor(line.series))
		}
		s.canvas.StrokeLines(lineStyle(line.series, series), s.onPage(line.points...))
	}
}

func (s *surface) drawBands(bands []shape, series int) {
	if areMany(bands) {
		s.fillShapes(bands, bandColor(0, 1))
		return
	}
	for _, band := range bands {
		slices.Reverse(band.upper)
		outline := s.onPage(append(band.points, band.upper...)...)
		if len(band.points) == 1 {
			s.canvas.StrokeLines(draw.LineStyle{Color: bandColor(band.series, series), Width: 4 * pixel}, outline)
		} else {
			s.canvas.FillPolygon(bandColor(band.series, series), outline)
		}
	}
}

package plot

import (
	"image/color"
	"math"

	gonumplot "gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

const (
	margin      vg.Length = 10
	headHeight  vg.Length = 26
	panelHeight vg.Length = 130
	planeSide   vg.Length = 400
)

// page puts the plane on the left and the panels in columns beside it.
type page struct {
	figure        *Figure
	width, height vg.Length
	columns, rows int
	// drawn records what the key has to explain.
	drawn struct{ data, line, band, strays bool }
}

func newPage(f *Figure) *page {
	p := &page{figure: f}
	if panels := len(f.Panels); panels > 0 {
		const rowsPerColumn = 6
		p.columns = min((panels+rowsPerColumn-1)/rowsPerColumn, 4)
		p.rows = (panels + p.columns - 1) / p.columns
	}
	p.width, p.height = 440*vg.Length(p.columns), max(panelHeight*vg.Length(p.rows), 320)
	if f.Plane != nil {
		p.width, p.height = p.width+planeSide+margin, max(p.height, planeSide)
	}
	p.width, p.height = max(p.width, 720)+2*margin, p.height+headHeight+2*margin
	return p
}

func (p *page) draw(c draw.Canvas) {
	c.SetColor(color.White)
	c.Fill(c.Path())
	c = draw.Crop(c, margin, -margin, margin, -margin)
	body := draw.Crop(c, 0, 0, 0, -headHeight)
	if p.figure.Plane != nil {
		plane := body
		if p.columns > 0 {
			plane.Max.X = plane.Min.X + planeSide
			body.Min.X = plane.Max.X + margin
		}
		p.drawPlane(plane)
	}
	if p.columns > 0 {
		p.drawPanels(body)
	}
	p.drawHead(c)
}

func (p *page) drawPanels(c draw.Canvas) {
	f := p.figure
	span := rangeOf(len(f.Times), Column{Values: f.Times}.at).padded(0.01)
	timeTicks, timeLabel := timeAxis(span, f.Clock, f.TimeLabel)
	grid := make([][]*gonumplot.Plot, p.rows)
	for i := range grid {
		grid[i] = make([]*gonumplot.Plot, p.columns)
	}
	for i, panel := range f.Panels {
		axes := newAxes("", panel.Name)
		if i%p.rows == p.rows-1 || i == len(f.Panels)-1 {
			axes.X.Label.Text = printable(timeLabel)
		}
		values := panel.view(len(f.Times))
		setAxis(&axes.X, span, timeTicks)
		setAxis(&axes.Y, values, numberTicks(values, 0, 4))
		grid[i%p.rows][i/p.rows] = axes
	}
	cells := gonumplot.Align(grid, draw.Tiles{Rows: p.rows, Cols: p.columns, PadX: margin, PadY: margin}, c)
	for i, panel := range f.Panels {
		s := newSurface(grid[i%p.rows][i/p.rows], cells[i%p.rows][i/p.rows])
		times := Column{Values: f.Times}
		p.drawData(s, times, panel.Data)
		if panel.Mean.Values != nil {
			if panel.SD.Values != nil {
				s.drawBands(s.bands(f.Lengths, times, panel))
				p.drawn.band = true
			}
			s.drawLines(s.lines(f.Lengths, times, panel.Mean, byColumn))
			p.drawn.line = true
		}
	}
}

func (p *page) drawData(s *surface, x, y Column) {
	if x.Values != nil && y.Values != nil {
		p.drawn.data = true
		p.drawn.strays = s.drawDots(len(p.figure.Times), x, y) || p.drawn.strays
	}
}

func (p *page) drawPlane(c draw.Canvas) {
	f, plane := p.figure, p.figure.Plane
	rows := len(f.Times)
	x, y := Panel{Mean: plane.X, Data: plane.DataX}.view(rows), Panel{Mean: plane.Y, Data: plane.DataY}.view(rows)
	axes := newAxes(plane.XLabel, plane.YLabel)
	// The room for the data depends on the ticks, and they on that room.
	size := c.Size()
	for range 3 {
		scale := max(x.length()/float64(size.X), y.length()/float64(size.Y))
		wide, tall := x.widened(scale*float64(size.X)), y.widened(scale*float64(size.Y))
		setAxis(&axes.X, wide, numberTicks(wide, 0, 5))
		setAxis(&axes.Y, tall, numberTicks(tall, 0, 5))
		size = axes.DataCanvas(c).Size()
	}
	s := newSurface(axes, c)
	p.drawData(s, plane.DataX, plane.DataY)
	s.drawLines(s.lines(f.Lengths, plane.X, plane.Y, byDistance))
	p.drawn.line = true
}

func setAxis(axis *gonumplot.Axis, span interval, ticks []gonumplot.Tick) {
	axis.Min, axis.Max, axis.Tick.Marker = span.low, span.high, gonumplot.ConstantTicks(ticks)
}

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
		bar(entry("95% band"), 4, bandColor(0, 1))
	}
	if p.drawn.line {
		bar(entry("estimate"), lineWidth/2, lineColor(0))
	}
	if p.drawn.data {
		c.DrawGlyph(draw.GlyphStyle{Color: dataColor, Radius: 2, Shape: draw.CircleGlyph{}}, entry("data").Add(vg.Point{X: 4}))
	}
}

func isFinite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }

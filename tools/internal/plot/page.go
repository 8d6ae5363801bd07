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
	panelHeight vg.Length = 140
	nameHeight  vg.Length = 14
	planeSide   vg.Length = 400
)

// page puts the plane on the left and the panels in columns beside it.
type page struct {
	figure        *Figure
	width, height vg.Length
	columns, rows int
	// names has the lines of the key to the series.
	names [][]keyEntry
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
	p.width = max(p.width, 720)
	p.names = nameLines(f.Names, p.width)
	p.width, p.height = p.width+2*margin, p.height+p.headHeight()+2*margin
	return p
}

func (p *page) draw(c draw.Canvas) {
	c.SetColor(color.White)
	c.Fill(c.Path())
	c = draw.Crop(c, margin, -margin, margin, -margin)
	body := draw.Crop(c, 0, 0, 0, -p.headHeight())
	if p.figure.Plane != nil {
		plane := body
		if p.columns > 0 {
			plane.Max.X = plane.Min.X + planeSide
			plane.Min.Y = max(plane.Min.Y, plane.Max.Y-1.25*planeSide)
			body.Min.X = plane.Max.X + margin
		}
		p.drawPlane(plane)
	}
	if p.columns > 0 {
		p.drawPanels(body)
	}
	p.drawHead(c)
	p.drawNames(c)
}

func (p *page) drawPanels(c draw.Canvas) {
	f := p.figure
	recorded := rangeOf(len(f.Times), Column{Values: f.Times}.at)
	span := recorded.padded(0.01)
	timeTicks, timeLabel := timeAxis(span, recorded.low, f.Clock, f.TimeLabel)
	curves := make([]curve, len(f.Panels))
	grid := make([][]*gonumplot.Plot, p.rows)
	for i := range grid {
		grid[i] = make([]*gonumplot.Plot, p.columns)
	}
	for i, panel := range f.Panels {
		axes := newAxes("", "")
		// A name above its panel has the panel's width, where one beside it has only its height.
		axes.Title.Text, axes.Title.TextStyle, axes.Title.Padding = printable(panel.Name), textStyle(10), 2
		axes.Title.TextStyle.XAlign, axes.Title.TextStyle.YAlign = draw.XCenter, draw.YTop
		if i+p.columns >= len(f.Panels) {
			axes.X.Label.Text = printable(timeLabel)
		}
		curves[i] = curveOf(f, panel)
		values := curves[i].view(len(curves[i].times.Values))
		setAxis(&axes.X, span, timeTicks)
		setAxis(&axes.Y, values, numberTicks(values, 0, 4))
		grid[i/p.columns][i%p.columns] = axes
	}
	cells := gonumplot.Align(grid, draw.Tiles{Rows: p.rows, Cols: p.columns, PadX: margin, PadY: margin}, c)
	for i, panel := range curves {
		s := newSurface(grid[i/p.columns][i%p.columns], cells[i/p.columns][i%p.columns])
		p.drawData(s, Column{Values: f.Times}, panel.Data)
		if panel.Mean.Values != nil {
			if panel.SD.Values != nil {
				s.drawBands(s.bands(panel.lengths, panel.times, panel.Panel), len(f.Lengths))
				p.drawn.band = true
			}
			s.drawLines(s.lines(panel.lengths, panel.times, panel.Mean, byColumn), len(f.Lengths))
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
	s.drawLines(s.lines(f.Lengths, plane.X, plane.Y, byDistance), len(f.Lengths))
	p.drawn.line = true
}

func setAxis(axis *gonumplot.Axis, span interval, ticks []gonumplot.Tick) {
	axis.Min, axis.Max, axis.Tick.Marker = span.low, span.high, gonumplot.ConstantTicks(ticks)
}

func isFinite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }

package study

import (
	"bytes"
	"cmp"
	"image/color"
	"math"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"

	"github.com/plmn/plmn/scheme"
)

// palette is in the order of [network.Schemes], then for a user's own. So a scheme has one colour in every study.
var palette = []color.RGBA{
	{0x00, 0x52, 0xcc, 0xff}, {0x56, 0xb4, 0xe9, 0xff}, {0x00, 0x9e, 0x73, 0xff}, {0x8a, 0xb1, 0x00, 0xff}, {0xd5, 0x2e, 0x00, 0xff},
	{0xe6, 0x9f, 0x00, 0xff}, {0xcc, 0x79, 0xa7, 0xff}, {0x7b, 0x3f, 0xbf, 0xff}, {0x77, 0x77, 0x77, 0xff}, {0, 0, 0, 0xff}, {0x8c, 0x56, 0x4b, 0xff},
}

var glyphs = []draw.GlyphDrawer{draw.CircleGlyph{}, draw.RingGlyph{}, draw.BoxGlyph{}, draw.SquareGlyph{}, draw.PyramidGlyph{}, draw.TriangleGlyph{}, draw.CrossGlyph{}, draw.PlusGlyph{}}

// A series is one scheme's points with their confidence intervals.
type series struct {
	plotter.XYs
	plotter.YErrors
}

// plot draws one metric against one parameter. Without a parameter, the schemes stand side by side.
func (s *Study) plot(rows []Row, metric int) ([]byte, error) {
	p, legend := plot.New(), plot.NewLegend()
	for _, style := range []*draw.TextStyle{&p.X.Label.TextStyle, &p.Y.Label.TextStyle, &p.X.Tick.Label, &p.Y.Tick.Label, &legend.TextStyle} {
		style.Font = font.Font{Typeface: "Liberation", Variant: "Sans", Size: 10}
	}
	parameter := rows[0].Parameter
	p.X.Label.Text = parameters[parameter].label
	p.Y.Label.Text = Metrics[metric].Label
	floor, ceiling := scaleY(p, rows, metric), math.Inf(1)
	if strings.HasSuffix(Metrics[metric].Name, "ratio") {
		ceiling = 1
	}
	grid := plotter.NewGrid()
	grid.Vertical.Color = nil
	grid.Horizontal.Color = color.Gray{Y: 0xe4}
	p.Add(grid)
	for place, name := range s.Schemes {
		// The values of a sweep are evenly spaced. Each scheme stands a little aside, so that equal ones stay visible.
		var data series
		x := (float64(place) - float64(len(s.Schemes)-1)/2) * 0.03
		if parameter == "" {
			x = float64(place)
		}
		for _, r := range rows {
			if r.Scheme != name {
				continue
			}
			if e := r.Estimates[metric]; !math.IsNaN(e.Value) {
				if math.IsNaN(e.Margin) {
					e.Margin = 0
				}
				data.XYs = append(data.XYs, plotter.XY{X: x, Y: e.Value})
				data.YErrors = append(data.YErrors, struct{ Low, High float64 }{min(e.Margin, e.Value-floor), min(e.Margin, ceiling-e.Value)})
			}
			x++
		}
		if data.XYs == nil {
			continue
		}
		line, marks, err := plotter.NewLinePoints(data)
		if err != nil {
			return nil, err
		}
		bars, err := plotter.NewYErrorBars(data)
		if err != nil {
			return nil, err
		}
		i := slices.IndexFunc(s.available(&s.Network), func(one scheme.Scheme) bool { return one.Name == name })
		colour := palette[i%len(palette)]
		line.Color = colour
		line.Width = 1.4
		bars.Color = colour
		bars.Width = 0.6
		marks.GlyphStyle = draw.GlyphStyle{Color: colour, Radius: 3, Shape: glyphs[i%len(glyphs)]}
		p.Add(bars, line, marks)
		legend.Add(name+"  ", line, marks)
	}
	scaleX(p, rows, s.Schemes)
	p.Y.Max = cmp.Or(max(p.Y.Max, 0)*1.03, 1)

	const legendWidth = 85
	canvas := vgsvg.New(16*vg.Centimeter, 9*vg.Centimeter)
	whole := draw.New(canvas)
	whole.FillPolygon(color.White, []vg.Point{whole.Min, {X: whole.Max.X}, whole.Max, {Y: whole.Max.Y}})
	p.Draw(draw.Crop(whole, 4, -legendWidth, 4, -8))
	legend.Top = true
	legend.Padding = 4
	legend.Draw(draw.Crop(whole, 0, -4, 0, -8))
	var out bytes.Buffer
	_, err := canvas.WriteTo(&out)
	return out.Bytes(), err
}

// scaleY returns where the axis begins. It is logarithmic if the values span more than a factor of 12.
func scaleY(p *plot.Plot, rows []Row, metric int) float64 {
	least, most := math.Inf(1), 0.0
	for _, r := range rows {
		if v := r.Estimates[metric].Value; !math.IsNaN(v) {
			least, most = min(least, v), max(most, v)
		}
	}
	var marker plot.Ticker = plot.DefaultTicks{}
	p.Y.Min = 0
	if least > 0 && most > 12*least {
		p.Y.Scale = plot.LogScale{}
		p.Y.Min = math.Pow(10, math.Floor(math.Log10(least)))
		marker = plot.LogTicks{}
		p.Y.Label.Text += ", log scale"
	}
	p.Y.Tick.Marker = plot.TickerFunc(func(low, high float64) []plot.Tick {
		ticks := marker.Ticks(low, high)
		for i, t := range ticks {
			if !t.IsMinor() {
				ticks[i].Label = strconv.FormatFloat(t.Value, 'f', -1, 32)
			}
		}
		return ticks
	})
	return p.Y.Min
}

func scaleX(p *plot.Plot, rows []Row, schemes []string) {
	var ticks plot.ConstantTicks
	for _, r := range rows {
		if r.Parameter == "" {
			p.X.Label.Text = "Scheme"
			r.Value = r.Scheme
		}
		if r.Parameter == "" || r.Scheme == schemes[0] {
			ticks = append(ticks, plot.Tick{Value: float64(len(ticks)), Label: r.Value})
		}
	}
	p.X.Tick.Marker = ticks
	p.X.Min = -0.25
	p.X.Max = float64(len(ticks)) - 0.75
}

package study

import (
	"bytes"
	"image/color"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"

	"github.com/plmn/plmn/internal/lab/config"
)

// palette is in the order of [config.Schemes], so that each of those has one colour in every study.
var palette = []color.RGBA{
	{0x00, 0x52, 0xcc, 0xff}, {0x56, 0xb4, 0xe9, 0xff}, {0x00, 0x9e, 0x73, 0xff}, {0x8a, 0xb1, 0x00, 0xff},
	{0xd5, 0x2e, 0x00, 0xff}, {0xe6, 0x9f, 0x00, 0xff}, {0xcc, 0x79, 0xa7, 0xff}, {0x7b, 0x3f, 0xbf, 0xff},
	{0x77, 0x77, 0x77, 0xff}, {0x00, 0x00, 0x00, 0xff}, {0x8c, 0x56, 0x4b, 0xff},
}

var glyphs = []draw.GlyphDrawer{
	draw.CircleGlyph{}, draw.RingGlyph{}, draw.BoxGlyph{}, draw.SquareGlyph{},
	draw.PyramidGlyph{}, draw.TriangleGlyph{}, draw.CrossGlyph{}, draw.PlusGlyph{},
}

// looks returns a series without figures for each variant. Those with other names get the looks that are left.
func (s *Study) looks() (list []series) {
	isTaken := func(i int) bool {
		return i < len(config.Schemes) && slices.ContainsFunc(s.Variants, func(v Variant) bool { return v.Name == config.Schemes[i] })
	}
	spare := 0
	for _, v := range s.Variants {
		i := slices.Index(config.Schemes, v.Name)
		if i < 0 {
			for isTaken(spare) {
				spare++
			}
			i = spare
			spare++
		}
		list = append(list, series{colour: palette[i%len(palette)], shape: glyphs[i%len(glyphs)]})
	}
	return list
}

// plot draws one metric of some rows against their parameter. Without one, the schemes stand side by side.
// The y axis fits a wider set of rows, so that the plots of a crossed sweep can be compared.
func (s *Study) plot(rows, wider []Row, metric int) ([]byte, error) {
	p, legend := plot.New(), plot.NewLegend()
	for _, style := range []*draw.TextStyle{&p.X.Label.TextStyle, &p.Y.Label.TextStyle, &p.X.Tick.Label, &p.Y.Tick.Label, &legend.TextStyle} {
		style.Font = font.Font{Typeface: "Liberation", Variant: "Sans", Size: 10}
	}
	grid := plotter.NewGrid()
	grid.Vertical.Color = nil
	grid.Horizontal.Color = color.Gray{Y: 0xe4}
	drawing := s.lines(&p.X, rows, metric)
	p.Add(grid, drawing)

	ceiling := math.Inf(1)
	if strings.HasSuffix(Metrics[metric].Name, "ratio") {
		ceiling = 1
	}
	var estimates []Estimate
	for _, r := range wider {
		estimates = append(estimates, r.Estimates[metric])
	}
	p.Y.Label.Text = Metrics[metric].Label
	scaleY(&p.Y, estimates, ceiling)

	var nameWidth vg.Length
	for i, v := range s.Variants {
		legend.Add(v.Name+"  ", &drawing.series[i])
		nameWidth = max(nameWidth, legend.TextStyle.Width(v.Name))
	}
	return render(p, &legend, nameWidth, len(s.Variants))
}

// lines arranges the rows on the x axis, which it sets up.
func (s *Study) lines(axis *plot.Axis, rows []Row, metric int) *lines {
	l := &lines{series: s.looks()}
	if rows[0].Parameter == "" {
		var names []string
		for i, r := range rows {
			names = append(names, r.Scheme)
			l.series[i].estimates = slices.Repeat([]Estimate{{Value: math.NaN()}}, len(rows))
			l.series[i].estimates[i] = r.Estimates[metric]
		}
		axis.Label.Text = "Scheme"
		l.xs = spaceEvenly(axis, names)
		return l
	}
	var values []choice
	for point := range slices.Chunk(rows, len(s.Variants)) {
		values = append(values, point[0].point.swept)
		for i, r := range point {
			l.series[i].estimates = append(l.series[i].estimates, r.Estimates[metric])
		}
	}
	axis.Label.Text = values[len(values)-1].label()
	l.xs = scaleX(axis, values)
	return l
}

func render(p *plot.Plot, legend *plot.Legend, nameWidth vg.Length, entries int) ([]byte, error) {
	const width, height, entryHeight, margin = 13 * vg.Centimeter, 9 * vg.Centimeter, 16, 8
	legendWidth := nameWidth + legend.ThumbnailWidth + 3*margin
	canvas := vgsvg.New(width+legendWidth, max(height, vg.Length(entries*entryHeight+margin)))
	whole := draw.New(canvas)
	whole.FillPolygon(color.White, []vg.Point{whole.Min, {X: whole.Max.X}, whole.Max, {Y: whole.Max.Y}})
	p.Draw(draw.Crop(whole, margin/2, -legendWidth, margin/2, -margin))
	legend.Top = true
	legend.Padding = margin / 2
	legend.Draw(draw.Crop(whole, 0, -margin/2, 0, -margin))
	var out bytes.Buffer
	_, err := canvas.WriteTo(&out)
	return out.Bytes(), err
}

package study

import (
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

const (
	lineWidth  vg.Length = 1.6
	markRadius vg.Length = 2.7
	dash       vg.Length = 6
)

// A series is one scheme's estimates, one for each place on the x axis.
type series struct {
	colour    color.Color
	shape     draw.GlyphDrawer
	estimates []Estimate
}

func (s *series) line() draw.LineStyle { return draw.LineStyle{Color: s.colour, Width: lineWidth} }

func (s *series) mark() draw.GlyphStyle {
	return draw.GlyphStyle{Color: s.colour, Radius: markRadius, Shape: s.shape}
}

// Thumbnail implements [plot.Thumbnailer].
func (s *series) Thumbnail(c *draw.Canvas) {
	c.StrokeLine2(s.line(), c.Min.X, c.Center().Y, c.Max.X, c.Center().Y)
	c.DrawGlyph(s.mark(), c.Center())
}

// lines draws series so that none hides another. Lines that run together take turns in dashes, and marks that meet stand side by side.
type lines struct {
	xs     []float64
	series []series
}

// Plot implements [plot.Plotter].
func (l *lines) Plot(c draw.Canvas, p *plot.Plot) {
	toX, toY := p.Transforms(&c)
	height := func(v float64) vg.Length { return toY(min(max(v, p.Y.Min), p.Y.Max)) }
	at := func(s, i int) vg.Point {
		return vg.Point{X: toX(l.xs[i]), Y: height(l.series[s].estimates[i].Value)}
	}
	areNear := func(a, b, i int, within vg.Length) bool {
		return vg.Length(math.Abs(float64(at(a, i).Y-at(b, i).Y))) < within
	}

	for i := 1; i < len(l.xs); i++ {
		together := func(a, b int) bool { return areNear(a, b, i-1, lineWidth) && areNear(a, b, i, lineWidth) }
		for _, group := range groups(l.present(i-1, i), together) {
			for turn, s := range group {
				c.StrokeLines(inTurn(l.series[s].line(), turn, len(group)), []vg.Point{at(s, i-1), at(s, i)})
			}
		}
	}
	for i := range l.xs {
		room := c.Size().X / 8
		for j := range l.xs {
			if j != i {
				room = min(room, vg.Length(0.9*math.Abs(float64(toX(l.xs[j])-toX(l.xs[i])))))
			}
		}
		for _, group := range groups(l.present(i), func(a, b int) bool { return areNear(a, b, i, 1.5*markRadius) }) {
			step := min(2.2*markRadius, room/vg.Length(len(group)))
			for turn, s := range group {
				mark, e := at(s, i), l.series[s].estimates[i]
				mark.X += step * (vg.Length(turn) - vg.Length(len(group)-1)/2)
				bar := draw.LineStyle{Color: l.series[s].colour, Width: lineWidth / 2}
				c.StrokeLine2(bar, mark.X, height(e.Value-e.margin()), mark.X, height(e.Value+e.margin()))
				c.DrawGlyphNoClip(l.series[s].mark(), mark)
			}
		}
	}
}

// present returns the series that have a figure at each of some places.
func (l *lines) present(places ...int) (list []int) {
	for s := range l.series {
		if !slices.ContainsFunc(places, func(i int) bool { return math.IsNaN(l.series[s].estimates[i].Value) }) {
			list = append(list, s)
		}
	}
	return list
}

// groups joins members that belong together, also by way of others.
func groups(members []int, together func(a, b int) bool) (all [][]int) {
	for _, m := range members {
		own := []int{m}
		all = slices.DeleteFunc(all, func(group []int) bool {
			joins := slices.ContainsFunc(group, func(other int) bool { return together(m, other) })
			if joins {
				own = append(own, group...)
			}
			return joins
		})
		slices.Sort(own)
		all = append(all, own)
	}
	return all
}

// inTurn returns the style of one of several lines that lie on each other.
func inTurn(style draw.LineStyle, turn, of int) draw.LineStyle {
	if of > 1 {
		style.Dashes = []vg.Length{dash, dash * vg.Length(of-1)}
		style.DashOffs = dash * vg.Length(of-turn)
	}
	return style
}

package study

import (
	"cmp"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg/draw"
)

// logRatio is how many times its least value an axis must reach to be logarithmic.
const logRatio = 12

func plainNumber(v float64) string { return strconv.FormatFloat(v, 'f', -1, 32) }

// scaleY fits the axis to some estimates. It begins at 0, unless it is logarithmic.
func scaleY(axis *plot.Axis, estimates []Estimate, ceiling float64) {
	least, most, top := math.Inf(1), 0.0, 0.0
	for _, e := range estimates {
		if !math.IsNaN(e.Value) {
			least = min(least, e.Value)
			most = max(most, e.Value)
			top = max(top, min(e.Value+e.margin(), ceiling))
		}
	}
	if least > 0 && most > logRatio*least {
		room := math.Pow(most/least, 0.04)
		axis.Scale = plot.LogScale{}
		axis.Min = least / room
		axis.Max = max(most*room, top)
		axis.Label.Text += "\nlog scale"
		axis.Tick.Marker = plot.TickerFunc(logTicks)
		return
	}
	axis.Min = 0
	axis.Max = cmp.Or(1.04*top, 1)
	axis.Tick.Marker = plot.TickerFunc(func(low, high float64) []plot.Tick {
		ticks := plot.DefaultTicks{}.Ticks(low, high)
		for i, t := range ticks {
			if !t.IsMinor() {
				ticks[i].Label = plainNumber(t.Value)
			}
		}
		return ticks
	})
}

// logTicks labels 1, 2 and 5 in each decade, or only 1 where there are many.
func logTicks(low, high float64) (ticks []plot.Tick) {
	labelled := []float64{1, 2, 5}
	if high/low > 1000 {
		labelled = labelled[:1]
	}
	for exponent := int(math.Floor(math.Log10(low))); math.Pow10(exponent) <= high; exponent++ {
		for digit := 1.0; digit < 10; digit++ {
			t := plot.Tick{Value: digit * math.Pow10(exponent)}
			if slices.Contains(labelled, digit) {
				t.Label = plainNumber(t.Value)
			}
			if t.Value >= low && t.Value <= high {
				ticks = append(ticks, t)
			}
		}
	}
	return ticks
}

// scaleX returns where each value of a sweep stands. Numbers are drawn to scale, and other values evenly.
func scaleX(axis *plot.Axis, values []choice) []float64 {
	xs, names := make([]float64, len(values)), make([]string, len(values))
	for i, c := range values {
		xs[i], _, _ = c.number()
		names[i] = c.value()
	}
	first, last := xs[0], xs[len(xs)-1]
	const room = 0.07 // for the marks that stand aside
	switch {
	case !areNumbers(values) || first == last:
		return spaceEvenly(axis, names)
	case first > 0 && last > logRatio*first:
		axis.Scale = plot.LogScale{}
		axis.Label.Text += ", log scale"
		axis.Min = first / math.Pow(last/first, room)
		axis.Max = last * math.Pow(last/first, room)
	default:
		axis.Min = first - room*(last-first)
		axis.Max = last + room*(last-first)
	}

	// A label that would touch the one before it is left out.
	const characterWidth = 0.018 // of the axis
	var ticks plot.ConstantTicks
	free := math.Inf(-1)
	for i, x := range xs {
		t := plot.Tick{Value: x}
		if half := characterWidth * float64(len(names[i])) / 2; axis.Norm(x)-half >= free {
			t.Label = names[i]
			free = axis.Norm(x) + half + characterWidth/2
		}
		ticks = append(ticks, t)
	}
	axis.Tick.Marker = ticks
	return xs
}

func spaceEvenly(axis *plot.Axis, names []string) (xs []float64) {
	const lineLength = 56 // characters
	var ticks plot.ConstantTicks
	for i, name := range names {
		xs = append(xs, float64(i))
		ticks = append(ticks, plot.Tick{Value: float64(i), Label: name})
		if len(name)*len(names) > lineLength {
			axis.Tick.Label.Rotation = math.Pi / 5
			axis.Tick.Label.XAlign = draw.XRight
			axis.Tick.Label.YAlign = draw.YCenter
		}
	}
	axis.Tick.Marker = ticks
	axis.Min = -0.4
	axis.Max = float64(len(names)) - 0.6
	return xs
}

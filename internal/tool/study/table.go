package study

import (
	"fmt"
	"io"
	"math"
	"strings"
	"text/tabwriter"
)

// String gives three significant digits, or whole numbers.
func (e Estimate) String() string {
	decimals := 0
	if e.Value > 0 {
		decimals = max(0, min(2, 2-int(math.Floor(math.Log10(e.Value)))))
	}
	return strings.ReplaceAll(strings.TrimSuffix(fmt.Sprintf("%.*f ±%.*f", decimals, e.Value, decimals, e.Margin), " ±NaN"), "NaN", "-")
}

// A table is the rows of one point, in short.
type table struct {
	Caption string
	Cells   [][]string // the headings first
}

func tables(rows []Row) (list []table) {
	for _, point := range runs(rows, func(r Row) point { return r.point }) {
		var captions []string
		for _, c := range point[0].point.choices() {
			captions = append(captions, c.label()+": "+c.value())
		}
		t := table{Caption: strings.Join(captions, "; ")}
		t.Cells = append(t.Cells, short("scheme", func(_ int, m Metric) string { return m.heading }))
		for _, r := range point {
			t.Cells = append(t.Cells, short(r.Scheme, func(i int, m Metric) string {
				if m.Total {
					return fmt.Sprintf("%.0f", r.Estimates[i].Value)
				}
				return r.Estimates[i].String()
			}))
		}
		list = append(list, t)
	}
	return list
}

func short(first string, cell func(int, Metric) string) []string {
	cells := []string{first}
	for i, m := range Metrics {
		if m.heading != "" {
			cells = append(cells, cell(i, m))
		}
	}
	return cells
}

// WriteText writes the tables for a terminal.
func WriteText(w io.Writer, rows []Row) error {
	out := tabwriter.NewWriter(w, 0, 0, 2, ' ', tabwriter.AlignRight)
	for _, t := range tables(rows) {
		fmt.Fprintln(out, t.Caption)
		for _, cells := range t.Cells {
			fmt.Fprintln(out, strings.Join(cells, "\t")+"\t")
		}
		fmt.Fprintln(out)
	}
	return out.Flush()
}

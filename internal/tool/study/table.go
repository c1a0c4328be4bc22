package study

import (
	"encoding/csv"
	"fmt"
	"io"
	"math"
	"strconv"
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
	for i, r := range rows {
		if i == 0 || r.Parameter != rows[i-1].Parameter || r.Value != rows[i-1].Value {
			t := table{Cells: [][]string{short("scheme", func(_ int, m Metric) string { return m.heading })}}
			if r.Parameter != "" {
				t.Caption = parameters[r.Parameter].label + ": " + r.Value
			}
			list = append(list, t)
		}
		t := &list[len(list)-1]
		t.Cells = append(t.Cells, short(r.Scheme, func(i int, m Metric) string {
			if m.Total {
				return fmt.Sprintf("%.0f", r.Estimates[i].Value)
			}
			return r.Estimates[i].String()
		}))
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

func writeCSV(w io.Writer, rows []Row) error {
	records := [][]string{{"scheme", "parameter", "value"}}
	for _, m := range Metrics {
		records[0] = append(records[0], m.Name, m.Name+"_ci95")
	}
	number := func(f float64) string {
		return strings.TrimPrefix(strconv.FormatFloat(math.Round(f*1e6)/1e6, 'f', -1, 64), "NaN")
	}
	for _, r := range rows {
		record := []string{r.Scheme, r.Parameter, r.Value}
		if strings.ContainsAny(r.Scheme[:1], "=+-@") { // which a spreadsheet would take for a formula
			record[0] = "'" + r.Scheme
		}
		for _, e := range r.Estimates {
			record = append(record, number(e.Value), number(e.Margin))
		}
		records = append(records, record)
	}
	return csv.NewWriter(w).WriteAll(records)
}

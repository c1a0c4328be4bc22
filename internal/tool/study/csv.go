package study

import (
	"encoding/csv"
	"io"
	"math"
	"strconv"
	"strings"
)

// The crossed sweep's columns come last, so that the others have their places in every release.

func writeResults(w io.Writer, rows []Row) error {
	heading := []string{"scheme", "parameter", "value"}
	for _, m := range Metrics {
		heading = append(heading, m.Name, m.Name+"_ci95")
	}
	records := [][]string{append(heading, "crossed_parameter", "crossed_value")}
	for _, r := range rows {
		record := asText(r.Scheme, r.Parameter, r.Value)
		for _, e := range r.Estimates {
			record = append(record, asNumber(e.Value), asNumber(e.Margin))
		}
		records = append(records, append(record, asText(r.Crossed, r.CrossedValue)...))
	}
	return csv.NewWriter(w).WriteAll(records)
}

func writeSeeds(w io.Writer, rows []Row) error {
	heading := []string{"scheme", "parameter", "value", "crossed_parameter", "crossed_value", "seed"}
	for _, m := range Metrics {
		heading = append(heading, m.Name)
	}
	records := [][]string{heading}
	for _, r := range rows {
		for i, values := range r.Seeds {
			record := asText(r.Scheme, r.Parameter, r.Value, r.Crossed, r.CrossedValue, strconv.Itoa(i+1))
			for _, v := range values {
				record = append(record, asNumber(v))
			}
			records = append(records, record)
		}
	}
	return csv.NewWriter(w).WriteAll(records)
}

func asNumber(f float64) string {
	if math.IsNaN(f) {
		return ""
	}
	return strconv.FormatFloat(math.Round(f*1e6)/1e6, 'f', -1, 64)
}

// asText puts a quote before what a spreadsheet would take for a formula.
func asText(cells ...string) []string {
	for i, cell := range cells {
		_, notNumber := strconv.ParseFloat(cell, 64)
		if cell != "" && strings.ContainsAny(cell[:1], "=+-@\t\r") && notNumber != nil {
			cells[i] = "'" + cell
		}
	}
	return cells
}

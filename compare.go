package plmn

import (
	"cmp"
	"context"
	"os"

	"github.com/plmn/plmn/internal/tool/study"
	"github.com/plmn/plmn/scheme"
)

// A Study is the input of [Compare].
type Study struct {
	// Text is the text of a study file.
	Text string
	// Schemes are added to the built-in ones, and may be named in Text.
	Schemes []scheme.Scheme
	// Out, unless empty, is a folder for results.csv, the plots and report.html.
	Out string
}

// A Result is a row of results.csv: one scheme at one value of a swept parameter.
type Result struct {
	Scheme, Parameter, Value string
	// Metrics has the columns by name, such as "hit_ratio" and "hit_ratio_ci95". An empty cell is NaN.
	Metrics map[string]float64
}

// Compare runs a study as `plmn compare` does. It runs several simulations at once, so the halves of a scheme must share nothing.
func Compare(ctx context.Context, s Study) ([]Result, error) {
	plan, err := study.Parse("Study.Text", cmp.Or(s.Text, "{}"), s.Schemes...)
	if err == nil && s.Out != "" {
		err = os.MkdirAll(s.Out, 0o750)
	}
	if err != nil {
		return nil, err
	}
	rows, err := plan.Run(ctx, func() {})
	if err == nil && s.Out != "" {
		err = plan.Write(s.Out, rows)
	}
	var results []Result
	for _, row := range rows {
		r := Result{row.Scheme, row.Parameter, row.Value, map[string]float64{}}
		for i, m := range study.Metrics {
			r.Metrics[m.Name] = row.Estimates[i].Value
			r.Metrics[m.Name+"_ci95"] = row.Estimates[i].Margin
		}
		results = append(results, r)
	}
	return results, err
}

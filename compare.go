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
	// Out, unless empty, is a folder for results.csv, seeds.csv, the plots and report.html.
	Out string
	// Tunables are added too.
	Tunables []Tunable
}

// A Tunable is a scheme with parameters. A study may sweep each, or set it in a variant, as NAME.PARAMETER.
type Tunable struct {
	Name string
	// Parameters has the default of each, as text.
	Parameters map[string]string
	// New makes the scheme. It is called for each point before any is run, and its error ends the study.
	New func(parameters map[string]string) (scheme.Scheme, error)
}

// A Result is a row of results.csv: one scheme at one value of a swept parameter.
type Result struct {
	Scheme, Parameter, Value string
	// Metrics has the columns by name, such as "hit_ratio" and "hit_ratio_ci95". An empty cell is NaN.
	Metrics map[string]float64
	// Crossed and CrossedValue are those of the second of two sweeps that are crossed.
	Crossed, CrossedValue string
	// Seeds has the rows of seeds.csv, from seed 1 on.
	Seeds []map[string]float64
}

// Compare runs a study as `plmn compare` does. It runs several simulations at once, so the halves of a scheme must share nothing.
func Compare(ctx context.Context, s Study) ([]Result, error) {
	own := study.Own{Schemes: s.Schemes}
	for _, t := range s.Tunables {
		own.Tunables = append(own.Tunables, study.Tunable(t))
	}
	plan, err := own.Parse("Study.Text", cmp.Or(s.Text, "{}"))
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
		results = append(results, resultOf(row))
	}
	return results, err
}

func resultOf(row study.Row) Result {
	r := Result{
		Scheme: row.Scheme, Parameter: row.Parameter, Value: row.Value, Crossed: row.Crossed, CrossedValue: row.CrossedValue,
		Metrics: map[string]float64{},
	}
	for i, m := range study.Metrics {
		r.Metrics[m.Name] = row.Estimates[i].Value
		r.Metrics[m.Name+"_ci95"] = row.Estimates[i].Margin
	}
	for _, figures := range row.Seeds {
		seed := map[string]float64{}
		for i, m := range study.Metrics {
			seed[m.Name] = figures[i]
		}
		r.Seeds = append(r.Seeds, seed)
	}
	return r
}

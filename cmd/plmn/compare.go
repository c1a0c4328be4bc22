package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"time"

	"github.com/schollz/progressbar/v3"
	"github.com/urfave/cli/v2"
	"golang.org/x/term"

	"github.com/plmn/plmn/internal/disk/yamlfile"
	"github.com/plmn/plmn/internal/tool/study"
)

func compareCommand() *cli.Command {
	return &cli.Command{
		Name: "compare", Usage: "run cache schemes on one workload, and write tables, plots and a report", ArgsUsage: "[STUDY.yaml] --out DIR",
		Description: examples("plmn compare --out results", "plmn compare studies/lease.yaml --out results"),
		Flags:       []cli.Flag{text("out", "write results.csv, seeds.csv, the plots and report.html to `DIR` (required)")},
		Action:      compare,
	}
}

// progress returns a bar that shows in a terminal, and nowhere else.
func progress(w io.Writer, total int64, what string) *progressbar.ProgressBar {
	if f, ok := w.(*os.File); !ok || !term.IsTerminal(int(f.Fd())) {
		return progressbar.DefaultSilent(total)
	}
	return progressbar.NewOptions64(total, progressbar.OptionSetWriter(w), progressbar.OptionSetDescription(what),
		progressbar.OptionThrottle(100*time.Millisecond), progressbar.OptionOnCompletion(func() { fmt.Fprintln(w) }))
}

func compare(c *cli.Context) error {
	if err := wantArgs(c, 0, 1); err != nil {
		return err
	}
	plan, err := loadArgument(c, c.Args().First(), yamlfile.MaxSize, study.Load, study.Parse)
	if err != nil {
		return usage(err)
	}
	dir := c.String("out")
	if dir == "" {
		return usage(errors.New("--out is required, as in --out results"))
	}
	if err := os.MkdirAll(dir, 0o750); err != nil {
		return flagError("out", err)
	}
	bar := progress(c.App.ErrWriter, int64(plan.Runs()), fmt.Sprint(plan.Runs(), " runs"))
	rows, err := plan.Run(c.Context, func() { _ = bar.Add(1) })
	if err != nil {
		return err
	}
	if err := errors.Join(plan.Write(dir, rows), study.WriteText(c.App.Writer, rows)); err != nil {
		return err
	}
	_, err = fmt.Fprintln(c.App.Writer, "The plots are in", filepath.Join(dir, "report.html"))
	return err
}

package main

import (
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/plmn/plmn/internal/disk/textfile"
	"github.com/plmn/plmn/internal/disk/yamlfile"
	"github.com/plmn/plmn/internal/driver"
	"github.com/plmn/plmn/internal/driver/live"
	"github.com/plmn/plmn/internal/driver/virtual"
	"github.com/plmn/plmn/internal/lab/history"
	"github.com/plmn/plmn/internal/lab/scenario"
	"github.com/plmn/plmn/internal/lab/stage"
)

func runCommand() *cli.Command {
	return &cli.Command{
		Name: "run", Usage: "start a network, play a scenario or the demo, and print a summary", ArgsUsage: "[SCENARIO.yaml]",
		Description: "SCENARIO may be - for standard input.\n\n" + examples("plmn run --pcap demo.pcap", "plmn run roaming.yaml --clock virtual --seed 7 --json"),
		Flags: []cli.Flag{
			pcapFlag(),
			&cli.StringFlag{Name: "clock", Value: "real", Usage: "`real` sockets and time, or a virtual simulation"},
			&cli.Uint64Flag{Name: "seed", Value: 1, Base: 10, Usage: "draw all random numbers from `N`"},
			schemeFlag(), leaseFlag(), text("history", "write each read and write to `FILE`, as JSON lines"), jsonFlag(), logFlag(),
		},
		Action: runScenario,
	}
}

func runScenario(c *cli.Context) (err error) {
	if err := wantArgs(c, 0, 1); err != nil {
		return err
	}
	plan, err := loadArgument(c, yamlfile.MaxSize, scenario.Load, scenario.Parse)
	if err != nil {
		return usage(err)
	}
	if clock := c.String("clock"); clock != "real" && clock != "virtual" {
		return flagError("clock", textfile.Unknown("clock", clock, []string{"real", "virtual"}))
	}
	if err := override(c, &plan.Network); err != nil {
		return err
	}
	// A dry run finds the mistakes in the steps before any file is overwritten.
	if _, err := plan.Prepare(scenario.Options{}); err != nil {
		return usage(err)
	}
	s, err := openSession(c)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, s.stop()) }()
	var ops *output
	if c.IsSet("history") {
		if ops, err = openOutput(c, "history", 0o666); err != nil {
			return err
		}
	}
	result, err := play(c, s, plan)
	switch {
	case ops == nil:
	case err != nil && result.Seconds == 0: // the network never came up
		err = errors.Join(err, ops.Close())
	default:
		err = errors.Join(err, ops.replace(func(w io.Writer) error { return history.WriteJSON(w, result.History) }))
	}
	if c.Bool("json") {
		return errors.Join(err, printJSON(s.out, struct {
			stage.Answer
			*scenario.Result
		}{stage.Outcome{Err: err}.Answer(""), result}))
	}
	if result.Seconds > 0 {
		printSummary(s.out, result)
	}
	return err
}

func play(c *cli.Context, s *session, plan *scenario.Scenario) (*scenario.Result, error) {
	s.Seed = c.Uint64("seed")
	var d driver.Driver = live.New(s.Options)
	if c.String("clock") == "virtual" {
		d = virtual.New(s.Options)
	}
	o := scenario.Options{Driver: d, Seed: s.Seed, Started: s.begin}
	if !c.Bool("json") {
		o.Report = func(step *scenario.Step, o stage.Outcome, took time.Duration) { printStep(s.out, step, o, took) }
	}
	r, err := plan.Prepare(o)
	if err != nil {
		return new(scenario.Result), err
	}
	return r.Play(c.Context)
}

func printStep(w io.Writer, step *scenario.Step, o stage.Outcome, took time.Duration) {
	if step.Say != "" {
		fmt.Fprintln(w, printable(step.Say))
	}
	if len(o.Value) > 60 {
		o.Value = fmt.Sprintf("%.30s… (%d bytes)", o.Value, len(o.Value))
	}
	if title := step.Title(); title != "" {
		fmt.Fprintf(w, "  %-22.60s %7d ms  %s\n", printable(title), took.Milliseconds(), describe(o))
	}
}

var sources = map[string]string{"mt": "the terminal", "vs": "the VS", "db": "the database"}

func describe(o stage.Outcome) string {
	switch {
	case o.Err != nil:
		return "error: " + o.Err.Error()
	case o.Source != "":
		return fmt.Sprintf("%q from %s", o.Value, sources[string(o.Source)])
	case o.RTT > 0:
		return fmt.Sprintf("reply after %v", o.RTT.Round(time.Microsecond))
	case o.Value != "":
		return printable(o.Value)
	case o.Version > 0:
		return fmt.Sprintf("version %d", o.Version)
	}
	return "ok"
}

func printSummary(w io.Writer, r *scenario.Result) {
	terminal, server := r.HitRatios()
	fmt.Fprintf(w, "\nScheme %s, %.1f s: attaches %d, reads %d (stale %d, failed %d), writes %d\n",
		r.Scheme, r.Seconds, r.Attaches, r.Reads, r.StaleReads, r.FailedReads, r.Writes)
	fmt.Fprintf(w, "Hit ratios: terminal %.0f%% (%d), VS %.0f%% of the rest (%d); from the database %d\n",
		100*terminal, r.MTHits, 100*server, r.VSHits, r.DBReads)
	fmt.Fprintf(w, "Radio: %d bytes up, %d bytes down\n", r.RadioBytesUp, r.RadioBytesDown)
}

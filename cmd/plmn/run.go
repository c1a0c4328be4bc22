package main

import (
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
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
	"github.com/plmn/plmn/internal/tool/junit"
)

func runCommand() *cli.Command {
	return &cli.Command{
		Name: "run", Usage: "start a network, play scenarios or the demo, and print a summary", ArgsUsage: "[SCENARIO.yaml…]",
		Description: "SCENARIO may be - for standard input. Each gets a network of its own.\n\n" + examples(
			"plmn run --pcap demo.pcap", "plmn run roaming.yaml --clock virtual --seed 7 --json", "plmn run tests/*.yaml --junit results.xml"),
		Flags: []cli.Flag{
			pcapFlag(),
			&cli.StringFlag{Name: "clock", Value: "real", Usage: "`real` sockets and time, or a virtual simulation"},
			&cli.Uint64Flag{Name: "seed", Value: 1, Base: 10, Usage: "draw all random numbers from `N`"},
			radioFlag(), schemeFlag(), leaseFlag(),
			text("history", "write each read and write to `FILE`, as JSON lines"), junitFlag(), jsonFlag(), logFlag(),
		},
		Action: runScenarios,
	}
}

// loadScenarios reads and checks all the files, so that a mistake in any is found before a packet is sent or a file overwritten.
func loadScenarios(c *cli.Context) (plans []*scenario.Scenario, _ error) {
	paths := c.Args().Slice()
	if len(paths) == 0 {
		paths = []string{""}
	}
	clock := c.String("clock")
	if clock != "real" && clock != "virtual" {
		return nil, flagError("clock", textfile.Unknown("clock", clock, []string{"real", "virtual"}))
	}
	if len(paths) > 1 && c.IsSet("history") {
		return nil, flagError("history", errors.New("a history is of one scenario"))
	}
	for _, path := range paths {
		plan, err := loadArgument(c, path, yamlfile.MaxSize, scenario.Load, scenario.Parse)
		if err != nil {
			return nil, usage(err)
		}
		if err := override(c, &plan.Network); err != nil {
			return nil, err
		}
		if _, err := plan.Prepare(scenario.Options{}); err != nil {
			return nil, usage(err)
		}
		if clock == "virtual" && plan.NeedsSockets() {
			return nil, flagError("clock", fmt.Errorf("%s has external nodes, which only the real clock can reach", plan.File))
		}
		plans = append(plans, plan)
	}
	return plans, nil
}

func runScenarios(c *cli.Context) (err error) {
	plans, err := loadScenarios(c)
	if err != nil {
		return err
	}
	s, err := openSession(c)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, s.stop()) }()
	report, err := optionalOutput(c, "junit")
	if err != nil {
		return err
	}
	var suites []junit.Suite
	for _, plan := range plans {
		if len(plans) > 1 && !c.Bool("json") {
			fmt.Fprintf(s.out, "== %s\n", printable(plan.File))
		}
		result, failure := runScenario(c, s, plan)
		suites = append(suites, junit.SuiteOf(plan.File, result, failure))
		err = errors.Join(err, failure)
		if c.Err() != nil {
			break
		}
	}
	return errors.Join(err, report.replace(func(w io.Writer) error { return junit.Write(w, suites...) }))
}

func runScenario(c *cli.Context, s *session, plan *scenario.Scenario) (*scenario.Result, error) {
	ops, err := optionalOutput(c, "history")
	if err != nil {
		return new(scenario.Result), err
	}
	result, err := play(c, s, plan)
	if err != nil && result.Seconds == 0 { // the network never came up
		err = errors.Join(err, ops.Close())
	} else {
		err = errors.Join(err, ops.replace(func(w io.Writer) error { return history.WriteJSON(w, result.History) }))
	}
	switch {
	case c.Bool("json"):
		err = errors.Join(err, printJSON(s.out, struct {
			stage.Answer
			File string `json:"file"`
			*scenario.Result
		}{stage.Outcome{Err: err}.Answer(""), plan.File, result}))
	case len(result.Cases) > 0:
		printCounts(s.out, result.Cases)
	case result.Seconds > 0 && (len(plan.Peers) == 0 || result.Reads+result.Writes > 0):
		printSummary(s.out, result)
	}
	return result, err
}

func play(c *cli.Context, s *session, plan *scenario.Scenario) (*scenario.Result, error) {
	s.Seed = c.Uint64("seed")
	if plan.NeedsSockets() && !c.IsSet("seed") { // another's node would take this run's requests for repeats of the last one's
		s.Seed = rand.Uint64()
	}
	var d driver.Driver = live.New(s.Options)
	if c.String("clock") == "virtual" {
		d = virtual.New(s.Options)
	}
	o := scenario.Options{Driver: d, Seed: s.Seed, Started: s.begin}
	if !c.Bool("json") {
		o.Report = func(step *scenario.Step, o stage.Outcome, took time.Duration) { printStep(s.out, step, o, took) }
		o.Judged = func(v scenario.Verdict) { printVerdict(s.out, v) }
	}
	return playWith(c, o, plan)
}

func playWith(c *cli.Context, o scenario.Options, plan *scenario.Scenario) (*scenario.Result, error) {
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

package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/plmn/plmn/internal/disk/subscribers"
	"github.com/plmn/plmn/internal/driver/live"
	"github.com/plmn/plmn/internal/lab/scenario"
	"github.com/plmn/plmn/internal/tool/check"
	"github.com/plmn/plmn/internal/tool/junit"
)

func checkCommand() *cli.Command {
	return &cli.Command{
		Name: "check", Usage: "play a suite of cases against a GGSN, an SGSN or an HLR", ArgsUsage: "ggsn|sgsn|hlr ADDRESS",
		Description: `It sends bad messages, and is only for nodes that you run.
The address of an SGSN may have the port of Gb, and that of an HLR the port of GSUP.
"plmn init ggsn-suite FILE" writes a suite out, for you to edit.

` + examples("plmn check ggsn 127.0.0.2", "plmn check sgsn 127.0.1.1:23000 --run attach --junit sgsn.xml", "plmn check hlr --list"),
		Flags: []cli.Flag{
			toggle("list", "name the cases, and send nothing"),
			text("run", "play only the cases whose name or clause matches `PATTERN`"),
			toggle("slow", "also play the cases that wait for long timers"),
			text("suite", "play the cases of `FILE` in place of the built-in ones"),
			text("imsi", "use the subscriber `IMSI` and the next (default: 001010000000900)"),
			text("k", "their key, in `HEX` (default: the test key)"),
			text("opc", "their OPc, in `HEX`"),
			text("apn", "ask for `APN` (default: internet)"),
			text("gateway", "ping `ADDRESS` (default: 10.45.0.1)"),
			text("from", "send from `ADDRESS`"),
			configFlag(), junitFlag(), pcapFlag(), jsonFlag(), logFlag(),
		},
		BashComplete: func(c *cli.Context) { fmt.Fprintln(c.App.Writer, strings.Join(check.Kinds, "\n")) },
		Action:       checkNode,
	}
}

func junitFlag() cli.Flag { return text("junit", "write the verdicts to `FILE`, in JUnit's XML") }

func checkNode(c *cli.Context) error {
	least := 2
	if c.Bool("list") {
		least = 1
	}
	if err := wantArgs(c, least, 2); err != nil {
		return err
	}
	suite, err := check.Suite(strings.ToLower(c.Args().First()))
	if err == nil && c.IsSet("suite") {
		suite, err = scenario.Load(c.String("suite"))
	}
	if err != nil {
		return usage(err)
	}
	if err := check.Choose(suite, c.String("run")); err != nil && c.IsSet("run") {
		return flagError("run", err)
	}
	if c.Bool("list") {
		return listCases(c, suite)
	}
	if err := aim(c, suite); err != nil {
		return err
	}
	return playSuite(c, suite)
}

func listCases(c *cli.Context, suite *scenario.Scenario) (err error) {
	type listed struct {
		Name   string `json:"name"`
		Clause string `json:"clause"`
		Slow   bool   `json:"slow"`
	}
	for _, own := range suite.Cases {
		mark := ""
		if own.Slow {
			mark = " [slow]"
		}
		if c.Bool("json") {
			err = cmp.Or(err, printJSON(c.App.Writer, listed{own.Name, own.Clause, own.Slow}))
		} else {
			fmt.Fprintln(c.App.Writer, caseTitle(own.Name, own.Clause)+mark)
		}
	}
	return err
}

func aim(c *cli.Context, suite *scenario.Scenario) (err error) {
	t := check.Target{Kind: strings.ToLower(c.Args().First())}
	if c.IsSet("config") {
		t.Network, err = loadNetwork(c)
	}
	if c.IsSet("k") {
		t.K = new(subscribers.Key)
	}
	if c.IsSet("opc") {
		t.OPc = new(subscribers.Key)
	}
	err = cmp.Or(err, usage(t.ParseAddress(c.Args().Get(1))),
		setText(c, "imsi", &t.IMSI), setText(c, "k", t.K), setText(c, "opc", t.OPc),
		setText(c, "apn", &t.APN), setText(c, "gateway", &t.Gateway), setText(c, "from", &t.From))
	if err == nil {
		err = t.Aim(c.Context, suite)
	}
	if err == nil { // a dry run finds the mistakes before any file is overwritten
		_, err = suite.Prepare(scenario.Options{})
	}
	return usage(err)
}

func playSuite(c *cli.Context, suite *scenario.Scenario) error {
	report, err := optionalOutput(c, "junit")
	if err != nil {
		return err
	}
	s, err := openSession(c)
	if err != nil {
		return errors.Join(err, report.Close())
	}
	o := scenario.Options{Driver: live.New(s.Options), Started: s.begin, Quick: !c.Bool("slow")}
	o.Judged = func(v scenario.Verdict) { printVerdict(s.out, v) }
	if c.Bool("json") {
		o.Judged = func(v scenario.Verdict) { _ = printJSON(s.out, v) } // the writer keeps its error
	}
	result, err := playWith(c, o, suite)
	if scenario.Count(stepVerdicts(result))[scenario.Fail] > 0 {
		err = fmt.Errorf("no case was played: is the %s running at %s? %w", strings.ToUpper(c.Args().First()), c.Args().Get(1), err)
	}
	if len(result.Cases) > 0 && !c.Bool("json") {
		printCounts(s.out, result.Cases)
	}
	result.Steps = nil
	verdicts := junit.SuiteOf(c.Args().First(), result, err)
	return errors.Join(err, s.stop(), report.replace(func(w io.Writer) error { return junit.Write(w, verdicts) }))
}

func stepVerdicts(r *scenario.Result) (verdicts []scenario.Verdict) {
	for _, step := range r.Steps {
		verdicts = append(verdicts, step.Verdict)
	}
	return verdicts
}

func caseTitle(name, clause string) string {
	if clause == "" {
		return printable(name)
	}
	return printable(name + " (" + clause + ")")
}

func printVerdict(w io.Writer, v scenario.Verdict) {
	word := string(v.Outcome)
	if v.Outcome == scenario.Fail {
		word = strings.ToUpper(word)
	}
	fmt.Fprintf(w, "%s  %s\n", word, caseTitle(v.Name, v.Clause))
	for line := range strings.Lines(v.Detail) {
		fmt.Fprintf(w, "      %s\n", printable(strings.TrimSuffix(line, "\n")))
	}
}

func printCounts(w io.Writer, verdicts []scenario.Verdict) {
	counts := scenario.Count(verdicts)
	fmt.Fprintf(w, "\n%d passed, %d failed, %d skipped\n", counts[scenario.Pass], counts[scenario.Fail], counts[scenario.Skip])
}

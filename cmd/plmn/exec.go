package main

import (
	"errors"
	"fmt"

	"github.com/urfave/cli/v2"

	"github.com/plmn/plmn/internal/lab/scenario"
	"github.com/plmn/plmn/internal/lab/stage"
	"github.com/plmn/plmn/internal/tool/confine"
	"github.com/plmn/plmn/internal/tool/study"
)

const execName = "exec"

func execCommand() *cli.Command {
	return &cli.Command{
		Name: execName, Usage: "run a command whose only network is a terminal's context", ArgsUsage: "-- COMMAND [ARGUMENT…]",
		Description: "The gateway, 10.45.0.1, stands for the host's loopback. It needs no root.\n\n" + examples(
			"plmn exec --radio gprs --pcap run.pcap -- curl http://10.45.0.1:8099/file",
			"plmn exec --radio 'gprs loss 2%' --scenario tunnel.yaml -- ./my-client"),
		Flags: []cli.Flag{
			radioFlag(),
			text("scenario", "play the steps of `FILE` meanwhile. The command has its first terminal, or else one named mt"),
			toggle("outbound", "let the command reach other hosts, through this one"),
			configFlag(), pcapFlag(), logFlag(),
		},
		Action: execute,
	}
}

// An exitStatus ends plmn with the status of the command that it has run, and says nothing.
type exitStatus int

func (s exitStatus) Error() string { return fmt.Sprint("exit status ", int(s)) }

func execPlan(c *cli.Context) (plan *scenario.Scenario, err error) {
	switch {
	case c.NArg() == 0:
		return nil, usage(errors.New("the command is missing, as in plmn exec -- curl http://10.45.0.1:8099/"))
	case c.String("pcap") == standardStream:
		return nil, flagError("pcap", errors.New("standard output is the command's"))
	case c.IsSet("scenario") && c.IsSet("config"):
		return nil, flagError("config", errors.New("a scenario has its own network"))
	case c.IsSet("scenario"):
		if plan, err = scenario.Load(c.String("scenario")); err != nil {
			return nil, usage(err)
		}
		if err := override(c, &plan.Network); err != nil {
			return nil, err
		}
	default:
		described, err := loadNetwork(c)
		if err != nil {
			return nil, err
		}
		plan = &scenario.Scenario{Network: *described}
	}
	if len(plan.Terminals) == 0 {
		plan.Terminals = []stage.Spec{{Name: "mt"}}
	}
	_, err = plan.Prepare(scenario.Options{})
	return plan, usage(err)
}

func execute(c *cli.Context) error {
	plan, err := execPlan(c)
	if err != nil {
		return err
	}
	s, err := openSession(c)
	if err != nil {
		return err
	}
	result, err := confine.Run(c.Context, confine.Options{
		Options: s.Options, Command: c.Args().Slice(), Plan: plan, Outbound: c.Bool("outbound"), Signals: confine.Signals(), Started: s.begin,
		Notice: func(text string) { fmt.Fprintln(c.App.ErrWriter, "plmn:", text) },
	})
	if err = errors.Join(err, s.stop()); err != nil {
		return err
	}
	const millijoules = 1000
	fmt.Fprintf(c.App.ErrWriter, "plmn: %d bytes up and %d bytes down on the radio, time %.1f s, energy %.2f J\n",
		result.Up, result.Down, result.Time.Seconds(), study.DefaultEnergy.Of(result.Up, result.Down, result.Time)/millijoules)
	if result.Refused > 0 {
		fmt.Fprintf(c.App.ErrWriter, "plmn: %d tries to reach other hosts than the gateway were refused: --outbound allows them\n", result.Refused)
	}
	if result.Interrupted {
		confine.EndByInterrupt()
	}
	return exitStatus(result.Status)
}

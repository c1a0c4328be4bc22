package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"

	"github.com/urfave/cli/v2"

	"github.com/plmn/plmn/internal/disk/subscribers"
	"github.com/plmn/plmn/internal/disk/textfile"
	"github.com/plmn/plmn/internal/tool/replay"
)

func replayCommand() *cli.Command {
	return &cli.Command{
		Name: "replay", Usage: "play one side of a capture against a node, and compare the answers", ArgsUsage: "FILE",
		Description: examples("plmn replay gn.pcap", "plmn replay gn.pcap --against 127.0.0.2", "plmn replay gb.pcap --against 127.0.1.1 --pace recorded"),
		Flags: []cli.Flag{
			text("against", "play against the live node at `ADDRESS` (default: a built-in one)"),
			text("side", "play the `bss` or the sgsn (default: the BSS if there is one)"),
			&cli.StringFlag{Name: "pace", Value: "fast", Usage: "play to a live node as `fast` as it answers, or as recorded"},
			text("from", "send from `ADDRESS`"), text("gateway", "send pings to `ADDRESS` behind a live node (default: 10.45.0.1)"),
			text("k", "the subscribers' key, in `HEX` (default: the test key)"), text("opc", "their OPc, in `HEX`"),
			pcapFlag(), jsonFlag(), logFlag(),
		},
		Action: replayCapture,
	}
}

func replayCapture(c *cli.Context) (err error) {
	warn, endWarnings := warnings(c.App.ErrWriter)
	defer endWarnings()
	o := replay.Options{Side: c.String("side"), Paced: c.String("pace") == "recorded", Warn: warn}
	if !o.Paced && c.String("pace") != "fast" {
		return flagError("pace", textfile.Unknown("pace", c.String("pace"), []string{"fast", "recorded"}))
	}
	err = cmp.Or(setText(c, "against", &o.Against), setText(c, "from", &o.From), setText(c, "gateway", &o.Gateway),
		setText(c, "k", (*subscribers.Key)(&o.K)), setText(c, "opc", (*subscribers.Key)(&o.OPc)))
	if err != nil {
		return err
	}
	var recording *replay.Recording
	if err := withCapture(c, func(r io.Reader) error {
		recording, err = replay.Read(c.Context, r, o)
		return err
	}); err != nil {
		return err
	}
	s, err := openSession(c)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, s.stop()) }()
	recording.Options.Options = s.Options
	recording.Started = s.begin
	result, err := recording.Play(c.Context)
	if err != nil {
		return err
	}
	if len(result.Differences) > 0 {
		err = errors.New("the answers differ from the recorded ones")
	}
	if c.Bool("json") {
		return errors.Join(err, printJSON(s.out, result))
	}
	for _, d := range result.Differences {
		fmt.Fprintln(s.out, d)
	}
	fmt.Fprintf(s.out, "As the %s: %d messages sent, %d answers compared, %d differences, %d messages passed over\n",
		result.Side, result.Sent, result.Compared, len(result.Differences), result.PassedOver)
	return err
}

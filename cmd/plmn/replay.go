package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/plmn/plmn/internal/disk/subscribers"
	"github.com/plmn/plmn/internal/disk/textfile"
	"github.com/plmn/plmn/internal/tool/replay"
)

func replayCommand() *cli.Command {
	return &cli.Command{
		Name: "replay", Usage: "play one side of a capture against a node, and compare the answers", ArgsUsage: "FILE",
		Description: examples(
			"plmn replay gn.pcap", "plmn replay gn.pcap --against 127.0.0.2 --compare all --ignore dns",
			"plmn replay gb.pcap --against 127.0.1.1,127.0.1.2 --pace recorded"),
		Flags: []cli.Flag{
			&cli.StringSliceFlag{Name: "against", Usage: "play against the live node at `ADDRESS`, or several (default: built-in ones)"},
			text("side", "play the `bss`, the sgsn or the ggsn (default: the first that the capture can serve)"),
			&cli.StringFlag{Name: "pace", Value: "fast", Usage: "play to a live node as `fast` as it answers, or as recorded"},
			&cli.StringFlag{Name: "compare", Value: "outcome", Usage: "compare each answer's `outcome`, or all its fields"},
			&cli.StringSliceFlag{Name: "ignore", Usage: "do not compare `FIELD`"},
			text("from", "send from `ADDRESS`"),
			text("gateway", "send the user's packets to `ADDRESS` behind a live node (default: 10.45.0.1)"),
			text("apn", "ask a live node for the APN `NAME`, for a context that is older than the capture (default: internet)"),
			text("k", "the subscribers' key, in `HEX` (default: the test key)"), text("opc", "their OPc, in `HEX`"),
			portFlag(), pcapFlag(), jsonFlag(), logFlag(),
		},
		Action: replayCapture,
	}
}

// choice reads a flag that has one of some words.
func choice(c *cli.Context, flag string, words ...string) (string, error) {
	if !slices.Contains(words, c.String(flag)) {
		return "", flagError(flag, textfile.Unknown(flag, c.String(flag), words))
	}
	return c.String(flag), nil
}

func replayOptions(c *cli.Context) (o replay.Options, err error) {
	pace, paceErr := choice(c, "pace", "fast", "recorded")
	compare, compareErr := choice(c, "compare", "outcome", "all")
	o = replay.Options{Side: c.String("side"), Paced: pace == "recorded"}
	o.All = compare == "all"
	o.Ports, err = givenPorts(c)
	err = cmp.Or(paceErr, compareErr, err, setText(c, "from", &o.From), setText(c, "gateway", &o.Gateway), setText(c, "apn", &o.APN),
		setText(c, "k", (*subscribers.Key)(&o.K)), setText(c, "opc", (*subscribers.Key)(&o.OPc)))
	for _, field := range c.StringSlice("ignore") {
		err = cmp.Or(err, flagError("ignore", o.Ignore(field)))
	}
	for _, word := range c.StringSlice("against") {
		if word == "" { // it stands for no address, as in the other flags
			continue
		}
		node, fault := netip.ParseAddr(strings.TrimSpace(word))
		err = cmp.Or(err, flagError("against", fault))
		o.Against = append(o.Against, node)
	}
	return o, err
}

func replayCapture(c *cli.Context) (err error) {
	o, err := replayOptions(c)
	if err != nil {
		return err
	}
	warn, endWarnings := warnings(c.App.ErrWriter)
	defer endWarnings()
	o.Warn = warn
	var recording *replay.Replay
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
	fmt.Fprint(s.out, result)
	return err
}

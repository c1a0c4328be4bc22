package main

import (
	"bufio"
	"errors"
	"fmt"
	"io"

	"github.com/urfave/cli/v2"

	"github.com/plmn/plmn/internal/tool/trace"
)

func traceCommand() *cli.Command {
	return &cli.Command{
		Name: "trace", Usage: "show a capture as a ladder diagram", ArgsUsage: "FILE",
		Description: "FILE is pcap or pcapng, plain or in gzip, or - for standard input.\n\n" + examples(
			"plmn trace demo.pcap --imsi 001010000000003", "plmn trace demo.pcap --frames 100-150 --svg attach.svg",
			"plmn trace gn.pcapng.gz --json", "plmn trace gn.pcap --sessions --csv"),
		Flags: append([]cli.Flag{
			text("imsi", "follow the subscriber `IMSI` through every interface"), text("frames", "show only the frames `FIRST-LAST`"),
			text("svg", "also draw the ladder in `FILE`"), jsonFlag(),
			toggle("blocks", "also show the radio's blocks"),
			toggle("sessions", "list the PDP contexts, in the place of the messages"), toggle("csv", "print that list as CSV"),
		}, decoderFlags()...),
		Action: showTrace,
	}
}

func showTrace(c *cli.Context) error {
	part, err := chosenPart(c)
	if err != nil {
		return err
	}
	warn, endWarnings := warnings(c.App.ErrWriter)
	defer endWarnings()
	d, err := newDecoder(c, warn)
	if err != nil {
		return err
	}
	d.Blocks = c.Bool("blocks")
	out := bufio.NewWriterSize(c.App.Writer, 1<<16) // it keeps the first error for Flush
	view, err := chooseView(c, d, part, out)
	if err != nil {
		return err
	}
	var picture []trace.Message
	asSVG := c.IsSet("svg")
	d.Emit = func(m *trace.Message) {
		if asSVG && len(picture) <= trace.PageSize && part.Has(m) {
			picture = append(picture, *m)
		}
		view.add(m)
	}
	if err := withCapture(c, func(r io.Reader) error { return d.Read(c.Context, r) }); err != nil && c.Err() == nil {
		return err
	}
	view.end()
	if err := out.Flush(); err != nil || !asSVG {
		return err
	}
	return drawLadder(c, d, picture)
}

// A view is one of the ways in which trace prints a capture.
type view struct {
	add func(*trace.Message)
	end func()
}

func chooseView(c *cli.Context, d *trace.Decoder, part trace.Selection, out *bufio.Writer) (view, error) {
	switch {
	case c.Bool("csv") && (c.Bool("json") || !c.Bool("sessions")):
		return view{}, flagError("csv", errors.New("it goes with --sessions, in the place of --json"))
	case c.Bool("sessions"):
		return sessionView(c, d, part, out), nil
	case c.Bool("json"):
		return jsonView(c, d, part, out), nil
	}
	return ladderView(d, part, out), nil
}

func ladderView(d *trace.Decoder, part trace.Selection, out *bufio.Writer) view {
	var summary trace.Summary
	var page []trace.Message
	add := func(m *trace.Message) {
		if !part.Has(m) {
			return
		}
		summary.Add(m)
		page = append(page, *m)
		if len(page) == trace.PageSize {
			_ = d.Ladder(page).WriteText(out)
			page = page[:0]
		}
	}
	return view{add, func() {
		_ = d.Ladder(page).WriteText(out)
		_ = summary.Print(out)
		fmt.Fprint(out, d.SkipReport())
	}}
}

func jsonView(c *cli.Context, d *trace.Decoder, part trace.Selection, out *bufio.Writer) view {
	d.Name = true
	found := false
	add := func(m *trace.Message) {
		found = true
		if part.Has(m) {
			_, _ = out.Write(m.AppendJSON(out.AvailableBuffer()))
		}
	}
	return view{add, func() { explainNothing(c, d, found) }}
}

func sessionView(c *cli.Context, d *trace.Decoder, part trace.Selection, out *bufio.Writer) view {
	d.Name = true
	list := &trace.SessionList{Out: out}
	if c.Bool("csv") {
		list.Format = trace.AsCSV
	} else if c.Bool("json") {
		list.Format = trace.AsJSON
	}
	sessions := &trace.Sessions{Decoder: d, Emit: list.Add}
	found := false
	add := func(m *trace.Message) {
		found = true
		if part.Has(m) {
			sessions.Add(m)
		}
	}
	return view{add, func() {
		sessions.Close()
		list.Flush()
		explainNothing(c, d, found)
	}}
}

// explainNothing says on standard error why a capture has shown no message.
func explainNothing(c *cli.Context, d *trace.Decoder, found bool) {
	if report := d.SkipReport(); !found && report != "" {
		fmt.Fprint(c.App.ErrWriter, "plmn: no message was found: ", report)
	}
}

func drawLadder(c *cli.Context, d *trace.Decoder, messages []trace.Message) error {
	if len(messages) > trace.PageSize {
		messages = messages[:trace.PageSize]
		fmt.Fprintf(c.App.ErrWriter, "plmn: the picture has the first %d messages: choose others with --imsi or --frames\n", len(messages))
	}
	f, err := openOutput(c, "svg", 0o666)
	if err != nil {
		return err
	}
	return f.replace(d.Ladder(messages).WriteSVG)
}

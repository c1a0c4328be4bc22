package main

import (
	"bufio"
	"cmp"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"strconv"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/disk/subscribers"
	"github.com/plmn/plmn/internal/tool/trace"
	"github.com/plmn/plmn/internal/wire/gea"
	"github.com/plmn/plmn/internal/wire/milenage"
)

func traceCommand() *cli.Command {
	return &cli.Command{
		Name: "trace", Usage: "show a capture as a ladder diagram", ArgsUsage: "FILE",
		Description: "FILE is pcap or pcapng, plain or in gzip, or - for standard input.\n\n" + examples(
			"plmn trace demo.pcap --imsi 001010000000003", "plmn trace demo.pcap --frames 100-150 --svg attach.svg", "plmn trace gn.pcapng.gz --json"),
		Flags: []cli.Flag{
			text("imsi", "follow the subscriber `IMSI` through every interface"), text("frames", "show only the frames `FIRST-LAST`"),
			text("svg", "also draw the ladder in `FILE`"), jsonFlag(),
			text("k", "decipher with the subscribers' key, in `HEX` (default: the HLR's vectors in the capture, or the test key)"),
			text("opc", "their OPc, in `HEX`"),
			text("kc", "or with the session key, in `HEX`: 16 digits for GEA3, 32 for GEA4"),
		},
		Action: showTrace,
	}
}

// withCapture opens the capture that a command's argument names.
func withCapture(c *cli.Context, read func(io.Reader) error) error {
	if err := wantArgs(c, 1, 1); err != nil {
		return err
	}
	name, r := "standard input", c.App.Reader
	if c.Args().First() != standardStream {
		f, err := os.Open(c.Args().First())
		if err != nil {
			return usage(err)
		}
		defer f.Close()
		name, r = f.Name(), newInterruptible(c.Context, f) // it may be a pipe
	}
	if err := read(r); err != nil {
		return usage(fmt.Errorf("%s: %w", name, err))
	}
	return nil
}

// warnings prints the first complaints about a capture's frames, and at the end how many more there were.
func warnings(w io.Writer) (warn func(frame int, err error), end func()) {
	const most = 100
	count := 0
	return func(frame int, err error) {
			count++
			if count <= most {
				fmt.Fprintf(w, "plmn: warning: frame %d: %v\n", frame, err)
			}
		}, func() {
			if count > most {
				fmt.Fprintf(w, "plmn: %d more warnings\n", count-most)
			}
		}
}

func traceFilter(c *cli.Context) (func(*trace.Message) bool, error) {
	var imsi gsm.IMSI
	from, to, isRange := strings.Cut(cmp.Or(c.String("frames"), "-"), "-")
	if !isRange {
		to = from
	}
	first, err1 := strconv.Atoi(cmp.Or(from, "1"))
	last, err2 := strconv.Atoi(cmp.Or(to, strconv.Itoa(math.MaxInt)))
	if err1 != nil || err2 != nil || first > last {
		return nil, flagError("frames", fmt.Errorf("%q: need two frame numbers, as in 100-150", c.String("frames")))
	}
	return func(m *trace.Message) bool {
		return m.Frame >= first && m.Frame <= last && (!imsi.IsValid() || m.IMSI == imsi)
	}, setText(c, "imsi", &imsi)
}

func traceSecrets(c *cli.Context) (s trace.Secrets, err error) {
	k, opc := subscribers.Key(milenage.TestK), subscribers.Key(milenage.TestOPc)
	if err := cmp.Or(setText(c, "k", &k), setText(c, "opc", &opc)); err != nil {
		return s, err
	}
	s.Card = milenage.New(k, opc)
	if !c.IsSet("kc") {
		return s, nil
	}
	kc, err := hex.DecodeString(strings.TrimPrefix(strings.ToLower(strings.Join(strings.Fields(c.String("kc")), "")), "0x"))
	if err != nil || len(kc) != 8 && len(kc) != 16 {
		return s, flagError("kc", errors.New("need 16 or 32 hex digits"))
	}
	s.Session = gea.New(kc)
	return s, nil
}

func showTrace(c *cli.Context) error {
	wanted, err := traceFilter(c)
	if err != nil {
		return err
	}
	out := bufio.NewWriterSize(c.App.Writer, 1<<16) // it keeps the first error for Flush
	warn, endWarnings := warnings(c.App.ErrWriter)
	defer endWarnings()
	d := &trace.Decoder{Warn: warn, Name: c.Bool("json")}
	if d.Secrets, err = traceSecrets(c); err != nil {
		return err
	}
	asJSON := c.Bool("json")
	asSVG := c.IsSet("svg")
	var summary trace.Summary
	var page, picture []trace.Message
	d.Emit = func(m *trace.Message) {
		if !wanted(m) {
			return
		}
		if asSVG && len(picture) <= trace.PageSize {
			picture = append(picture, *m)
		}
		if asJSON {
			_, _ = out.Write(m.AppendJSON(out.AvailableBuffer()))
			return
		}
		summary.Add(m)
		page = append(page, *m)
		if len(page) == trace.PageSize {
			_ = d.Ladder(page).WriteText(out)
			page = page[:0]
		}
	}
	if err := withCapture(c, func(r io.Reader) error { return d.Read(c.Context, r) }); err != nil && c.Err() == nil {
		return err
	}
	if !asJSON {
		err = errors.Join(d.Ladder(page).WriteText(out), summary.Print(out))
	}
	err = cmp.Or(err, out.Flush())
	if err != nil || !asSVG {
		return err
	}
	if len(picture) > trace.PageSize {
		picture = picture[:trace.PageSize]
		fmt.Fprintf(c.App.ErrWriter, "plmn: the picture has the first %d messages: choose others with --imsi or --frames\n", len(picture))
	}
	f, err := openOutput(c, "svg", 0o666)
	if err != nil {
		return err
	}
	return f.replace(d.Ladder(picture).WriteSVG)
}

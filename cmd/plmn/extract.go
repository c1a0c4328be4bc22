package main

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/plmn/plmn/internal/tool/anonymise"
	"github.com/plmn/plmn/internal/tool/extract"
)

func extractCommand() *cli.Command {
	return &cli.Command{
		Name: "extract", Usage: "cut a part out of a capture, as a capture or as a scenario", ArgsUsage: "FILE",
		Description: "FILE is pcap or pcapng, plain or in gzip, or - for standard input.\n\n" + examples(
			"plmn extract gn.pcap --imsi 001010000000003 --anonymise --out one.pcap", "plmn extract gn.pcap --frames 100-150 --out part.pcap",
			"plmn extract gn.pcap --out test.yaml"),
		Flags: append([]cli.Flag{
			text("out", "write to `FILE`: a scenario if it ends in .yaml, or else a capture, with - to standard output"),
			text("imsi", "take the messages of the subscriber `IMSI`"), text("frames", "take the frames `FIRST-LAST`"),
			&cli.BoolFlag{
				Name: "anonymise", Aliases: []string{"anonymize"}, DisableDefaultText: true,
				Usage: "replace every identity, place, address and key, and blank the users' packets",
			},
			text("key", "replace them in the way that the secret `TEXT` fixes (default: at random)"),
			text("side", "in a scenario, play only the `bss` or the sgsn (default: both)"),
		}, decoderFlags()...),
		Action: extractPart,
	}
}

func extractOptions(c *cli.Context, warn func(int, error)) (o extract.Options, err error) {
	switch {
	case c.String("out") == "":
		return o, usage(errors.New("--out is required, as in --out part.pcap or --out test.yaml"))
	case c.IsSet("key") && !c.Bool("anonymise"):
		return o, flagError("key", errors.New("it goes with --anonymise"))
	case c.IsSet("key") && c.String("key") == "":
		return o, flagError("key", errors.New("it is empty"))
	case c.IsSet("side") && !isScenario(c.String("out")):
		return o, flagError("side", errors.New("it goes with a scenario, whose name ends in .yaml"))
	case c.Bool("anonymise"):
		o.Anonymiser = anonymise.New(c.String("key"))
	}
	if c.IsSet("side") {
		if o.Side, err = choice(c, "side", extract.BSS, extract.SGSN); err != nil {
			return o, err
		}
	}
	if o.Part, err = chosenPart(c); err != nil {
		return o, err
	}
	o.Decoder, err = newDecoder(c, warn)
	return o, err
}

func isScenario(path string) bool {
	return slices.Contains([]string{".yaml", ".yml"}, strings.ToLower(filepath.Ext(path)))
}

func extractPart(c *cli.Context) (err error) {
	warn, endWarnings := warnings(c.App.ErrWriter)
	defer endWarnings()
	o, err := extractOptions(c, warn)
	if err != nil {
		return err
	}
	out, said := c.App.Writer, c.App.ErrWriter
	if c.String("out") != standardStream {
		f, fault := openOutput(c, "out", 0o666)
		if fault != nil {
			return fault
		}
		defer func() { err = errors.Join(err, f.Close()) }()
		out = beginning{f}
		said = c.App.Writer
	}
	write := extract.Capture
	if isScenario(c.String("out")) {
		write = extract.Scenario
	}
	buffered := bufio.NewWriterSize(out, 1<<16) // it keeps the first error for Flush
	var report string
	err = withCapture(c, func(r io.Reader) (err error) {
		report, err = write(c.Context, buffered, r, o)
		return err
	})
	if err = cmp.Or(buffered.Flush(), err); err != nil {
		return err
	}
	fmt.Fprint(said, "Extracted ", report)
	return nil
}

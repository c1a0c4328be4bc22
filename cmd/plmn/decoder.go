package main

import (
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

	"github.com/plmn/plmn/internal/disk/subscribers"
	"github.com/plmn/plmn/internal/tool/trace"
	"github.com/plmn/plmn/internal/wire/gea"
	"github.com/plmn/plmn/internal/wire/milenage"
)

// What trace, extract and replay share to read a capture.

func portFlag() cli.Flag {
	return &cli.StringSliceFlag{Name: "port", Usage: "read a protocol on an unusual port, as in `gb=5500`; also gtp, gsup, um and db"}
}

func decoderFlags() []cli.Flag {
	return []cli.Flag{
		portFlag(),
		text("k", "decipher with the subscribers' key, in `HEX` (default: the HLR's vectors in the capture, or the test key)"),
		text("opc", "their OPc, in `HEX`"),
		text("kc", "or with the session key, in `HEX`: 16 digits for GEA3, 32 for GEA4"),
	}
}

func newDecoder(c *cli.Context, warn func(frame int, err error)) (d *trace.Decoder, err error) {
	d = &trace.Decoder{Warn: warn}
	if d.Ports, err = givenPorts(c); err != nil {
		return nil, err
	}
	d.Secrets, err = givenSecrets(c)
	return d, err
}

func givenPorts(c *cli.Context) (ports trace.Ports, err error) {
	for _, setting := range c.StringSlice("port") {
		if err := ports.Add(setting); err != nil {
			return ports, flagError("port", err)
		}
	}
	return ports, nil
}

func givenSecrets(c *cli.Context) (s trace.Secrets, err error) {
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

// chosenPart reads --imsi and --frames.
func chosenPart(c *cli.Context) (s trace.Selection, err error) {
	from, to, isRange := strings.Cut(cmp.Or(c.String("frames"), "-"), "-")
	if !isRange {
		to = from
	}
	first, err1 := strconv.Atoi(cmp.Or(from, "1"))
	last, err2 := strconv.Atoi(cmp.Or(to, strconv.Itoa(math.MaxInt)))
	if err1 != nil || err2 != nil || first > last {
		return s, flagError("frames", fmt.Errorf("%q: need two frame numbers, as in 100-150", c.String("frames")))
	}
	s = trace.Selection{First: first, Last: last}
	err = setText(c, "imsi", &s.IMSI)
	return s, err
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

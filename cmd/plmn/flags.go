package main

import (
	"encoding/json"
	"fmt"
	"io"
	"net/netip"
	"reflect"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/urfave/cli/v2"

	"github.com/plmn/plmn/internal/disk/yamlfile"
	"github.com/plmn/plmn/internal/lab/config"
	"github.com/plmn/plmn/internal/lab/network"
)

// The flags that several commands have.

func text(name, usage string) cli.Flag { return &cli.StringFlag{Name: name, Usage: usage} }

func toggle(name, usage string) cli.Flag {
	return &cli.BoolFlag{Name: name, Usage: usage, DisableDefaultText: true}
}

func configFlag() cli.Flag { return text("config", "read the network from `FILE`") }
func pcapFlag() cli.Flag {
	return text("pcap", "write a capture to `FILE`, or with - to standard output")
}
func radioFlag() cli.Flag {
	return text("radio", "use the radio `NAME`: ideal, gprs or rlc, and keys with values as in 'rlc slots 2' (default: the network's)")
}

func schemeFlag() cli.Flag { return text("scheme", "run the cache scheme `NAME` (default: vs)") }
func jsonFlag() cli.Flag   { return toggle("json", "print JSON") }
func dbFlag() cli.Flag {
	return text("db", "keep items and subscribers at `URL`: postgres://… or an SQLite file")
}

func leaseFlag() cli.Flag {
	return text("lease", fmt.Sprintf("let a terminal trust its cache for `DURATION` (default: %v)", config.DefaultLease))
}

func stateFlag() cli.Flag {
	return &cli.StringFlag{Name: "state", Value: ".plmn", Usage: "keep the database and restart counters in `DIR`"}
}

func logFlag() cli.Flag {
	return &cli.StringFlag{Name: "log", Value: "warn", Usage: "log from `LEVEL` up: debug, info, warn or error"}
}

// setNumber reads a flag, if it is given, as a file's key would be read.
func setNumber[T int | float64 | time.Duration](c *cli.Context, name, limits string, into *T) error {
	if !c.IsSet(name) {
		return nil
	}
	return flagError(name, yamlfile.SetScalar(reflect.ValueOf(into).Elem(), c.String(name), limits))
}

func flagError(name string, err error) error {
	if err == nil {
		return nil
	}
	return usage(fmt.Errorf("--%s: %w", name, err))
}

// override applies the flags that change a network.
func override(c *cli.Context, n *config.Network) error {
	if c.IsSet("scheme") {
		n.Scheme = c.String("scheme")
		if _, err := network.SchemeOf(n); err != nil {
			return flagError("scheme", err)
		}
	}
	if c.IsSet("pool") {
		pool, err := netip.ParsePrefix(c.String("pool"))
		if err != nil {
			return flagError("pool", fmt.Errorf("%q: need a prefix such as 10.0.0.0/8", c.String("pool")))
		}
		n.APNs[0].Pool = pool
		if err := n.Check(); err != nil {
			return flagError("pool", err)
		}
	}
	if c.IsSet("radio") {
		radio, err := n.Radio.Changed(c.String("radio"))
		if err != nil {
			return flagError("radio", err)
		}
		if err := radio.Check(); err != nil {
			return flagError("radio", err)
		}
		n.Radio = radio
	}
	return setNumber(c, "lease", "100ms 10m", &n.Lease)
}

func loadNetwork(c *cli.Context) (*config.Network, error) {
	n, err := config.Load(c.String("config"))
	if err != nil {
		return nil, usage(err)
	}
	return n, override(c, n)
}

func printJSON[T any](w io.Writer, v T) error {
	e := json.NewEncoder(w)
	e.SetEscapeHTML(false)
	return e.Encode(v)
}

// printable returns a user's text as it is if a terminal would show it as one line of text, and quoted if not.
func printable(s string) string {
	if utf8.ValidString(s) && !strings.ContainsFunc(s, func(r rune) bool { return !unicode.IsGraphic(r) }) {
		return s
	}
	return strconv.Quote(s)
}

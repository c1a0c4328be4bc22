package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"math/rand/v2"
	"net/netip"
	"os"
	"reflect"
	"runtime/debug"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/urfave/cli/v2"

	"github.com/plmn/plmn/internal/disk/yamlfile"
	"github.com/plmn/plmn/internal/driver"
	"github.com/plmn/plmn/internal/driver/live"
	"github.com/plmn/plmn/internal/lab/config"
	"github.com/plmn/plmn/internal/lab/network"
	"github.com/plmn/plmn/internal/lab/stage"
	"github.com/plmn/plmn/internal/tool/web"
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
	return setNumber(c, "lease", "100ms 10m", &n.Lease)
}

func loadNetwork(c *cli.Context) (*config.Network, error) {
	n, err := config.Load(c.String("config"))
	if err != nil {
		return nil, usage(err)
	}
	return n, override(c, n)
}

// A session is what a command with a driver has open.
type session struct {
	driver.Options
	// out gets the results. It is standard error when the capture has standard output.
	out  io.Writer
	feed *web.Feed // with --web
	stop func() error
}

func openSession(c *cli.Context) (*session, error) {
	var level slog.Level
	if name := c.String("log"); name == "" {
		level = slog.LevelWarn
	} else if level.UnmarshalText([]byte(name)) != nil {
		return nil, flagError("log", fmt.Errorf("%q: need debug, info, warn or error", name))
	}
	s := &session{out: c.App.Writer, stop: func() error { return nil }}
	s.Seed = rand.Uint64()
	s.Log = slog.New(slog.NewTextHandler(c.App.ErrWriter, &slog.HandlerOptions{Level: level}))
	switch c.String("pcap") {
	case "":
	case "-":
		s.out = c.App.ErrWriter
		s.record(c, c.App.Writer, s.stop)
	default:
		f, err := createOutput(c, "pcap", 0o600) // it holds the keys of each session
		if err != nil {
			return nil, err
		}
		s.record(c, f, f.Close)
	}
	if c.IsSet("web") {
		if os.Getenv("GOGC") == "" { // most of the heap is then the page's capture, which costs the collector nothing to scan
			debug.SetGCPercent(50)
		}
		s.feed = web.NewFeed()
		shown := newCapture(s.feed, pageSpool, false, s.Log.With("for", "the page"))
		stop := s.stop
		s.Tap = driver.Both(s.Tap, shown)
		s.stop = func() error {
			_ = shown.end() // what the page has missed is in the log
			return errors.Join(s.feed.Close(), stop())
		}
	}
	return s, nil
}

func (s *session) record(c *cli.Context, w io.Writer, closeFile func() error) {
	file := newCapture(w, fileSpool, c.String("clock") == "virtual", s.Log)
	s.Tap = file
	s.stop = func() error {
		if err := errors.Join(file.end(), closeFile()); err != nil {
			return fmt.Errorf("the capture is incomplete: %w", err)
		}
		return nil
	}
}

// liveStage returns a stage on real sockets, on which nothing runs yet.
func (s *session) liveStage(c *cli.Context) (*stage.Stage, error) {
	described, err := loadNetwork(c)
	if err != nil {
		return nil, err
	}
	n, err := network.New(network.Options{
		Config: described, Driver: live.New(s.Options), State: c.String("state"), DB: c.String("db"),
		Subscribers: network.TestSubscribers, TUN: c.Bool("tun"), Log: s.Log,
	})
	if err != nil {
		return nil, usage(err)
	}
	return stage.New(n), nil
}

// onStage runs a command's body with a live stage, and closes all afterwards.
func onStage(c *cli.Context, body func(*session, *stage.Stage) error) error {
	s, err := openSession(c)
	if err != nil {
		return err
	}
	st, err := s.liveStage(c)
	if err == nil {
		err = errors.Join(body(s, st), st.Close())
	}
	return errors.Join(err, s.stop())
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

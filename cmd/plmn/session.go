package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"math/rand/v2"
	"os"
	"runtime/debug"

	"github.com/urfave/cli/v2"

	"github.com/plmn/plmn/internal/driver"
	"github.com/plmn/plmn/internal/driver/live"
	"github.com/plmn/plmn/internal/lab/network"
	"github.com/plmn/plmn/internal/lab/stage"
	"github.com/plmn/plmn/internal/tool/web"
)

// A session is what a command with a driver has open.
type session struct {
	driver.Options
	// out gets the results. It is standard error when the capture has standard output.
	out  io.Writer
	feed *web.Feed // with --web
	stop func() error

	captureFile *output // nil without one
	beginErr    error
}

// begin says that the command has its sockets, and so will make a capture that is worth the old one.
func (s *session) begin() {
	if s.captureFile != nil {
		s.beginErr = cmp.Or(s.beginErr, s.captureFile.begin())
	}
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
	case standardStream:
		s.out = c.App.ErrWriter
		s.record(c, c.App.Writer, s.stop)
	default:
		f, err := openOutput(c, "pcap", 0o600) // it holds the keys of each session
		if err != nil {
			return nil, err
		}
		s.captureFile = f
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
		if err := errors.Join(s.beginErr, file.end(), closeFile()); err != nil {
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

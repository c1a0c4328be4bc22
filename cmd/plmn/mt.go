package main

import (
	"bufio"
	"cmp"
	"context"
	"encoding"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/plmn/plmn/internal/disk/state"
	"github.com/plmn/plmn/internal/disk/subscribers"
	"github.com/plmn/plmn/internal/lab/stage"
	"github.com/plmn/plmn/internal/tool/front"
	"github.com/plmn/plmn/internal/tool/serve"
	"github.com/plmn/plmn/mt"
	"github.com/plmn/plmn/node"
	"github.com/plmn/plmn/scheme"
)

func mtCommand() *cli.Command {
	return &cli.Command{
		Name: "mt", Usage: "run one terminal, with one command a line from standard input",
		Description: "Commands: get KEY, ping ADDRESS, move CELL, detach, attach, lose, regain,\n" +
			"activate APN, deactivate APN, state, address, settings, cache.\n\n" + examples(
			"plmn mt --imsi 001010000000001", "echo get 7 | plmn mt --imsi 001010000000002 --cell 3 --json",
			"plmn mt --imsi 001010000000003 --resp 6380 --http 8081", "plmn mt --imsi 001010000000004 --pcu-socket /tmp/pcu_bts"),
		Flags: []cli.Flag{
			text("imsi", "be the subscriber `IMSI` (required)"), text("cell", "start in cell `N` (default: 1)"),
			text("k", "the card's key, in `HEX` (default: the test key)"), text("opc", "the card's OPc, in `HEX`"),
			text("apn", "ask for a context of `APN` (default: the network's first)"), text("type", "ask for `ipv4`, ipv6 or ipv4v6"),
			text("cache-size", "keep `N` items (default: 100)"), text("cache-dir", "keep them in `DIR`, for the next start"),
			toggle("tun", "give the terminal a TUN device"), text("netns", "make the device the default route of network namespace `NAME`"),
			text("resp", "read through the cache by the Redis protocol at `ADDRESS`, until a signal"),
			text("http", "the same by HTTP at `ADDRESS`"),
			toggle("strict", "stop with status 1 at the first command that fails, or 2 if it is not understood"),
			text("pcu-socket", "be the BTS of a real osmo-pcu on the socket `PATH`, and attach through it"),
			configFlag(), radioFlag(), schemeFlag(), pcapFlag(), jsonFlag(), logFlag(),
		},
		Action: func(c *cli.Context) error {
			if err := wantArgs(c, 0, 0); err != nil {
				return err
			}
			return onStage(c, func(s *session, st *stage.Stage) error { return runTerminal(c, s, st) })
		},
	}
}

// setText reads a flag, if it is given.
func setText(c *cli.Context, name string, into encoding.TextUnmarshaler) error {
	if !c.IsSet(name) {
		return nil
	}
	return flagError(name, into.UnmarshalText([]byte(c.String(name))))
}

func terminalSpec(c *cli.Context) (stage.Spec, error) {
	spec := stage.Spec{Name: "mt", Cell: 1}
	if !c.IsSet("imsi") {
		return spec, usage(errors.New("--imsi is required, as in --imsi 001010000000001"))
	}
	err := cmp.Or(
		setText(c, "imsi", &spec.IMSI),
		setNumber(c, "cell", "1 250", &spec.Cell),
		setNumber(c, "cache-size", "1 131072", &spec.CacheSize))
	return spec, err
}

func describeTerminal(c *cli.Context, s *session, st *stage.Stage, spec stage.Spec) (*stage.Terminal, error) {
	added, err := st.Add(spec)
	if err != nil {
		return nil, usage(err)
	}
	own := &added[0].Config
	err = cmp.Or(setText(c, "k", (*subscribers.Key)(&own.K)), setText(c, "opc", (*subscribers.Key)(&own.OPc)),
		setText(c, "apn", &own.Contexts[0].APN), setText(c, "type", &own.Contexts[0].Type))
	if c.Bool("tun") || c.IsSet("netns") {
		own.Device = node.DeviceConfig{Name: "mt%d", MTU: 1500, Namespace: c.String("netns")}
	}
	if c.IsSet("cache-dir") && err == nil {
		own.Disk, err = state.OpenCache(c.String("cache-dir"), s.Log)
		own.NamesDisk = state.NamesCache(c.String("cache-dir"), s.Log)
		err = flagError("cache-dir", err)
	}
	return added[0], err
}

func runTerminal(c *cli.Context, s *session, st *stage.Stage) error {
	spec, err := terminalSpec(c)
	if err != nil {
		return err
	}
	bts, err := pcuCell(c, st, spec.Cell)
	if err != nil {
		return err
	}
	t, err := describeTerminal(c, s, st, spec)
	if err != nil {
		return err
	}
	var open servers
	defer open.close()
	var read front.Reader // once the terminal is on
	var f fronts
	if f.resp, err = open.open(c, "resp", func(ctx context.Context, l *serve.Listener) error { return front.TerminalRESP(ctx, l, read) }); err != nil {
		return err
	}
	if f.http, err = open.open(c, "http", func(ctx context.Context, l *serve.Listener) error { return front.HTTP(ctx, l, read) }); err != nil {
		return err
	}
	stopHint := func() bool { return false }
	if bts != nil {
		stop, err := servePCU(c, st, bts)
		if err != nil {
			return err
		}
		defer stop()
		stopHint = hintAtSGSN(c, bts)
	}
	err = connect(c, s, st, t, f)
	stopHint()
	if err != nil {
		return err
	}
	defer st.Await(context.WithoutCancel(c.Context), t.Detach)
	read = t.Reader()
	if f != (fronts{}) {
		surviveInBackground()
	}
	return open.serveDuring(c.Context, func(ctx context.Context) error {
		if err := obey(c, s, st, t); err != nil || f == (fronts{}) {
			return err
		}
		return untilEnd(ctx)
	})
}

// fronts are the terminal's sockets for other programs. Either may be nil.
type fronts struct{ resp, http *serve.Listener }

// obey runs the commands of standard input.
func obey(c *cli.Context, s *session, st *stage.Stage, t *stage.Terminal) (err error) {
	lines := readLines(c.App.Reader)
	for err == nil {
		var line string
		var open bool
		select {
		case <-c.Done():
		case line, open = <-lines:
		}
		if !open {
			break
		}
		command, fault := t.Parse(line)
		o := stage.Outcome{Err: fault}
		if fault == nil {
			o = st.Await(c.Context, command.Run)
		}
		if errors.Is(o.Err, scheme.ErrNoAnswer) {
			o.Err = fmt.Errorf("%w (is it in reach, and is its --scheme %s?)", o.Err, t.Config.Scheme.Name)
		}
		if c.Bool("json") {
			err = printJSON(s.out, o.Answer(command.Verb))
		} else {
			_, err = fmt.Fprintln(s.out, describe(o))
		}
		if c.Bool("strict") && o.Err != nil {
			return cmp.Or(usage(fault), fmt.Errorf("%.80s: %w", printable(line), o.Err))
		}
	}
	return err
}

// connect attaches the terminal, and prints its first line.
func connect(c *cli.Context, s *session, st *stage.Stage, t *stage.Terminal, f fronts) error {
	var status mt.Status
	o := st.Await(c.Context, func(done func(stage.Outcome)) {
		if err := t.SwitchOn(); err != nil {
			done(stage.Outcome{Err: err})
			return
		}
		s.begin()
		t.Attach(func(o stage.Outcome) {
			t.Inspect(func(m *mt.Terminal) { status = m.Status() })
			done(o)
		})
	})
	first := struct {
		stage.Answer
		IMSI    string `json:"imsi"`
		Address string `json:"address,omitempty"`
		Device  string `json:"device,omitempty"`
		RESP    string `json:"resp,omitempty"`
		HTTP    string `json:"http,omitempty"`
	}{Answer: o.Answer(""), IMSI: t.Config.IMSI.String(), Device: status.Device}
	if len(status.Contexts) > 0 {
		first.Address = status.Contexts[0].Address.String()
	}
	line := strings.TrimSpace(fmt.Sprintf("attached in cell %d with address %s %s", status.Cell.ID, first.Address, first.Device))
	if f.resp != nil {
		first.RESP = f.resp.Addr().String()
		line += ", resp " + first.RESP
	}
	if f.http != nil {
		first.HTTP = f.http.URL()
		line += ", " + first.HTTP
	}
	var err error
	if c.Bool("json") {
		err = printJSON(s.out, first)
	} else if o.Err == nil {
		_, err = fmt.Fprintln(s.out, line)
	}
	if o.Err != nil && status.State == mt.Ready { // it was the context that failed
		st.Await(c.Context, t.Detach)
	}
	return cmp.Or(o.Err, err)
}

// readLines sends the lines that are not blank. Of a very long one it sends the start, which no command accepts.
func readLines(r io.Reader) <-chan string {
	lines := make(chan string)
	go func() {
		defer close(lines)
		buffer := bufio.NewReader(r)
		for {
			start, cut, err := buffer.ReadLine()
			line := strings.TrimPrefix(string(start), "\ufeff")
			if cut {
				line += " …"
			}
			for cut && err == nil {
				_, cut, err = buffer.ReadLine()
			}
			if strings.TrimSpace(line) != "" {
				lines <- line
			}
			if err != nil {
				return
			}
		}
	}()
	return lines
}

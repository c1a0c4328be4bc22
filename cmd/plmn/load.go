package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/plmn/plmn/internal/disk/subscribers"
	"github.com/plmn/plmn/internal/disk/yamlfile"
	"github.com/plmn/plmn/internal/driver/live"
	"github.com/plmn/plmn/internal/lab/stage"
	"github.com/plmn/plmn/internal/tool/load"
)

func loadCommand() *cli.Command {
	return &cli.Command{
		Name: "load", Usage: "load a GGSN or an SGSN, and report rates and latency", ArgsUsage: "[WORK]",
		Description: `At a GGSN: pings (the default), sessions (Create and Delete) or contexts (Create, up to --count).
At an SGSN: attaches (attach, context and detach), terminals (attach and context, up to --count) or sgsn-pings.

` + examples("plmn load pings --duration 5s", "plmn load sessions --against 127.0.0.2 --rate 1000 --json", "plmn load attaches"),
		Flags: []cli.Flag{
			text("against", "load the node at `ADDRESS` (default: that of the default network)"), text("from", "send from `ADDRESS`"),
			text("duration", "stop after `DURATION` (default: 10s)"), text("rate", "begin `N` operations a second (default: flat out)"),
			text("in-flight", "keep up to `N` operations unanswered (default: 64)"),
			text("count", "use `N` subscribers (default: 64 for pings, else 1000)"), text("imsi", "begin with `IMSI` (default: 001010000000001)"),
			text("apn", "ask for `APN` (default: internet)"), text("k", "the subscribers' key, in `HEX` (default: the test key)"), text("opc", "their OPc, in `HEX`"),
			text("gateway", "ping `ADDRESS` (default: 10.45.0.1)"), text("size", "ping with packets of `BYTES`, or a list such as 84,576,1400 (default: 84)"),
			text("max-loss", "fail if more than `SHARE` of the operations get no answer, as in 0.1%"),
			text("max-refused", "fail if more than `SHARE` are refused"),
			text("max-latency", "fail if the 99th percentile is above `DURATION`"),
			toggle("keep", "leave the contexts or terminals at the node"), pcapFlag(), jsonFlag(), logFlag(),
		},
		Action: makeLoad,
	}
}

func loadOptions(c *cli.Context) (o load.Options, err error) {
	o.Work = c.Args().First()
	o.Keep = c.Bool("keep")
	for size := range strings.SplitSeq(cmp.Or(c.String("size"), "84"), ",") {
		o.Sizes = append(o.Sizes, 0)
		err = cmp.Or(err, flagError("size", yamlfile.SetScalar(reflect.ValueOf(&o.Sizes[len(o.Sizes)-1]).Elem(), size, "28 1500")))
	}
	err = cmp.Or(wantArgs(c, 0, 1), err,
		setText(c, "against", &o.Against), setText(c, "from", &o.From), setText(c, "gateway", &o.Gateway), setText(c, "imsi", &o.IMSI),
		setText(c, "apn", &o.APN), setText(c, "k", (*subscribers.Key)(&o.K)), setText(c, "opc", (*subscribers.Key)(&o.OPc)),
		setNumber(c, "duration", "1ms 24h", &o.Duration), setNumber(c, "rate", "0 1000000000", &o.Rate),
		setNumber(c, "in-flight", "1 32768", &o.InFlight), setNumber(c, "count", "1 16000000", &o.Count))
	if err == nil {
		err = usage(o.Check())
	}
	return o, err
}

func makeLoad(c *cli.Context) (err error) {
	o, err := loadOptions(c)
	if err != nil {
		return err
	}
	limits := load.Limits{Loss: 1, Refused: 1}
	err = cmp.Or(setNumber(c, "max-loss", "0 1", &limits.Loss), setNumber(c, "max-refused", "0 1", &limits.Refused),
		setNumber(c, "max-latency", "1ns 1h", &limits.Latency))
	if err != nil {
		return err
	}
	s, err := openSession(c)
	if err != nil {
		return err
	}
	d := live.New(s.Options)
	o.Started = s.begin
	bar := progress(c.App.ErrWriter, o.Duration.Milliseconds(), o.Work)
	r, err := load.Run(c.Context, d, o, func(elapsed time.Duration) { _ = bar.Set64(min(elapsed, o.Duration).Milliseconds()) })
	d.Close()
	_ = bar.Exit()
	err = errors.Join(err, s.stop())
	measured := err == nil
	if measured {
		err = limits.Check(r)
	}
	if c.Bool("json") {
		return errors.Join(err, printJSON(s.out, struct {
			stage.Answer
			*load.Result
		}{stage.Outcome{Err: err}.Answer(""), r}))
	}
	if measured {
		printLoad(s.out, r)
	}
	return err
}

func printLoad(w io.Writer, r *load.Result) {
	l := r.Latency
	fmt.Fprintf(w, "%d %s in %.1f s: %.0f a second, %d lost, %d refused\n", r.Completed, r.Work, r.Seconds, r.PerSecond, r.Lost, r.Refused)
	fmt.Fprintf(w, "Latency in ms: median %.3f, 90%% %.3f, 99%% %.3f, 99.9%% %.3f, longest %.3f\n", l.P50, l.P90, l.P99, l.P999, l.Max)
	for _, cause := range slices.Sorted(maps.Keys(r.Causes)) {
		fmt.Fprintf(w, "%10d %s\n", r.Causes[cause], cause)
	}
}

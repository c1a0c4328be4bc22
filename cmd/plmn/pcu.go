package main

import (
	"context"
	"fmt"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/plmn/plmn/internal/bss"
	"github.com/plmn/plmn/internal/driver"
	"github.com/plmn/plmn/internal/lab/stage"
	"github.com/plmn/plmn/internal/tool/pcusocket"
	"github.com/plmn/plmn/node"
)

// pcuCell returns the BTS that --pcu-socket asks for, or nil.
func pcuCell(c *cli.Context, st *stage.Stage, cell int) (*bss.BTS, error) {
	if !c.IsSet("pcu-socket") {
		return nil, nil
	}
	bts, err := st.ReplaceCell(cell)
	return bts, usage(err)
}

// servePCU runs the BTS until stop is called. It returns when an osmo-pcu has brought the cell into service.
func servePCU(c *cli.Context, st *stage.Stage, bts *bss.BTS) (stop func(), err error) {
	path := c.String("pcu-socket")
	server, err := pcusocket.Listen(c.Context, path)
	if err != nil {
		return nil, flagError("pcu-socket", err)
	}
	var process driver.Process
	started := st.Await(c.Context, func(done func(stage.Outcome)) {
		var err error
		process, err = server.Plug.Start(st.Driver, "bts", bts)
		done(stage.Outcome{Err: err})
	})
	if started.Err != nil {
		server.Close()
		return nil, fmt.Errorf("the BTS for osmo-pcu: %w", started.Err)
	}

	ctx, cancel := context.WithCancel(context.WithoutCancel(c.Context)) // the terminal detaches after a signal
	ended := make(chan struct{})
	go func() {
		defer close(ended)
		server.Serve(ctx, func(err error) { fmt.Fprintln(c.App.ErrWriter, "plmn:", err) })
	}()
	stop = func() {
		cancel()
		<-ended
	}
	fmt.Fprintf(c.App.ErrWriter, "plmn: waiting for osmo-pcu on %s\n", printable(path))
	for ready := false; !ready; {
		select {
		case <-c.Done():
			stop()
			return nil, fmt.Errorf("no osmo-pcu has connected: %w", context.Cause(c.Context))
		case <-time.After(20 * time.Millisecond):
			process.Inspect(func(*node.Env) { ready = bts.Ready() })
		}
	}
	return stop, nil
}

// hintAtSGSN says what to check if the attach takes long, since the socket does not tell whether Gb is up. stop ends the watch.
func hintAtSGSN(c *cli.Context, bts *bss.BTS) (stop func() bool) {
	const usual = 10 * time.Second
	fmt.Fprintln(c.App.ErrWriter, "plmn: osmo-pcu has connected")
	return time.AfterFunc(usual, func() {
		fmt.Fprintf(c.App.ErrWriter, "plmn: no attach after %v: is an SGSN running at %v, and does osmo-pcu's log show that it has reached it?\n", usual, bts.SGSN())
	}).Stop
}

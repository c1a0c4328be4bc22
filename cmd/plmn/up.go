package main

import (
	"context"
	"fmt"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/plmn/plmn/internal/lab/stage"
	"github.com/plmn/plmn/internal/tool/front"
	"github.com/plmn/plmn/internal/tool/serve"
	"github.com/plmn/plmn/internal/tool/web"
)

func upCommand() *cli.Command {
	return &cli.Command{
		Name: "up", Usage: "run nodes until SIGINT or SIGTERM", ArgsUsage: "[NODE…]",
		Description: "A node is hlr, ggsn, sgsn, bss, vs or db, or one of a kind such as sgsn2. The default is all.\n\n" + examples(
			"plmn up --web 127.0.0.1:8080", "plmn up ggsn --pool 10.0.0.0/8", "plmn up --pcap - | wireshark -k -i -"),
		Flags: []cli.Flag{
			configFlag(), stateFlag(), pcapFlag(), text("pool", "give the first APN the addresses of `CIDR`"),
			toggle("tun", "give the GGSN a TUN device"), text("web", "serve the live page, its API and /metrics at `ADDRESS`"),
			text("resp", "read and write the items by the Redis protocol at `ADDRESS`"),
			dbFlag(), radioFlag(), leaseFlag(), schemeFlag(), logFlag(),
		},
		Action: func(c *cli.Context) error {
			return onStage(c, func(s *session, st *stage.Stage) error { return up(c, s, st) })
		},
	}
}

func up(c *cli.Context, s *session, st *stage.Stage) error {
	hosts, err := st.Config.Ours(c.Args().Slice()...)
	if err != nil {
		return usage(err)
	}
	if err := st.Up(context.WithoutCancel(c.Context), c.Args().Slice()...); err != nil {
		return err
	}
	var open servers // after the nodes, since an address may be that of the TUN device
	defer open.close()
	page, err := open.open(c, "web", func(ctx context.Context, l *serve.Listener) error { return web.New(l, st, s.feed).Serve(ctx) })
	if err != nil {
		return err
	}
	resp, err := open.open(c, "resp", func(ctx context.Context, l *serve.Listener) error { return front.DatabaseRESP(ctx, l, st) })
	if err != nil {
		return err
	}
	s.begin()
	var parts []string
	for _, h := range hosts {
		parts = append(parts, h.Name+" "+h.Addr.String())
	}
	if resp != nil {
		parts = append(parts, "resp "+resp.Addr().String())
	}
	if page != nil {
		parts = append(parts, "page "+page.URL())
	}
	fmt.Fprintln(s.out, "ready:", strings.Join(parts, ", "))
	return open.serveDuring(c.Context, untilEnd)
}

package main

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/plmn/plmn/internal/lab/stage"
	"github.com/plmn/plmn/internal/tool/web"
)

func upCommand() *cli.Command {
	return &cli.Command{
		Name: "up", Usage: "run nodes until SIGINT or SIGTERM", ArgsUsage: "[NODE…]",
		Description: "A node is hlr, ggsn, sgsn, bss, vs or db, or one of a kind such as sgsn2. The default is all.\n\n" + examples(
			"plmn up --web 127.0.0.1:8080", "plmn up ggsn --pool 10.0.0.0/8", "plmn up --pcap - | wireshark -k -i -"),
		Flags: []cli.Flag{
			configFlag(), stateFlag(), pcapFlag(), text("pool", "give the first APN the addresses of `CIDR`"),
			toggle("tun", "give the GGSN a TUN device"), text("web", "serve the live page, its API and /metrics at `ADDRESS`"), dbFlag(), leaseFlag(), schemeFlag(), logFlag(),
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
	var page *web.Server // after the nodes, since its address may be that of the TUN device
	if s.feed != nil {
		if page, err = web.Listen(c.Context, c.String("web"), st, s.feed); err != nil {
			if errors.Is(err, web.ErrAddress) {
				return flagError("web", err)
			}
			return fmt.Errorf("--web: %w", err)
		}
	}
	s.begin()
	var parts []string
	for _, h := range hosts {
		parts = append(parts, h.Name+" "+h.Addr.String())
	}
	if page != nil {
		parts = append(parts, "page "+page.URL())
	}
	fmt.Fprintln(s.out, "ready:", strings.Join(parts, ", "))
	if page != nil {
		return page.Serve(c.Context)
	}
	<-c.Done()
	return nil
}

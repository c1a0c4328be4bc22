package main

import (
	"context"
	"fmt"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/plmn/plmn/internal/stage"
)

func upCommand() *cli.Command {
	return &cli.Command{
		Name: "up", Usage: "run nodes until SIGINT or SIGTERM", ArgsUsage: "[NODE…]",
		Description: "A node is hlr, ggsn, sgsn, bss, vs or db, or one of a kind such as sgsn2. The default is all.\n\n" + examples(
			"plmn up --pcap live.pcap", "plmn up ggsn --pool 10.0.0.0/8", "plmn up --pcap - | wireshark -k -i -"),
		Flags: []cli.Flag{
			configFlag(), stateFlag(), pcapFlag(), text("pool", "give the first APN the addresses of `CIDR`"),
			toggle("tun", "give the GGSN a TUN device"), dbFlag(), leaseFlag(), schemeFlag(), logFlag(),
		},
		Action: func(c *cli.Context) error {
			return onStage(c, func(s *session, st *stage.Stage) error { return up(c, s, st) })
		},
	}
}

func up(c *cli.Context, s *session, st *stage.Stage) error {
	hosts, err := st.Config.Select(c.Args().Slice()...)
	if err != nil {
		return usage(err)
	}
	if err := st.Up(context.WithoutCancel(c.Context), c.Args().Slice()...); err != nil {
		return err
	}
	var parts []string
	for _, h := range hosts {
		parts = append(parts, h.Name+" "+h.Addr.String())
	}
	fmt.Fprintln(s.out, "ready:", strings.Join(parts, ", "))
	<-c.Context.Done()
	return nil
}

package main

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/hlr"
	"github.com/plmn/plmn/internal/disk/store"
	"github.com/plmn/plmn/internal/disk/subscribers"
	"github.com/plmn/plmn/internal/lab/network"
	"github.com/plmn/plmn/internal/wire/milenage"
)

func subscriberCommand() *cli.Command {
	flags := func(own ...cli.Flag) []cli.Flag { return append(own, stateFlag(), dbFlag()) }
	return &cli.Command{
		Name: "subscriber", Usage: "add, import, list or remove the HLR's records, also while it runs",
		Subcommands: []*cli.Command{{
			Name: "add", Usage: "add one subscriber", ArgsUsage: "IMSI",
			Description: examples("plmn subscriber add 001019000000001", "plmn subscriber add 001019000000002 --k HEX --opc HEX --apn internet"),
			Flags: flags(text("imsi", "the `IMSI`, in place of the argument"), text("k", "the card's key, in `HEX` (default: the test key)"),
				text("opc", "its OPc, in `HEX`"), text("op", "or the operator's OP, in `HEX`"), text("msisdn", "its telephone `NUMBER`"),
				text("apn", "allow only `APN,…` (default: any)"), text("qos", "the most that a context gets, as `\"CLASS UP/DOWN\"` in kbit/s"),
				toggle("sim", "it is a 2G card"), toggle("replace", "overwrite a record with this IMSI")),
			Action: addSubscriber,
		}, {
			Name: "import", Usage: "add or replace all subscribers of a CSV file or an osmo-hlr database, or none", ArgsUsage: "FILE",
			Description: "CSV needs the columns IMSI, K or Ki, and OPc or OP. MSISDN, APN and QoS are optional.\n\n" +
				examples("plmn subscriber import cards.csv", "plmn subscriber import hlr.db"),
			Flags: flags(toggle("skip-unusable", "leave out osmo-hlr's subscribers that have no Milenage key or are barred")), Action: importSubscribers,
		}, {
			Name: "list", Usage: "list the subscribers, without their keys",
			Description: examples("plmn subscriber list --json"), Flags: flags(jsonFlag()), Action: listSubscribers,
		}, {
			Name: "remove", Usage: "remove subscribers, which detaches them", ArgsUsage: "IMSI…",
			Description: examples("plmn subscriber remove 001010000000001"), Flags: flags(text("imsi", "the `IMSI`, in place of the argument")), Action: removeSubscribers,
		}},
	}
}

func onStore(c *cli.Context, body func(*store.Store) error) error {
	o := network.Options{State: c.String("state"), DB: c.String("db"), Subscribers: network.TestSubscribers}
	if _, err := os.Stat(cmp.Or(o.DB, o.State)); err != nil && c.Command.Name == "list" && !strings.Contains(o.DB, "://") {
		fmt.Fprintf(c.App.ErrWriter, "plmn: %s does not exist yet: these are the subscribers that it would begin with\n", cmp.Or(o.DB, o.State))
		o.State = ""
		o.DB = ""
	}
	s, err := o.OpenStore()
	if err != nil {
		return err
	}
	return errors.Join(body(s), s.Close())
}

func namedIMSIs(c *cli.Context) []string {
	if c.IsSet("imsi") {
		return append(c.Args().Slice(), c.String("imsi"))
	}
	return c.Args().Slice()
}

func addSubscriber(c *cli.Context) error {
	if len(namedIMSIs(c)) != 1 {
		return wantArgs(c, -1, -1)
	}
	fields := map[string]string{"imsi": namedIMSIs(c)[0]}
	if !c.IsSet("k") && !c.IsSet("op") && !c.IsSet("opc") {
		fields["k"] = fmt.Sprintf("%x", milenage.TestK)
		fields["opc"] = fmt.Sprintf("%x", milenage.TestOPc)
	}
	record, err := subscribers.Parse(func(field string) string { return cmp.Or(fields[field], c.String(field)) })
	record.SIM = c.Bool("sim")
	if err != nil {
		return usage(err)
	}
	return onStore(c, func(s *store.Store) error {
		if known, _ := s.Subscriber(record.IMSI); known != nil && !c.Bool("replace") {
			return fmt.Errorf("subscriber %v exists: --replace overwrites it", record.IMSI)
		}
		return putSubscribers(c, s, record)
	})
}

func importSubscribers(c *cli.Context) error {
	if err := wantArgs(c, 1, 1); err != nil {
		return err
	}
	var skip func(error)
	if c.Bool("skip-unusable") {
		skip = func(err error) { fmt.Fprintln(c.App.ErrWriter, "plmn: left out", err) }
	}
	load := func(path string) ([]hlr.Subscriber, error) { return subscribers.Load(path, skip) }
	list, err := loadArgument(c, c.Args().First(), subscribers.MaxCSV, load, subscribers.ParseCSV)
	if err != nil {
		return usage(fmt.Errorf("nothing was imported: %w", err))
	}
	return onStore(c, func(s *store.Store) error { return putSubscribers(c, s, list...) })
}

func putSubscribers(c *cli.Context, s *store.Store, list ...hlr.Subscriber) error {
	before, _ := s.CountSubscribers()
	if err := s.PutSubscribers(list); err != nil {
		return err
	}
	after, err := s.CountSubscribers()
	fmt.Fprintf(c.App.Writer, "%d added, %d replaced\n", after-before, len(list)-(after-before))
	return err
}

func listSubscribers(c *cli.Context) error {
	if err := wantArgs(c, 0, 0); err != nil {
		return err
	}
	out := bufio.NewWriter(c.App.Writer)
	show := func(r hlr.Subscriber) error {
		if c.Bool("json") {
			return printJSON(out, struct {
				IMSI   gsm.IMSI  `json:"imsi"`
				MSISDN string    `json:"msisdn"`
				SIM    bool      `json:"sim"`
				APNs   []gsm.APN `json:"apns"`
				SGSN   string    `json:"sgsn"`
				QoS    string    `json:"qos,omitempty"`
			}{r.IMSI, r.MSISDN, r.SIM, append([]gsm.APN{}, r.APNs...), r.SGSN, r.QoS.String()})
		}
		apns := "any"
		if r.APNs != nil {
			apns = strings.Trim(fmt.Sprint(r.APNs), "[]")
		}
		_, err := fmt.Fprintf(out, "%-16v %-16s %-16s %s\n", r.IMSI, cmp.Or(r.MSISDN, "-"), apns, cmp.Or(printable(r.SGSN), "-"))
		return err
	}
	if !c.Bool("json") {
		fmt.Fprintf(out, "%-16s %-16s %-16s %s\n", "IMSI", "MSISDN", "APNs", "SGSN")
	}
	return cmp.Or(onStore(c, func(s *store.Store) error { return s.Subscribers(show) }), out.Flush())
}

func removeSubscribers(c *cli.Context) error {
	list := make([]gsm.IMSI, len(namedIMSIs(c)))
	if len(list) == 0 {
		return wantArgs(c, 1, 1)
	}
	for i, text := range namedIMSIs(c) {
		if err := list[i].UnmarshalText([]byte(text)); err != nil {
			return usage(err)
		}
	}
	return onStore(c, func(s *store.Store) error { return s.RemoveSubscribers(list...) })
}

package replay

import (
	"errors"
	"fmt"
	"maps"
	"net/netip"
	"slices"

	"github.com/plmn/plmn/ggsn"
	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/disk/subscribers"
	"github.com/plmn/plmn/internal/driver"
	"github.com/plmn/plmn/internal/lab/config"
	"github.com/plmn/plmn/internal/lab/network"
	"github.com/plmn/plmn/internal/tool/recording"
	"github.com/plmn/plmn/node"
	"github.com/plmn/plmn/sgsn"
)

// builtIn is the network that a capture implies, on the virtual clock. It has a node for each one that the replay plays against.
type builtIn struct {
	plan
	p           *player
	driver      driver.Driver
	config      config.Network
	hlr         *network.Network
	sgsns       map[netip.Addr]*member[*sgsn.SGSN]
	ggsns       []*gateway
	invitations map[netip.Addr]invitation
}

type member[N node.Node] struct {
	node N
	driver.Process
}

// A gateway is a GGSN whose device is in our hands, so that we are the hosts behind it.
type gateway struct {
	*ggsn.GGSN
	process driver.Process
	gi      driver.Plug
}

// maxNodes is how many built-in nodes of a kind there are. The last serves for the rest.
const maxNodes = 250

func newBuiltIn(p *player, d driver.Driver) (n *builtIn, err error) {
	n = &builtIn{
		p: p, driver: d, config: config.Default(),
		sgsns: map[netip.Addr]*member[*sgsn.SGSN]{}, invitations: map[netip.Addr]invitation{},
	}
	const sgsnGroup, ownGroup, ggsnGroup = 1, 3, 4
	for i := range min(max(len(p.nodes), 1), maxNodes) {
		switch {
		case p.Side != SGSN:
			p.Against = append(p.Against, loopback(sgsnGroup, i))
		case i == 0:
			p.Against = append(p.Against, n.config.GGSN)
		default:
			p.Against = append(p.Against, loopback(ggsnGroup, i))
		}
	}
	for i := range maxNodes {
		p.from = append(p.from, loopback(ownGroup, i))
	}
	if p.Side == GGSN {
		p.from = []netip.Addr{n.config.GGSN}
	}
	if n.plan, err = planFor(p); err != nil {
		return nil, err
	}
	for _, s := range p.Subscribers {
		if s.Known || p.Side == GGSN {
			spec := subscribers.Spec{IMSI: s.IMSI, Count: 1, K: p.K, OPc: p.OPc}
			_ = spec.MSISDN.UnmarshalText([]byte(s.MSISDN)) // one that is no number is left out
			n.config.Subscribers = append(n.config.Subscribers, spec)
		}
	}
	n.hlr, err = network.New(network.Options{Config: &n.config, Driver: d})
	return n, err
}

func loopback(group byte, nth int) netip.Addr {
	return netip.AddrFrom4([4]byte{127, 0, group, byte(nth + 1)})
}

func (n *builtIn) start() (err error) {
	p := n.p
	if p.Side == SGSN {
		for i, addr := range p.Against {
			err = errors.Join(err, n.startGGSN(addr, n.apnsAt(i), []netip.Addr{p.from[0]}))
		}
		return err
	}
	err = n.hlr.Start("hlr")
	if p.Side == BSS {
		err = errors.Join(err, n.startGGSN(n.config.GGSN, n.apnsAt(0), p.Against))
	}
	for _, addr := range p.Against {
		err = errors.Join(err, n.startSGSN(addr))
	}
	return err
}

func (n *builtIn) startSGSN(addr netip.Addr) (err error) {
	neighbours := maps.Clone(n.areas)
	maps.DeleteFunc(neighbours, func(_ gsm.RAI, server netip.Addr) bool { return server == addr })
	m := &member[*sgsn.SGSN]{node: sgsn.New(sgsn.Config{
		Addr: addr, Restarts: 1, HLR: n.config.HLR, GGSN: n.config.GGSN,
		Neighbours: neighbours, DefaultAPN: recording.DefaultAPN, Ready: n.ready, Periodic: n.periodic,
	})}
	n.sgsns[addr] = m
	m.Process, err = n.driver.Start(fmt.Sprint("sgsn", len(n.sgsns)), m.node)
	return err
}

func (n *builtIn) startGGSN(addr netip.Addr, apns []ggsn.APN, sgsns []netip.Addr) (err error) {
	c := ggsn.Config{Addr: addr, Restarts: 1, PLMN: n.config.PLMN, APNs: apns, SGSNs: sgsns, TUN: "gi"}
	if n.offersCache {
		c.VS = n.config.VS
	}
	g := &gateway{GGSN: ggsn.New(c), gi: driver.Plug{Out: n.arriveOnGi}}
	n.ggsns = append(n.ggsns, g)
	g.process, err = g.gi.Start(n.driver, fmt.Sprint("ggsn", len(n.ggsns)), g.GGSN)
	return err
}

// close does nothing to a nil network.
func (n *builtIn) close() error {
	if n == nil {
		return nil
	}
	return n.hlr.Close()
}

// arriveOnGi takes a packet that a GGSN sends out. Its source says which tunnel it came through, since a GGSN checks that.
func (n *builtIn) arriveOnGi(packet []byte) {
	packet = slices.Clone(packet)
	n.driver.After(0, func() {
		n.p.process.Do(func(*node.Env) {
			if f := n.p.flight; f != nil {
				n.p.arrive(f.bearer, true, packet)
			}
		})
	})
}

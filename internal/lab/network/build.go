package network

import (
	"cmp"
	"net/netip"

	"github.com/plmn/plmn/ggsn"
	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/hlr"
	"github.com/plmn/plmn/internal/bss"
	"github.com/plmn/plmn/internal/database"
	"github.com/plmn/plmn/internal/lab/config"
	"github.com/plmn/plmn/internal/wire/milenage"
	"github.com/plmn/plmn/mt"
	"github.com/plmn/plmn/node"
	"github.com/plmn/plmn/sgsn"
	"github.com/plmn/plmn/vs"
)

// build makes a node for one life.
func (n *Network) build(m *Member) (_ node.Node, err error) {
	c, h := n.Config, m.Host
	switch h.Kind {
	case config.KindHLR:
		return n.buildHLR()
	case config.KindDB:
		m.session, err = n.newSession(h)
		return database.New(database.Config{Addr: *h.Addr, Store: m.session}), err
	case config.KindBSS:
		return n.buildBSS(h.Number), nil
	}
	restarts, err := n.nextRestart(h.Name)
	switch h.Kind {
	case config.KindGGSN:
		return n.buildGGSN(restarts), err
	case config.KindSGSN:
		return n.buildSGSN(h.Number, restarts), err
	}
	return vs.New(vs.Config{
		Addr: *h.Addr, Restarts: restarts, PLMN: c.PLMN, Database: c.DB, SGSNs: c.SGSNs, Scheme: n.Scheme, Retry: c.Patience() / 15,
	}), err
}

func (n *Network) buildBSS(number int) node.Node {
	c := n.Config
	cell := c.Cells[number-1]
	return bss.New(bss.Config{
		Addr: cell.Address, SGSN: c.SGSNs[cell.SGSN-1], Cell: c.CellID(number), Radio: c.RadioOf(number),
		Dialect: cmp.Or(cell.Gb, c.Gb), VCs: cmp.Or(cell.NSVCs, c.NSVCs),
	})
}

func (n *Network) buildHLR() (node.Node, error) {
	s, err := n.Store()
	for i := 0; err == nil && i < len(n.Config.Subscribers); i++ {
		err = s.PutSubscribers(n.Config.Subscribers[i].Records())
	}
	return hlr.New(hlr.Config{Addr: n.Config.HLR, Store: s}), err
}

func (n *Network) buildGGSN(restarts uint8) node.Node {
	c := n.Config
	g := ggsn.Config{Addr: c.GGSN, Restarts: restarts, PLMN: c.PLMN, VS: c.VS, SGSNs: c.SGSNs}
	for _, a := range c.APNs {
		if !a.GGSN.IsValid() {
			g.APNs = append(g.APNs, a.Served())
		}
	}
	for _, h := range c.Hosts() {
		g.Shielded = append(g.Shielded, *h.Addr)
	}
	if n.TUN || n.Gi != nil {
		g.TUN = "plmn%d"
	}
	return ggsn.New(g)
}

func (n *Network) buildSGSN(number int, restarts uint8) node.Node {
	c := n.Config
	neighbours := map[gsm.RAI]netip.Addr{}
	for i, cell := range c.Cells {
		if cell.SGSN != number {
			neighbours[c.CellID(i+1).RAI] = c.SGSNs[cell.SGSN-1]
		}
	}
	others := map[gsm.APN]netip.Addr{}
	for _, a := range c.APNs {
		if a.GGSN.IsValid() {
			others[a.Name.Network()] = a.GGSN
		}
	}
	return sgsn.New(sgsn.Config{
		Addr: c.SGSNs[number-1], Restarts: restarts, HLR: c.HLR, GGSN: c.GGSN, VS: c.VS,
		Neighbours: neighbours, DefaultAPN: c.APNs[0].Name, Ready: c.ReadyTimer, Periodic: c.PeriodicTimer,
		Ciphering: c.Ciphering, GGSNs: others,
	})
}

// Terminal returns the settings of the nth terminal of a process, from 0: with the test keys, in
// the first cell, and asking for a context of the first APN.
func (n *Network) Terminal(imsi gsm.IMSI, nth int) mt.Config {
	c := n.Config
	apn := c.APNs[0]
	own := mt.Context{APN: apn.Name}
	if !apn.Pool.IsValid() && apn.Pool6.IsValid() {
		own.Type = gsm.IPv6
	}
	return mt.Config{
		IMSI: imsi, K: milenage.TestK, OPc: milenage.TestOPc, Addr: n.ClientAddress(nth + 1), Cell: c.Cells[0].Address,
		Contexts: []mt.Context{own}, Scheme: n.Scheme, Patience: c.Patience(),
	}
}

// ClientAddress returns the address of the nth terminal, from 1, or with 0 that of a writer. Each
// has its own on loopback, so that captures and faults tell them apart. Elsewhere the host chooses.
func (n *Network) ClientAddress(nth int) netip.Addr {
	const firstGroup, groups, hosts = 16, 240, 250
	cell := n.Config.Cells[0].Address
	switch {
	case cell.Is6():
		return netip.IPv6Unspecified()
	case !cell.IsLoopback():
		return netip.IPv4Unspecified()
	case nth == 0:
		return netip.AddrFrom4([4]byte{127, cell.As4()[1], 0, 1})
	default:
		return netip.AddrFrom4([4]byte{127, cell.As4()[1], byte(firstGroup + (nth-1)/hosts%groups), byte(1 + (nth-1)%hosts)})
	}
}

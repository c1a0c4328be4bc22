package sgsn

import (
	"net/netip"
	"slices"

	"github.com/plmn/plmn/internal/wire/ns"
	"github.com/plmn/plmn/node"
)

// A sizing is a BSS between its SNS-SIZE and its last SNS-CONFIG (TS 48.016 §6.2.4, §6.2.5).
type sizing struct {
	endpoints []ns.Endpoint
	most      int
	expiry    node.Timer
}

// handleSNS serves the sub-network service, by which a BSS and the SGSN tell each other their endpoints.
func (s *SGSN) handleSNS(packet node.Packet, p *ns.PDU) {
	nsei := uint16(p.Uint(ns.NSEI))
	l := s.links[nsei]
	configured := l != nil && l.dialect == subnetwork
	switch {
	case p.Type == ns.Size:
		s.acknowledgeSNS(packet.From, ns.SizeAck, nsei, s.takeSize(nsei, p))
	case p.Type == ns.Config && s.sizings[nsei] != nil:
		s.handleConfig(packet.From, nsei, p)
	case !configured:
		s.env.Drop("unknown NSE")
		s.refuseNS(packet, ns.CauseWrongState, maxQuoted)
	case p.Type == ns.Config: // our answer was lost
		s.acknowledgeSNS(packet.From, ns.ConfigAck, nsei, 0)
	case p.Type == ns.ConfigAck && p.Has(ns.Cause):
		s.closeLink(l)
	case p.Type == ns.ConfigAck:
		l.comeUp()
	case p.Type == ns.Add, p.Type == ns.Delete, p.Type == ns.ChangeWeight:
		s.rewire(l, func() { s.sendNS(packet.From, l.Reconfigure(p, s.config.Addr, []node.Socket{s.gb})) })
		l.TestAll()
	}
}

// acknowledgeSNS accepts a request, or with a cause refuses it.
func (s *SGSN) acknowledgeSNS(to netip.AddrPort, t ns.Type, nsei uint16, cause uint32) {
	ack := ns.New(t, ns.NSEI.Uint(uint32(nsei)))
	if cause != 0 {
		ack.List = append(ack.List, ns.Cause.Uint(cause))
	}
	s.sendNS(to, ack)
}

// takeSize returns the cause for refusing an SNS-SIZE, or 0.
func (s *SGSN) takeSize(nsei uint16, p *ns.PDU) uint32 {
	count, refusal := int(p.Uint(ns.Count4)), uint32(ns.CauseCount4)
	if s.config.Addr.Is6() {
		count, refusal = int(p.Uint(ns.Count6)), ns.CauseCount6
	}
	switch {
	case count == 0 || count > ns.MaxEntityVCs:
		return refusal
	case count > int(p.Uint(ns.MaxVCs)), len(s.circuits)+count > maxCircuits, len(s.sizings) >= maxCells:
		return ns.CauseCountVCs
	case p.Uint(ns.ResetFlag)&1 == 0: // it only asks
		return 0
	}
	if earlier := s.sizings[nsei]; earlier != nil {
		earlier.expiry.Stop()
	}
	z := &sizing{most: count}
	s.sizings[nsei] = z
	s.env.Set(&z.expiry, 10*gbInterval, func() { delete(s.sizings, nsei) })
	return 0
}

func (s *SGSN) handleConfig(from netip.AddrPort, nsei uint16, p *ns.PDU) {
	z := s.sizings[nsei]
	for _, e := range p.Endpoints(s.config.Addr) {
		if !slices.Contains(z.endpoints, e) { // the PDU may be a repeat
			z.endpoints = append(z.endpoints, e)
		}
	}
	if p.Uint(ns.EndFlag)&1 == 0 && len(z.endpoints) <= z.most {
		s.acknowledgeSNS(from, ns.ConfigAck, nsei, 0)
		return
	}
	if len(z.endpoints) > z.most {
		z.endpoints = nil // which is as wrong a number, and has the same cause
	}
	z.expiry.Stop()
	delete(s.sizings, nsei)
	cause := ns.CheckEndpoints(z.endpoints, s.config.Addr, 1)
	s.acknowledgeSNS(from, ns.ConfigAck, nsei, cause)
	if cause != 0 {
		return
	}
	l := s.newLink(subnetwork, nsei)
	s.rewire(l, func() { l.Connect([]node.Socket{s.gb}, z.endpoints) })
	own := ns.Plain(netip.AddrPortFrom(s.config.Addr, ns.Port))
	config := ns.New(ns.Config, ns.EndFlag.Uint(1), ns.NSEI.Uint(uint32(nsei)), ns.ListOf(own))
	s.env.Repeat(&l.retry, gbInterval, gbTries, func() { s.sendNS(from, config) }, func() { s.closeLink(l) })
}

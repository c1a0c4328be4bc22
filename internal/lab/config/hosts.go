package config

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"github.com/plmn/plmn/internal/disk/textfile"
	"github.com/plmn/plmn/internal/disk/yamlfile"
)

// Kind is a kind of node.
type Kind string

// The kinds.
const (
	KindHLR  Kind = "hlr"
	KindDB   Kind = "db"
	KindVS   Kind = "vs"
	KindGGSN Kind = "ggsn"
	KindSGSN Kind = "sgsn"
	KindBSS  Kind = "bss"
)

// A Host is one node of a network.
type Host struct {
	Name   string
	Kind   Kind
	Number int // among those of its kind, from 1; 0 if there can be only one
	Addr   *netip.Addr
}

// fault returns an error about the key that gives a node its address.
func (h Host) fault(format string, args ...any) error {
	key := cmp.Or(map[Kind]string{KindSGSN: "sgsns", KindBSS: "cells"}[h.Kind], h.Name)
	return yamlfile.Under(fmt.Errorf(format, args...), key, strconv.Itoa(h.Number-1))
}

// Hosts returns the nodes, each after those that it connects to.
func (n *Network) Hosts() []Host {
	hosts := []Host{{"hlr", KindHLR, 0, &n.HLR}, n.Database(), {"vs", KindVS, 0, &n.VS}, {"ggsn", KindGGSN, 0, &n.GGSN}}
	for i := range n.SGSNs {
		hosts = append(hosts, Host{"sgsn" + strconv.Itoa(i+1), KindSGSN, i + 1, &n.SGSNs[i]})
	}
	for i := range n.Cells {
		hosts = append(hosts, Host{"bss" + strconv.Itoa(i+1), KindBSS, i + 1, &n.Cells[i].Address})
	}
	return hosts
}

// Database returns the database node.
func (n *Network) Database() Host { return Host{"db", KindDB, 0, &n.DB} }

// Twin returns the node `db2` or `vs2`: one too many of its kind, as when an operator starts it twice.
// No network has it until a scenario starts it. Its address is a free one after that of the database node.
func (n *Network) Twin(name string) (Host, bool) {
	addr := n.DB
	for _, kind := range []Kind{KindDB, KindVS} {
		addr = addr.Next()
		for slices.ContainsFunc(n.Hosts(), func(h Host) bool { return *h.Addr == addr }) {
			addr = addr.Next()
		}
		if own := string(kind) + "2"; strings.EqualFold(name, own) {
			return Host{own, kind, 2, &addr}, true
		}
	}
	return Host{}, false
}

// Select returns the nodes that are named, one by one or by kind. No names stand for all.
func (n *Network) Select(names ...string) ([]Host, error) {
	hosts := n.Hosts()
	known := []string{string(KindSGSN), string(KindBSS)}
	for _, h := range hosts {
		known = append(known, h.Name)
	}
	for _, name := range names {
		if !slices.Contains(known, strings.ToLower(name)) {
			return nil, textfile.Unknown("node", name, known)
		}
	}
	return slices.DeleteFunc(hosts, func(h Host) bool { return len(names) > 0 && !slices.ContainsFunc(names, h.IsNamed) }), nil
}

// IsExternal reports whether somebody else runs a node.
func (n *Network) IsExternal(h Host) bool { return slices.ContainsFunc(n.External, h.IsNamed) }

// IsNamed reports whether a name is that of the node or of its kind.
func (h Host) IsNamed(name string) bool {
	return strings.EqualFold(name, h.Name) || strings.EqualFold(name, string(h.Kind))
}

// Ours returns the nodes to start for some names. A name of one node that is external is an error.
func (n *Network) Ours(names ...string) ([]Host, error) {
	hosts, err := n.Select(names...)
	for _, h := range hosts {
		if n.IsExternal(h) && slices.ContainsFunc(names, func(name string) bool { return strings.EqualFold(name, h.Name) }) {
			return nil, ExternalError(h)
		}
	}
	return slices.DeleteFunc(hosts, n.IsExternal), err
}

// ExternalError says that a node is not ours to start or to steer.
func ExternalError(h Host) error { return fmt.Errorf("%s is external: somebody else runs it", h.Name) }

// Moved returns a copy of the network whose loopback addresses lie in 127.block.0.0/16, but for those of the nodes that stay.
func (n *Network) Moved(block uint8, stay ...string) *Network {
	moved := *n
	moved.SGSNs = slices.Clone(n.SGSNs)
	moved.Cells = slices.Clone(n.Cells)
	for _, h := range moved.Hosts() {
		if h.Addr.Is4() && h.Addr.IsLoopback() && !slices.ContainsFunc(stay, h.IsNamed) {
			b := h.Addr.As4()
			*h.Addr = netip.AddrFrom4([4]byte{127, block, b[2], b[3]})
		}
	}
	return &moved
}

// Parse reads a configuration from its text. It also returns the names of the nodes whose addresses the text gives.
func Parse(name, text string) (_ *Network, given []string, err error) {
	n := Default()
	// What is the same from two different defaults does not come from those.
	const otherBlock = 255
	other := n.Moved(otherBlock)
	if err := cmp.Or(yamlfile.Parse(name, text, &n), yamlfile.Parse(name, text, other)); err != nil {
		return nil, nil, err
	}
	others := other.Hosts()
	for i, h := range n.Hosts() {
		if *h.Addr == *others[i].Addr && (h.Kind != KindBSS || !n.Cells[h.Number-1].automatic) {
			given = append(given, h.Name)
		}
	}
	return &n, given, nil
}

// Package config describes a network: what a configuration file holds, and what a scenario has
// under `network`. docs/configuration.md lists the keys.
package config

import (
	"cmp"
	_ "embed"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strconv"
	"time"

	"github.com/plmn/plmn/ggsn"
	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/bss"
	"github.com/plmn/plmn/internal/disk/subscribers"
	"github.com/plmn/plmn/internal/disk/textfile"
	"github.com/plmn/plmn/internal/disk/yamlfile"
	"github.com/plmn/plmn/internal/rival"
)

// Starter is the text of a commented configuration file.
//
//go:embed starter.yaml
var Starter string

// DefaultLease is the knee of the measurement in docs/schemes.md.
const DefaultLease = 10 * time.Second

// Schemes names the built-in schemes, which package network makes.
var Schemes = []string{"vs", "vs-paper", "as", "agent", "ts", "drci", "bs", "report", "none"}

// Network is a whole PLMN. Each process that runs a part of it reads the same one.
type Network struct {
	Version yamlfile.Version `yaml:"version"`
	PLMN    gsm.PLMN         `yaml:"plmn"`

	GGSN  netip.Addr   `yaml:"ggsn"`
	HLR   netip.Addr   `yaml:"hlr"`
	VS    netip.Addr   `yaml:"vs"`
	DB    netip.Addr   `yaml:"db"`
	SGSNs []netip.Addr `yaml:"sgsns"`
	Cells []Cell       `yaml:"cells"`
	Radio Radio        `yaml:"radio"`
	Gb    bss.Dialect  `yaml:"gb"`
	NSVCs int          `yaml:"nsvcs" range:"1 8"`

	// External names the nodes that somebody else runs.
	External []string `yaml:"external"`

	APNs        []APN              `yaml:"apns"`
	Subscribers []subscribers.Spec `yaml:"subscribers"`

	ReadyTimer    time.Duration `yaml:"ready_timer" range:"2s 186m"`
	PeriodicTimer time.Duration `yaml:"periodic_timer" range:"2s 186m"`

	Ciphering []gsm.Cipher `yaml:"ciphering"`

	Scheme     string         `yaml:"scheme"`
	Lease      time.Duration  `yaml:"lease" range:"100ms 10m"`
	MaxHolders int            `yaml:"max_holders" range:"1 1000000000"`
	Report     rival.Settings `yaml:"report"`
}

// A Cell is one BSS. Its number is its place in the list, from 1.
type Cell struct {
	Address netip.Addr `yaml:"address"`
	SGSN    int        `yaml:"sgsn" range:"1 250"`
	RAC     uint8      `yaml:"rac"` // 0 stands for the number of its SGSN
	// These default to the network's.
	Radio *Radio      `yaml:"radio"`
	Gb    bss.Dialect `yaml:"gb"`
	NSVCs int         `yaml:"nsvcs" range:"1 8"`

	automatic bool // the file has not given its address
}

// An APN has the fields of [ggsn.APN], unless another GGSN serves it.
type APN struct {
	Name   gsm.APN                 `yaml:"name"`
	Pool   netip.Prefix            `yaml:"pool"`
	Pool6  netip.Prefix            `yaml:"pool6"`
	DNS    []netip.Addr            `yaml:"dns"`
	MTU    uint16                  `yaml:"mtu"`
	Static map[gsm.IMSI]netip.Addr `yaml:"static"`
	Logins map[string]string       `yaml:"logins"`
	// GGSN, if valid, is the address of somebody else's GGSN.
	GGSN netip.Addr `yaml:"ggsn"`
}

// Served returns the settings with which our GGSN serves the APN.
func (a *APN) Served() ggsn.APN {
	return ggsn.APN{Name: a.Name, Pool: a.Pool, Pool6: a.Pool6, DNS: a.DNS, MTU: a.MTU, Static: a.Static, Logins: a.Logins}
}

// Gateway returns the first address of the IPv4 pool, if there is one.
func (a *APN) Gateway() netip.Addr { return a.Pool.Masked().Addr().Next() }

// Check implements [yamlfile.Checker].
func (a *APN) Check() error {
	if a.Name == "" {
		return errors.New("an APN needs a name")
	}
	if a.GGSN.IsValid() {
		return nil
	}
	return a.Served().Check()
}

func loopback(group, host int) netip.Addr {
	return netip.AddrFrom4([4]byte{127, 0, byte(group), byte(host)})
}

// Default returns the default network. Its cells are filled in by [Network.Check].
func Default() Network {
	plmn, _ := gsm.ParsePLMN("001-01")
	return Network{
		Version: 1, PLMN: plmn,
		GGSN: loopback(0, 2), HLR: loopback(0, 3), VS: loopback(0, 4), DB: loopback(0, 5),
		SGSNs:  []netip.Addr{loopback(1, 1), loopback(1, 2)},
		APNs:   []APN{{Name: "internet", Pool: netip.MustParsePrefix("10.45.0.0/16")}},
		Scheme: "vs", Lease: DefaultLease, Report: rival.Defaults(),
	}
}

// Load reads a configuration file. Without a path it returns the default network.
func Load(path string) (*Network, error) {
	n := Default()
	if path == "" {
		return &n, n.Check()
	}
	return &n, yamlfile.Load(path, &n)
}

const maxCells, maxSGSNs, maxAPNs = 250, 100, 256

// Check fills in the cells, two an SGSN unless they are listed, and returns what is wrong.
func (n *Network) Check() error {
	switch {
	case len(n.SGSNs) == 0 || len(n.SGSNs) > maxSGSNs:
		return fmt.Errorf("%d SGSNs: need 1 to %d", len(n.SGSNs), maxSGSNs)
	case len(n.Cells) > maxCells:
		return fmt.Errorf("%d cells: the limit is %d", len(n.Cells), maxCells)
	case len(n.APNs) == 0 || len(n.APNs) > maxAPNs:
		return fmt.Errorf("%d APNs: need 1 to %d", len(n.APNs), maxAPNs)
	}
	if len(n.Cells) == 0 {
		for i := range 2 * len(n.SGSNs) {
			n.Cells = append(n.Cells, Cell{SGSN: i/2 + 1})
		}
	}
	if !slices.Contains(Schemes, n.Scheme) {
		return yamlfile.Under(textfile.Unknown("scheme", n.Scheme, Schemes), "scheme")
	}
	err := cmp.Or(n.checkCells(), n.checkAddresses(), n.checkAPNs(), yamlfile.Under(n.checkSubscribers(), "subscribers"))
	_, unknown := n.Select(n.External...)
	return cmp.Or(err, yamlfile.Under(unknown, "external"))
}

func (n *Network) checkCells() error {
	owners := map[uint8]int{}
	for i := range n.Cells {
		c := &n.Cells[i]
		c.automatic = c.automatic || !c.Address.IsValid()
		c.Address = cmp.Or(c.Address, loopback(2, i+1))
		c.SGSN = cmp.Or(c.SGSN, 1)
		c.RAC = cmp.Or(c.RAC, uint8(c.SGSN))
		if c.SGSN > len(n.SGSNs) {
			return yamlfile.Under(fmt.Errorf("cell %d names SGSN %d, and there are %d", i+1, c.SGSN, len(n.SGSNs)), "cells", strconv.Itoa(i))
		}
		if owner, ok := owners[c.RAC]; ok && owner != c.SGSN {
			err := fmt.Errorf("RAC %d has cells of SGSN %d and of SGSN %d, and a routeing area belongs to one", c.RAC, owner, c.SGSN)
			return yamlfile.Under(err, "cells", strconv.Itoa(i))
		}
		owners[c.RAC] = c.SGSN
	}
	return nil
}

func (n *Network) checkAddresses() error {
	users := map[netip.Addr]string{}
	for _, h := range n.Hosts() {
		if !h.Addr.IsValid() || h.Addr.IsUnspecified() || h.Addr.IsMulticast() {
			return h.fault("%s: need the address at which its peers reach it, not %v", h.Name, *h.Addr)
		}
		if h.Addr.Is4() != n.GGSN.Is4() {
			return h.fault("%s and ggsn have addresses of different IP versions", h.Name)
		}
		// The other kinds have ports of their own, and may share an address.
		if h.Kind == KindHLR || h.Kind == KindDB {
			continue
		}
		if other, ok := users[*h.Addr]; ok {
			return h.fault("%s and %s both have the address %v, and would need the same port", other, h.Name, *h.Addr)
		}
		users[*h.Addr] = h.Name
	}
	return nil
}

func (n *Network) checkAPNs() error {
	for i, a := range n.APNs {
		if err := a.Check(); err != nil {
			return err
		}
		if err := n.checkGGSNOf(a); err != nil {
			return yamlfile.Under(err, "apns", strconv.Itoa(i), "ggsn")
		}
		for _, b := range n.APNs[:i] {
			overlap := a.GGSN == b.GGSN && (a.Pool.Overlaps(b.Pool) || a.Pool6.Overlaps(b.Pool6))
			if a.Name.Network() == b.Name.Network() || overlap {
				return yamlfile.Under(fmt.Errorf("%s and %s have the same name, or pools that overlap", b.Name, a.Name), "apns", strconv.Itoa(i))
			}
		}
	}
	return nil
}

func (n *Network) checkGGSNOf(a APN) error {
	if !a.GGSN.IsValid() {
		return nil
	}
	if a.GGSN.IsUnspecified() || a.GGSN.IsMulticast() || a.GGSN.Is4() != n.GGSN.Is4() {
		return fmt.Errorf("APN %s: need the address at which the SGSNs reach its GGSN, not %v", a.Name, a.GGSN)
	}
	for _, h := range n.Hosts() {
		if *h.Addr == a.GGSN && h.Kind != KindHLR && h.Kind != KindDB {
			return fmt.Errorf("APN %s: %v is the address of %s; name only another GGSN here", a.Name, a.GGSN, h.Name)
		}
	}
	return nil
}

// CellID returns the identity of cell number i, from 1.
func (n *Network) CellID(i int) gsm.Cell {
	return gsm.Cell{RAI: gsm.RAI{PLMN: n.PLMN, LAC: 1, RAC: n.Cells[i-1].RAC}, ID: uint16(i)}
}

// CellAddress returns the address of cell number i.
func (n *Network) CellAddress(i int) (netip.Addr, error) {
	if i < 1 || i > len(n.Cells) {
		return netip.Addr{}, fmt.Errorf("no cell %d: the network has cells 1 to %d", i, len(n.Cells))
	}
	return n.Cells[i-1].Address, nil
}

func (n *Network) checkSubscribers() error {
	total := 0
	for _, s := range n.Subscribers {
		total += s.Count
	}
	if total > subscribers.Max {
		return fmt.Errorf("%d subscribers: the limit is %d", total, subscribers.Max)
	}
	return nil
}

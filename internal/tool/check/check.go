// Package check aims the built-in suites at a live node. A suite is an ordinary scenario file.
package check

import (
	"cmp"
	"context"
	"embed"
	"fmt"
	"net/netip"
	"regexp"
	"slices"
	"strings"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/disk/subscribers"
	"github.com/plmn/plmn/internal/disk/textfile"
	"github.com/plmn/plmn/internal/driver/live"
	"github.com/plmn/plmn/internal/lab/config"
	"github.com/plmn/plmn/internal/lab/scenario"
	"github.com/plmn/plmn/internal/peer/role"
)

// Kinds names the nodes that have a suite.
var Kinds = []string{"ggsn", "sgsn", "hlr"}

//go:embed *.yaml
var suites embed.FS

// Text returns the file of a suite.
func Text(kind string) (string, error) {
	text, err := suites.ReadFile(kind + ".yaml")
	if err != nil {
		return "", textfile.Unknown("suite", kind, Kinds)
	}
	return string(text), nil
}

// Suite returns a built-in suite.
func Suite(kind string) (*scenario.Scenario, error) {
	text, err := Text(kind)
	if err != nil {
		return nil, err
	}
	return scenario.Parse(kind+"-suite.yaml", text)
}

// A Target is a node, and what its suite must know. What is left out stays as the suite has it.
type Target struct {
	Kind string
	Addr netip.Addr
	// Port is that of Gb at an SGSN, or of GSUP at an HLR.
	Port uint16
	// Network has the PLMN, and the addresses at which an SGSN looks for its GGSN and HLR.
	Network *config.Network
	From    netip.Addr
	// IMSI is the first of two subscribers in a row.
	IMSI    gsm.IMSI
	K, OPc  *subscribers.Key
	APN     gsm.APN
	Gateway netip.Addr
}

// ParseAddress reads an address, with or without a port.
func (t *Target) ParseAddress(text string) error {
	both, err := netip.ParseAddrPort(text)
	t.Addr = both.Addr()
	t.Port = both.Port()
	if err != nil {
		t.Addr, err = netip.ParseAddr(text)
	}
	switch {
	case err != nil || t.Addr.IsUnspecified() || t.Addr.IsMulticast():
		return fmt.Errorf("%.64q: need the node's IP address, such as 127.0.0.2", text)
	case t.Port != 0 && t.Kind == "ggsn":
		return fmt.Errorf("%s: GTP has fixed ports, so give only the address", text)
	}
	t.Addr = t.Addr.Unmap()
	return nil
}

// Aim turns a suite towards the target.
func (t Target) Aim(ctx context.Context, s *scenario.Scenario) error {
	if t.Network != nil {
		external := s.Network.External
		s.Network = *t.Network
		s.Network.External = external
		s.Network.SGSNs = slices.Clone(t.Network.SGSNs)
		delete(s.Values, "apn")
		delete(s.Values, "gateway")
	}
	if t.Network == nil && t.Addr.Is4() && t.Addr.IsLoopback() { // its neighbours are those of the default network, in its own block
		s.Network = *s.Network.Moved(t.Addr.As4()[1])
	}
	own := map[string]*netip.Addr{"ggsn": &s.Network.GGSN, "sgsn": &s.Network.SGSNs[0], "hlr": &s.Network.HLR}
	*own[t.Kind] = t.Addr
	from, err := t.sources(ctx)
	if err != nil {
		return err
	}
	for i := range s.Peers {
		p := &s.Peers[i]
		p.K = cmp.Or(t.K, p.K)
		p.OPc = cmp.Or(t.OPc, p.OPc)
		standsIn := p.As == role.GGSN || p.As == role.HLR
		if !standsIn {
			p.Port = cmp.Or(t.Port, p.Port)
		}
		if !standsIn || t.Network == nil && !t.Addr.IsLoopback() {
			p.Address = cmp.Or(p.Address, from[i%len(from)])
		}
	}
	return t.setValues(s)
}

// sources returns the addresses for the peers. On loopback each has its own.
func (t Target) sources(ctx context.Context) ([]netip.Addr, error) {
	switch {
	case !t.From.IsValid():
		return live.AddressesTowards(ctx, t.Addr)
	case t.From.Is4() != t.Addr.Is4():
		return nil, fmt.Errorf("%v and %v are of different IP versions", t.From, t.Addr)
	}
	return []netip.Addr{t.From}, nil
}

func (t Target) setValues(s *scenario.Scenario) error {
	if s.Values == nil {
		s.Values = map[string]string{}
	}
	if apn := cmp.Or(string(t.APN), s.Values["apn"], string(s.Network.APNs[0].Name)); apn != s.Values["apn"] {
		s.Values["apn"] = apn
		s.Values["apn_in_capitals"] = strings.ToUpper(apn)
	}
	if t.Gateway.IsValid() {
		s.Values["gateway"] = t.Gateway.String()
	}
	if !t.IMSI.IsValid() {
		return nil
	}
	other, err := subscribers.NthIMSI(t.IMSI, 1)
	s.Values["imsi"] = t.IMSI.String()
	s.Values["other_imsi"] = other.String()
	return err
}

// Choose keeps the cases whose name or clause matches a regular expression, in either case.
func Choose(s *scenario.Scenario, pattern string) error {
	chosen, err := regexp.Compile("(?i)" + pattern)
	if err != nil {
		return err
	}
	s.Cases = slices.DeleteFunc(s.Cases, func(c scenario.Case) bool { return !chosen.MatchString(c.Name) && !chosen.MatchString(c.Clause) })
	if len(s.Cases) == 0 {
		return fmt.Errorf("no case matches %.64q", pattern)
	}
	return nil
}

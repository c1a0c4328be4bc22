package ggsn

import (
	"fmt"
	"net/netip"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/gtp"
	"github.com/plmn/plmn/internal/wire/pco"
)

const minMTU, maxMTU = 1280, 1500

// An APN is one network that the GGSN leads to.
type APN struct {
	Name gsm.APN
	// Pool, from /8 to /30, gives IPv4 addresses, and Pool6, from /32 to /63, gives a /64 to each
	// context. An APN needs at least one of them. The gateway has the first address of each.
	Pool, Pool6 netip.Prefix
	// DNS defaults to the gateway.
	DNS []netip.Addr
	// MTU defaults to 1500.
	MTU uint16
	// Static reserves addresses of Pool for subscribers.
	Static map[gsm.IMSI]netip.Addr
	// Logins has each user's password. If there are any, a context needs one of them, by PAP or CHAP.
	Logins map[string]string
}

// Check returns what is wrong with the settings, if anything.
func (a APN) Check() error {
	fault := func(format string, args ...any) error {
		return fmt.Errorf("APN %s: %s", a.Name, fmt.Sprintf(format, args...))
	}
	switch {
	case !a.Pool.IsValid() && !a.Pool6.IsValid():
		return fault("it needs a pool, a pool6 or both")
	case a.Pool.IsValid() && (!a.Pool.Addr().Is4() || a.Pool.Bits() < 8 || a.Pool.Bits() > 30):
		return fault("pool %v: need an IPv4 prefix from /8 to /30", a.Pool)
	case a.Pool.IsValid() && !a.Pool.Masked().Addr().Next().IsGlobalUnicast():
		return fault("pool %v: loopback, link-local and multicast addresses cannot be given to terminals", a.Pool)
	case a.Pool6.IsValid() && (!a.Pool6.Addr().Is6() || a.Pool6.Bits() < 32 || a.Pool6.Bits() > 63):
		return fault("pool6 %v: need an IPv6 prefix from /32 to /63", a.Pool6)
	case a.MTU != 0 && (a.MTU < minMTU || a.MTU > maxMTU):
		return fault("MTU %d: need %d to %d", a.MTU, minMTU, maxMTU)
	}
	for user, password := range a.Logins {
		if user == "" || max(len(user), len(password)) > pco.MaxLogin {
			return fault("login %.70q: need a user name of 1 to %d bytes, and a password of up to as many", user, pco.MaxLogin)
		}
	}
	seen := map[netip.Addr]bool{}
	for _, addr := range a.Static {
		if !a.Pool.Contains(addr) || !a.Pool.Contains(addr.Next()) || !a.Pool.Contains(addr.Prev().Prev()) {
			return fault("static address %v: need a host address of the pool other than the gateway's", addr)
		}
		if seen[addr] {
			return fault("static address %v is given twice", addr)
		}
		seen[addr] = true
	}
	return nil
}

type apn struct {
	name     gsm.APN
	v4, v6   *pool
	settings pco.Settings
	logins   map[string]string
	static   map[gsm.IMSI]*staticAddress
	byAddr   map[netip.Addr]*staticAddress
}

func newAPN(c APN, g *Config) *apn {
	a := &apn{
		name: c.Name.Network(), v4: newPool(c.Pool), v6: newPool(c.Pool6), logins: c.Logins,
		settings: pco.Settings{DNS: c.DNS, MTU: c.MTU, PLMN: g.PLMN},
		static:   map[gsm.IMSI]*staticAddress{}, byAddr: map[netip.Addr]*staticAddress{},
	}
	if c.MTU == 0 {
		a.settings.MTU = maxMTU
	}
	if len(c.DNS) == 0 {
		for _, p := range a.pools() {
			a.settings.DNS = append(a.settings.DNS, p.gateway)
		}
	}
	if g.VS.IsValid() && a.v4 != nil {
		a.settings.Cache = a.v4.gateway
	}
	for imsi, addr := range c.Static {
		s := &staticAddress{apn: a, imsi: imsi, addr: addr}
		a.static[imsi] = s
		a.byAddr[addr] = s
		a.v4.reserve(addr)
	}
	return a
}

func (a *apn) pools() (pools []*pool) {
	for _, p := range []*pool{a.v4, a.v6} {
		if p != nil {
			pools = append(pools, p)
		}
	}
	return pools
}

// pool returns the pool of addr's version, or nil.
func (a *apn) pool(addr netip.Addr) *pool {
	if addr.Is4() {
		return a.v4
	}
	return a.v6
}

// grant narrows the type that was asked for to what the APN has (TS 23.060 §9.2.1).
func (a *apn) grant(asked gsm.PDPType) (gsm.PDPType, gtp.Cause) {
	v4 := asked.HasV4() && a.v4 != nil
	v6 := asked.HasV6() && a.v6 != nil
	switch {
	case v4 == asked.HasV4() && v6 == asked.HasV6():
		return asked, gtp.RequestAccepted
	case v4:
		return gsm.IPv4, gtp.NewPDPTypePreferred
	case v6:
		return gsm.IPv6, gtp.NewPDPTypePreferred
	}
	return 0, gtp.UnknownPDPAddress
}

func (g *GGSN) findAPN(name gsm.APN) *apn {
	name = name.Network()
	for _, a := range g.apns {
		if a.name == name {
			return a
		}
	}
	return nil
}

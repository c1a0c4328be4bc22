// Package ggsn is the gateway GPRS support node. It gives contexts their addresses, and carries
// their packets to its built-in gateway, to other terminals, to the validation server or to a TUN device.
package ggsn

import (
	"fmt"
	"net/netip"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/gtp"
	"github.com/plmn/plmn/node"
)

// MaxContexts is how many contexts a GGSN holds.
const MaxContexts = 1 << 24

// Config is the settings of a GGSN.
type Config struct {
	Addr     netip.Addr
	Restarts uint8 // the restart counter
	PLMN     gsm.PLMN
	APNs     []APN
	// VS is the validation server, if the network has one.
	VS netip.Addr
	// SGSNs are asked in turn to activate a context, when a packet comes for a static address.
	SGSNs []netip.Addr
	// TUN, if set, names a device that takes the place of the built-in gateway.
	TUN string
	// Shielded are the addresses of the core network, which no terminal may reach through the device.
	Shielded []netip.Addr
}

// GGSN is the node.
type GGSN struct {
	config Config
	env    *node.Env
	gn     *gtp.Endpoint
	device node.Device
	apns   []*apn

	lastTEID  gtp.TEID
	byTEID    map[gtp.TEID]*context
	bySession map[session]*context
	bySGSN    map[tunnelKey]*context

	vs  serverLink
	out []byte
}

// New returns a GGSN.
func New(c Config) *GGSN {
	return &GGSN{
		config: c, byTEID: map[gtp.TEID]*context{}, bySession: map[session]*context{}, bySGSN: map[tunnelKey]*context{},
		vs: serverLink{byTEID: map[gtp.TEID]*context{}, byPeer: map[gtp.TEID]*context{}},
	}
}

// Start implements [node.Node].
func (g *GGSN) Start(env *node.Env) (err error) {
	g.env = env
	g.lastTEID = gtp.TEID(env.Rand.Uint32()) // so that a tunnel from before a restart is not taken for a new one
	for _, c := range g.config.APNs {
		if err := c.Check(); err != nil {
			return err
		}
		g.apns = append(g.apns, newAPN(c, &g.config))
	}
	g.gn, err = gtp.Open(env, g.config.Addr, g.config.Restarts, gtp.Handler{
		Request: g.handleRequest, Data: g.handleData, Broken: g.handleBroken, PeerLost: g.handlePeerLost, Owner: g.owner,
	})
	if err != nil {
		return err
	}
	if g.config.VS.IsValid() {
		g.gn.Hold(g.config.VS, nil)
	}
	if g.config.TUN != "" {
		return g.openDevice()
	}
	return nil
}

func (g *GGSN) owner(teid gtp.TEID) gsm.IMSI {
	if c := g.byTEID[teid]; c != nil {
		return c.imsi
	}
	return gsm.IMSI{}
}

func (g *GGSN) openDevice() (err error) {
	if g.device, err = g.env.OpenDevice(node.DeviceConfig{Name: g.config.TUN, MTU: maxMTU}, node.Each(g.fromDevice)); err != nil {
		return err
	}
	var addrs []netip.Prefix
	for _, a := range g.apns {
		for _, p := range a.pools() {
			addrs = append(addrs, netip.PrefixFrom(p.gateway, p.prefix.Bits()))
		}
	}
	if err := g.device.SetAddresses(addrs); err != nil {
		return fmt.Errorf("TUN device: %w", err)
	}
	return nil
}

func (g *GGSN) handleRequest(in *gtp.Incoming) {
	switch in.Type {
	case gtp.CreatePDPContextRequest:
		g.create(in)
	case gtp.UpdatePDPContextRequest:
		g.update(in)
	case gtp.DeletePDPContextRequest:
		g.delete(in)
	case gtp.PDUNotificationRejectRequest:
		g.handleInvitationRefused(in)
	default:
		g.env.Drop("unexpected GTP-C message")
	}
}

// Load returns how many contexts the GGSN holds, and how many addresses they use.
func (g *GGSN) Load() (contexts, addresses int) {
	for _, a := range g.apns {
		for _, p := range a.pools() {
			addresses += p.used
		}
	}
	return len(g.byTEID), addresses
}

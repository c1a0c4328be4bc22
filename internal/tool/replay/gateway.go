package replay

import (
	"net/netip"

	"github.com/plmn/plmn/ggsn"
	"github.com/plmn/plmn/internal/driver"
	"github.com/plmn/plmn/node"
)

// A gateway is a built-in GGSN whose TUN device is in our hands, so that we are the hosts behind it.
type gateway struct {
	*ggsn.GGSN
	node.Wires
	process driver.Process
	// in gives the GGSN packets, and out gets the ones that it sends.
	in  func([]node.Packet)
	out func([]byte)
}

// Start implements [node.Node].
func (g *gateway) Start(env *node.Env) error {
	g.Wires = env.Wires
	env.Wires = g
	return g.GGSN.Start(env)
}

// OpenDevice takes the place of the driver's.
func (g *gateway) OpenDevice(_ node.DeviceConfig, receive func([]node.Packet)) (node.Device, error) {
	g.in = receive
	return g, nil
}

// Name, SetAddresses and Write implement [node.Device].
func (g *gateway) Name() string                      { return "gi" }
func (g *gateway) SetAddresses([]netip.Prefix) error { return nil }
func (g *gateway) Write(packet []byte)               { g.out(packet) }

package plmn

import (
	"net/netip"

	"github.com/plmn/plmn/node"
)

// A claim holds a port that no node uses, so that two networks never take one block of addresses,
// even if they run different nodes.
type claim netip.Addr

const claimPort = 7300

func claimOf(block uint8) claim { return claim(netip.AddrFrom4([4]byte{127, block, 0, 2})) }

// Start implements [node.Node].
func (c claim) Start(env *node.Env) error {
	_, err := env.Bind(netip.AddrPortFrom(netip.Addr(c), claimPort), func([]node.Packet) {})
	return err
}

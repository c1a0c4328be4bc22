package network

import (
	"errors"
	"math/rand/v2"
	"net/netip"

	"github.com/plmn/plmn/internal/driver/live"
	"github.com/plmn/plmn/node"
)

// A Claim is a node that holds a port which no other uses, so that two networks never take one block of addresses,
// even if they run different nodes.
type Claim netip.Addr

const claimPort = 7300

// Start implements [node.Node].
func (c Claim) Start(env *node.Env) error {
	_, err := env.Bind(netip.AddrPortFrom(netip.Addr(c), claimPort), func([]node.Packet) {})
	return err
}

// OnFreeBlock calls start with blocks of loopback addresses, until it does not find one of them in use. start must run the claim.
func OnFreeBlock(start func(block uint8, c Claim) error) (err error) {
	const firstBlock, blocks = 1, 199 // the default network has block 0
	for _, i := range rand.Perm(blocks) {
		block := uint8(firstBlock + i)
		err = start(block, Claim(netip.AddrFrom4([4]byte{127, block, 0, 2})))
		if !errors.Is(err, live.ErrInUse) {
			break
		}
	}
	return err
}

package live

import (
	"context"
	"fmt"
	"net"
	"net/netip"
)

// AddressesTowards returns addresses of this host from which a peer can be reached. On loopback
// they are 127.x.3.1 and up, beside the peer's own network. It sends nothing.
func AddressesTowards(ctx context.Context, peer netip.Addr) (list []netip.Addr, err error) {
	if peer.Is4() && peer.IsLoopback() {
		for host := range byte(250) {
			list = append(list, netip.AddrFrom4([4]byte{127, peer.As4()[1], 3, host + 1}))
		}
		return list, nil
	}
	probe, err := new(net.Dialer).DialContext(ctx, "udp", netip.AddrPortFrom(peer, 9).String())
	if err != nil {
		return nil, fmt.Errorf("no route to %v: %w", peer, err)
	}
	return []netip.Addr{unmapped(probe.LocalAddr().(*net.UDPAddr).AddrPort()).Addr()}, probe.Close()
}

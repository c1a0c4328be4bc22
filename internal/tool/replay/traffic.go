package replay

import (
	"bytes"
	"cmp"
	"net/netip"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/lab/config"
	"github.com/plmn/plmn/internal/tool/recording"
	"github.com/plmn/plmn/internal/wire/inet"
	"github.com/plmn/plmn/internal/wire/message"
	"github.com/plmn/plmn/internal/wire/sndcp"
)

// traffic is the user plane of a replay. Each packet gets the live context's address at one end, and one of our choosing at the other.
type traffic struct {
	// flight is the last packet of which we play both ends.
	flight *flight
	// owners has the contexts that have had each recorded address.
	owners map[netip.Addr][]*bearer
	// pings has the questions that a recorded ping or reply will be compared with.
	pings       map[key]*question
	packetsSent int
}

// A flight is a packet on its way through the nodes.
type flight struct {
	*recording.Message
	bearer *bearer
	packet []byte
	landed bool
}

// The far host of a built-in network, and the one that sends a probe, have addresses that are reserved for examples.
var (
	farHosts   = gsm.AddressOf(netip.MustParseAddr("198.51.100.1"), netip.MustParseAddr("2001:db8:ffff::1"))
	probeHosts = gsm.AddressOf(netip.MustParseAddr("198.51.100.2"), netip.MustParseAddr("2001:db8:ffff::2"))
)

// like returns the one of two addresses that has the version of another.
func like(a gsm.PDPAddress, other netip.Addr) netip.Addr {
	if other.Is4() {
		return a.V4
	}
	return a.V6
}

// farEnd returns the address that takes the place of a host's behind the GGSN.
func (p *player) farEnd(own netip.Addr) netip.Addr {
	given := cmp.Or(p.Gateway, config.Default().APNs[0].Gateway())
	switch {
	case p.builtIn != nil:
		return like(farHosts, own)
	case given.Is4() == own.Is4():
		return given
	case own.Is6():
		return netip.PrefixFrom(own, poolBits6).Masked().Addr().Next()
	}
	return netip.PrefixFrom(own, poolBits4).Masked().Addr().Next()
}

// rewrite returns a recorded packet with live addresses, or else why it cannot be played.
func (p *player) rewrite(m *recording.Message, b *bearer) ([]byte, reason) {
	packet := inet.Filled(m.Get(message.Packet))
	t, isIP := inet.TransportOf(packet)
	src, _ := inet.Addresses(packet)
	switch {
	case !isIP:
		return nil, "a packet that is not IP"
	case !m.IsUserPacket():
		return nil, discovery
	case b.closed() != played:
		return nil, b.closed()
	case t.Routed && p.builtIn == nil:
		return nil, "a packet whose header names hosts on its way"
	case p.Side != SGSN && len(packet) > sndcp.MaxPacket:
		return nil, "a packet that is too long for Gb"
	}
	own := like(b.live.Address, src)
	switch {
	case !own.IsValid():
		return nil, "its live context has no address of that version"
	case m.Uplink:
		inet.Readdress(packet, own, p.farEnd(own))
	default:
		inet.Readdress(packet, p.farEnd(own), own)
	}
	return packet, played
}

// carry plays a packet. up and down send one into the two ends of its context. down is nil if we have only the near end.
func (p *player) carry(m *recording.Message, b *bearer, up, down func([]byte)) reason {
	packet, why := p.rewrite(m, b)
	switch {
	case why != played:
		return why
	case down == nil && !m.Uplink:
		return p.expectPing(m, b, packet)
	case down == nil:
		p.sendToLive(m, b, packet, up)
		return played
	}
	f := &flight{Message: m, bearer: b, packet: packet}
	p.flight = f
	if m.Uplink {
		up(packet)
	} else {
		down(packet)
	}
	p.result.Sent++
	p.hasCome(m, p.wait(patience, func() bool { return f.landed }))
	return played
}

// arrive takes a packet that has come out of a context, which is nil if the tunnel is none of ours.
func (p *player) arrive(b *bearer, uplink bool, packet []byte) {
	src, _ := inet.Addresses(packet)
	f := p.flight
	switch {
	case !recording.IsUserPacket(packet, uplink) && src.IsValid(), src == like(probeHosts, src):
	case f == nil:
		p.hearPing(b, packet)
	case f.landed:
		p.differ(f.Message, factPacket, "one", "a further one of "+digest(packet))
	case b != f.bearer || uplink != f.Uplink:
		f.landed = true
		p.differ(f.Message, factPacket, "in its tunnel", "in another")
	default:
		f.landed = true
		if !bytes.Equal(packet, f.packet) {
			p.differ(f.Message, factPacket, digest(f.packet), digest(packet))
		}
	}
	p.wake()
}

// probe returns a packet that makes the network look for a terminal.
func probe(a gsm.PDPAddress) []byte {
	own := cmp.Or(a.V4, a.V6)
	return inet.Echo{Src: like(probeHosts, own), Dst: own}.Append(nil)
}

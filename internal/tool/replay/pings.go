package replay

import (
	"cmp"
	"fmt"
	"hash/crc32"
	"net/netip"
	"slices"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/lab/config"
	"github.com/plmn/plmn/internal/wire/inet"
)

// pings is the user plane of a replay. Only pings are played, since nothing else has an answer that
// can be foreseen. They go to another terminal of the replay or to the gateway, never to the recorded host.
type pings struct {
	player *player
	// addresses has the live address for each recorded one. In IPv6 both are the /64.
	addresses map[netip.Addr]netip.Addr
}

func prefixOf(a netip.Addr) netip.Addr {
	if a.Is6() {
		return inet.WithPrefix(a, netip.IPv6Unspecified())
	}
	return a
}

func (u *pings) learn(was, is gsm.PDPAddress) {
	for recorded, live := range map[netip.Addr]netip.Addr{was.V4: is.V4, prefixOf(was.V6): is.V6} {
		if recorded.IsValid() && live.IsValid() {
			u.addresses[recorded] = live
		}
	}
}

// gateway returns where a context's pings go. A built-in pool is a /16 or a /48.
func (u *pings) gateway(own netip.Addr) netip.Addr {
	given := cmp.Or(u.player.Gateway, config.Default().APNs[0].Pool.Addr().Next())
	if !u.player.builtIn && given.Is4() == own.Is4() {
		return given
	}
	if own.Is6() {
		return netip.PrefixFrom(own, 48).Masked().Addr().Next()
	}
	return netip.PrefixFrom(own, 16).Masked().Addr().Next()
}

func echoIn(packet []byte) (inet.Echo, bool) {
	var p inet.Packet
	if p.Decode(packet) != nil {
		return inet.Echo{}, false
	}
	return p.Echo()
}

// up returns a recorded uplink packet with live addresses, or nil.
func (u *pings) up(packet []byte) []byte {
	e, ok := echoIn(packet)
	e.Src = u.addresses[prefixOf(e.Src)]
	if !ok || !e.Src.IsValid() {
		return nil
	}
	e.Dst = u.addresses[prefixOf(e.Dst)]
	switch {
	case e.Dst.IsValid():
		u.player.ask(meaningOfEcho(e).key)
	case e.Reply:
		return nil
	default:
		e.Dst = u.gateway(e.Src)
		u.player.ask(meaningOfEcho(e.Answer()).key)
	}
	return e.Append(nil)
}

func (u *pings) expect(packet []byte) answer {
	e, ok := echoIn(packet)
	e.Dst = u.addresses[prefixOf(e.Dst)]
	if !ok {
		return answer{}
	}
	return meaningOfEcho(e)
}

func (u *pings) down(packet []byte) {
	if e, ok := echoIn(packet); ok {
		u.player.hear(meaningOfEcho(e))
	}
}

func meaningOfEcho(e inet.Echo) answer {
	a := answer{key: fmt.Sprint("ping", e.Dst, e.Reply, e.ID, e.Seq)}
	a.add("ping data", fmt.Sprintf("%d bytes with CRC %08x", len(e.Data), crc32.ChecksumIEEE(e.Data)))
	return a
}

// addAPN gives a built-in network an APN that has been seen, with the kinds of address that it gave.
func addAPN(c *config.Network, name gsm.APN, given gsm.PDPType) error {
	const most = 200
	i := slices.IndexFunc(c.APNs, func(a config.APN) bool { return a.Name == name.Network() })
	if i < 0 {
		i = len(c.APNs)
		if i == most {
			return fmt.Errorf("the capture has more than %d APNs", most)
		}
		c.APNs = append(c.APNs, config.APN{Name: name.Network()})
	}
	a := &c.APNs[i]
	if given.HasV6() {
		a.Pool6 = netip.PrefixFrom(netip.AddrFrom16([16]byte{0x20, 0x01, 0x0d, 0xb8, 0, byte(i)}), 48)
	}
	if given.HasV4() || !a.Pool6.IsValid() {
		a.Pool = netip.PrefixFrom(netip.AddrFrom4([4]byte{10, byte(45 + i), 0, 0}), 16)
	}
	return nil
}

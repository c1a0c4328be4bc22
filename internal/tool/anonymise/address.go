package anonymise

import (
	"bytes"
	"encoding/binary"
	"net/netip"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/wire/inet"
)

// Address replaces an IP address. Those that mean the same everywhere stay, and a group, a private or a link-local address remains one.
func (a *Anonymiser) Address(addr netip.Addr) netip.Addr {
	switch {
	case !addr.IsValid() || addr.IsUnspecified() || addr == netip.AddrFrom4([4]byte{255, 255, 255, 255}):
		return addr
	case addr.Is6():
		return a.address6(addr)
	case addr.IsLinkLocalMulticast():
		return addr
	}
	x := uint64(binary.BigEndian.Uint32(addr.AsSlice()))
	of := func(n uint64) netip.Addr {
		return netip.AddrFrom4([4]byte(binary.BigEndian.AppendUint32(nil, uint32(n))))
	}
	if addr.IsMulticast() {
		const scoped, groups = 239 << 24, 1 << 24
		return of(scoped | a.permute("group", x%groups, groups, nil))
	}
	if block, isPrivate := inet.PrivateBlock(addr); isPrivate {
		hosts := uint64(1) << (32 - block.Bits())
		return of(x - x%hosts + a.permute(block.String(), x%hosts, hosts, func(y uint64) bool { return y != x%hosts }))
	}
	const firstHost, firstGroup = 1 << 24, 224 << 24
	return of(a.permute("IPv4", x, 1<<32, func(y uint64) bool {
		_, isPrivate := inet.PrivateBlock(of(y))
		return !isPrivate && y != x && y >= firstHost && y < firstGroup && of(y).IsGlobalUnicast()
	}))
}

// address6 replaces the two halves apart, since a context has a prefix and a terminal an identifier.
func (a *Anonymiser) address6(addr netip.Addr) netip.Addr {
	const uniqueLocal = 0xfd
	b := addr.As16()
	prefix, host := b[:8], b[8:]
	isWellKnownGroup := addr.IsMulticast() && bytes.Equal(b[2:15], make([]byte, 13))
	switch {
	case isWellKnownGroup:
		return addr
	case addr.IsMulticast():
		copy(b[2:], a.hash("group", b[:]))
		return netip.AddrFrom16(b)
	case binary.BigEndian.Uint64(host) != 0:
		copy(host, a.hash("interface", host))
	}
	if addr.IsLinkLocalUnicast() {
		return inet.LinkLocal(netip.AddrFrom16(b))
	}
	if binary.BigEndian.Uint64(prefix) != 0 {
		copy(prefix, a.hash("prefix", prefix))
		prefix[0] = uniqueLocal
	}
	return netip.AddrFrom16(b)
}

func (a *Anonymiser) pdpAddress(address gsm.PDPAddress) gsm.PDPAddress {
	return gsm.PDPAddress{Type: address.Type, V4: a.Address(address.V4), V6: a.Address(address.V6)}
}

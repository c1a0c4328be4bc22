package trace

import (
	"net/netip"
)

// A Role is the part that an address plays. The order is that of a ladder's columns.
type Role uint8

// The roles.
const (
	Unknown Role = iota
	MT
	BSS
	SGSN
	HLR
	GSN // on Gn, and no more is known
	GGSN
	VS
	DB
	Writer
)

func (r Role) String() string {
	return [...]string{"host", "MT", "BSS", "SGSN", "HLR", "GSN", "GGSN", "VS", "DB", "writer"}[r]
}

// Role returns what an address has shown itself to be.
func (d *Decoder) Role(a netip.Addr) Role { return d.roles.get(a) }

// IsBSS reports whether an end of Gb has shown itself to be the BSS. Its SGSN may have the same address.
func (d *Decoder) IsBSS(end netip.AddrPort) bool { return d.stations.get(end) }

// cast gives the ends of a message their roles. The first evidence counts.
func (d *Decoder) cast(m *Message, src, dst Role) {
	d.castOne(m.Src.Addr(), src)
	d.castOne(m.Dst.Addr(), dst)
	if src == BSS && dst == SGSN {
		d.stations.put(m.Src, true)
	} else if src == SGSN && dst == BSS {
		d.stations.put(m.Dst, true)
	}
}

func (d *Decoder) castOne(a netip.Addr, r Role) {
	if known := d.roles.get(a); known == Unknown || known != r && (known == GSN || known == Writer) && r != GSN && r != Writer {
		d.roles.put(a, r)
	}
}

// castBetween is cast for a message that goes from one role to another, or back.
func (d *Decoder) castBetween(m *Message, forward bool, one, other Role) {
	if !forward {
		one, other = other, one
	}
	d.cast(m, one, other)
}

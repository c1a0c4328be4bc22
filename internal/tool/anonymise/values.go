package anonymise

import (
	"encoding/binary"
	"net/netip"
	"slices"
	"strings"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/wire/bssgp"
	"github.com/plmn/plmn/internal/wire/gea"
	"github.com/plmn/plmn/internal/wire/gtpv2"
	"github.com/plmn/plmn/internal/wire/ie"
	"github.com/plmn/plmn/internal/wire/mmcontext"
	"github.com/plmn/plmn/internal/wire/ns"
	"github.com/plmn/plmn/internal/wire/pco"
)

// The values that have a structure of their own. Each function returns nil for one that it cannot read.

func counted(digits string) []byte {
	packed := gsm.AppendDigits(nil, digits)
	return append([]byte{byte(len(packed))}, packed...)
}

func (a *Anonymiser) identity(b []byte) []byte {
	id, err := gsm.DecodeIdentity(b)
	if err != nil {
		return nil
	}
	return a.mobileIdentity(id).Append(nil)
}

func (a *Anonymiser) mobileIdentity(id gsm.Identity) gsm.Identity {
	switch id.Kind {
	case gsm.KindPTMSI:
		id.PTMSI = gsm.PTMSI(a.temporary(uint32(id.PTMSI)))
	case gsm.KindIMSI:
		id.Digits = a.imsi(id.Digits)
	default:
		id.Digits = a.imei(id.Digits)
	}
	return id
}

// typedAddress replaces the addresses behind the two bytes of a PDP type.
func (a *Anonymiser) typedAddress(b []byte) []byte {
	const typeSize = 2
	address, err := gsm.DecodePDPAddress(b)
	if err != nil || len(b) == typeSize {
		return b[:typeSize]
	}
	own := a.pdpAddress(address).Append(nil)
	return slices.Concat(b[:typeSize], own[typeSize:])
}

// allocation is [Anonymiser.typedAddress] for GTPv2, in which a request has zeros.
func (a *Anonymiser) allocation(b []byte) []byte {
	address := gtpv2.DecodeAllocation(b)
	if address.Type == 0 {
		return nil
	}
	return gtpv2.AppendAllocation(nil, a.pdpAddress(address))
}

// location replaces a User Location Information: a cell, a service area or a routeing area.
func (a *Anonymiser) location(b []byte) []byte {
	const size, routeingArea = 8, 2
	if len(b) != size || b[0] > routeingArea {
		return nil
	}
	if b[0] == routeingArea {
		return slices.Concat(b[:1], a.place(b[1:7]), []byte{0xff})
	}
	return slices.Concat(b[:1], a.place(b[1:6]), a.code(purposeCI, b[6:]))
}

// mmContext keeps a terminal's capabilities, and drops the vectors that were left.
func (a *Anonymiser) mmContext(b []byte) []byte {
	c, err := mmcontext.Decode(b)
	if err != nil {
		return nil
	}
	c.Keys = gea.KeysOf(a.vector, c.Keys.UMTS)
	c.IMEI = a.imei(c.IMEI)
	return c.Append(nil)
}

// option replaces the configuration option that names a validation server. It keeps another only if it is empty, and so just asks for something.
func (a *Anonymiser) option(b []byte) []byte {
	const idSize, plmnEnd, addressEnd = 2, 5, 9
	isCache := binary.BigEndian.Uint16(b) == pco.IDCache
	switch {
	case len(b) == idSize:
		return b
	case isCache && (len(b) == plmnEnd || len(b) == addressEnd):
		server, _ := netip.AddrFromSlice(b[plmnEnd:])
		return slices.Concat(b[:idSize], a.place(b[idSize:plmnEnd]), a.Address(server).AsSlice())
	}
	return nil
}

// rimContainer replaces the elements in a container of RAN information. Of an application's own, only the cell is left.
func (a *Anonymiser) rimContainer(b []byte) []byte {
	table, _ := bssgp.Catalogue()
	inner, err := table.Decode(nil, ie.Extensible, b, 0)
	if err != nil || slices.ContainsFunc(inner, isRIMContainer) {
		return nil
	}
	return a.list(inner, nil).Append([]byte{}, ie.Extensible)
}

func isRIMContainer(e ie.IE) bool { return strings.HasSuffix(e.Key, "_rim_container") }

// groupIdentity replaces the network in a TMGI.
func (a *Anonymiser) groupIdentity(b []byte) []byte {
	const service, whole = 3, 6
	if len(b) < whole {
		return b[:service]
	}
	return slices.Concat(b[:service], a.place(b[service:whole]))
}

// areas replaces a list of MBMS areas, behind its count: routeing areas, or the codes of service areas.
func (a *Anonymiser) areas(e ie.IE) []byte {
	const area, code = 6, 2
	own := []byte{e.Value[0]}
	for rest := e.Value[1:]; len(rest) >= code; {
		if e.Key == "mbms_routing_area_list" && len(rest) >= area {
			own = append(own, a.place(rest[:area])...)
			rest = rest[area:]
		} else {
			own = append(own, a.code("service area", rest[:code])...)
			rest = rest[code:]
		}
	}
	return append(own, make([]byte, len(e.Value)-len(own))...)
}

// endpoints replaces the addresses of a list in which a port and two weights follow each.
func (a *Anonymiser) endpoints(e ie.IE) []byte {
	const rest = 4
	size := 4
	if e.Key == ns.List6.Key {
		size = 16
	}
	own := []byte{}
	for b := e.Value; len(b) >= size+rest; b = b[size+rest:] {
		addr, _ := netip.AddrFromSlice(b[:size])
		own = slices.Concat(own, a.Address(addr).AsSlice(), b[size:size+rest])
	}
	return own
}

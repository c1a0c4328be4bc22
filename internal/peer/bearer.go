package peer

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/gtp"
	"github.com/plmn/plmn/internal/wire/qos"
)

// A Bearer is a PDP context at a GGSN, as the SGSN's side knows it.
type Bearer struct {
	TEID  gtp.TEID // ours, on both planes
	NSAPI gsm.NSAPI

	// What the GGSN has given:
	Open          bool
	Control, User gtp.Tunnel
	Address       gsm.PDPAddress
}

// Follow takes from an answer what the GGSN has handed out, or taken back.
func (b *Bearer) Follow(m *gtp.Message) {
	if !m.Cause().Accepted() {
		return
	}
	b.Open = m.Type != gtp.DeletePDPContextResponse
	if m.Type == gtp.CreatePDPContextResponse {
		b.Address = AddressIn(m)
	}
	b.Learn(m)
}

// Learn takes the far ends of the tunnels from a message, as far as it names them.
func (b *Bearer) Learn(m *gtp.Message) {
	b.Control.Addr = cmp.Or(m.GSN(0), b.Control.Addr)
	b.Control.TEID = cmp.Or(m.Tunnel(gtp.TagTEIDControl), b.Control.TEID)
	b.User.Addr = cmp.Or(m.GSN(1), b.User.Addr)
	b.User.TEID = cmp.Or(m.Tunnel(gtp.TagTEIDData), b.User.TEID)
}

// Delete returns the request that ends the context.
func (b *Bearer) Delete() *gtp.Message { return gtp.NewDelete(b.Control.TEID, b.NSAPI) }

// AddressIn returns a message's End User Address, or the zero address.
func AddressIn(m *gtp.Message) gsm.PDPAddress {
	a, _ := gsm.DecodePDPAddress(m.Get(gtp.TagEndUserAddress))
	return a
}

// NewCreate returns a Create PDP Context Request for a dynamic IPv4 address, which any GGSN should accept.
func NewCreate(sgsn netip.Addr, imsi gsm.IMSI, apn gsm.APN, teid gtp.TEID) *gtp.Message {
	const (
		international = 0x91
		priority      = 2
	)
	return gtp.New(gtp.CreatePDPContextRequest, 0,
		gtp.IMSI(imsi),
		gtp.TagRecovery.Uint(0),
		gtp.ChosenByTerminal.IE(),
		gtp.TagTEIDData.Tunnel(teid),
		gtp.TagTEIDControl.Tunnel(teid),
		gtp.TagNSAPI.Uint(uint32(gsm.FirstNSAPI)),
		gtp.EndUserAddress(gsm.PDPAddress{Type: gsm.IPv4}),
		gtp.TagAPN.Of(apn.Append(nil)),
		gtp.GSN(sgsn), // for signalling
		gtp.GSN(sgsn), // for user traffic
		gtp.TagMSISDN.Of(gsm.AppendDigits([]byte{international}, "15550000000")),
		gtp.QoS(priority, qos.BestEffort()))
}

// Replace puts some elements in the place of all that have their tags. One whose value is nil just removes those.
func Replace(m *gtp.Message, changes ...gtp.IE) *gtp.Message {
	m.IEs = slices.DeleteFunc(m.IEs, func(e gtp.IE) bool {
		return slices.ContainsFunc(changes, func(c gtp.IE) bool { return c.Tag == e.Tag })
	})
	m.IEs = append(m.IEs, changes...)
	slices.SortStableFunc(m.IEs, func(a, b gtp.IE) int { return cmp.Compare(a.Tag, b.Tag) })
	return m
}

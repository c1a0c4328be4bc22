package sgsn

import (
	"slices"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/gtp"
	"github.com/plmn/plmn/internal/wire/gsup"
)

const (
	wildcard gsm.APN = "*"
	// maxAPNs is how many APNs a subscription may have.
	maxAPNs = 50
)

// A subscription is what the HLR has told of a subscriber.
type subscription struct {
	msisdn []byte // as GTP carries it
	apns   []gsm.APN
}

// read takes what an HLR's message says. Insert Subscriber Data may come in parts, and at any time.
func (u *subscription) read(m *gsup.Message) {
	const international = 0x91
	if number := m.Get(gsup.MSISDN); len(number) > 1 {
		u.msisdn = append([]byte{international}, number[1:]...)
	}
	if m.Has(gsup.InfoComplete) {
		u.apns = nil
	}
	for _, info := range m.Nested(gsup.PDPInfo) {
		apn, _ := gsm.DecodeAPN(info.Get(gsup.APN))
		apn = apn.Network()
		if apn != "" && len(u.apns) < maxAPNs && !slices.Contains(u.apns, apn) {
			u.apns = append(u.apns, apn)
		}
	}
}

// selectAPN follows TS 23.060 annex A.
func (u *subscription) selectAPN(asked, fallback gsm.APN) (apn gsm.APN, mode gtp.Selection, allowed bool) {
	anyAllowed := slices.Contains(u.apns, wildcard)
	switch {
	case asked == "" && len(u.apns) > 0 && u.apns[0] != wildcard:
		return u.apns[0], gtp.Subscribed, true
	case asked == "":
		return fallback, gtp.ChosenByNetwork, anyAllowed
	case slices.Contains(u.apns, asked.Network()):
		return asked.Network(), gtp.Subscribed, true
	}
	return asked.Network(), gtp.ChosenByTerminal, anyAllowed
}

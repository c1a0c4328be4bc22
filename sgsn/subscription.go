package sgsn

import (
	"cmp"
	"slices"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/gtp"
	"github.com/plmn/plmn/internal/wire/gsup"
	"github.com/plmn/plmn/internal/wire/ie"
	"github.com/plmn/plmn/internal/wire/qos"
)

const (
	wildcard gsm.APN = "*"
	// maxAPNs is how many APNs a subscription may have.
	maxAPNs = 50
)

// defaultPriority is the allocation/retention priority where the subscription names none.
const defaultPriority = 2

// A subscription is what the HLR has told of a subscriber.
type subscription struct {
	msisdn  []byte // as GTP carries it
	records []record
}

// A record allows one APN, or any.
type record struct {
	id       uint32
	apn      gsm.APN
	priority uint8
	limit    []byte // of the QoS; nil if there is none
}

// read takes what an HLR's message says. Insert Subscriber Data may come in parts, and at any time.
// It leaves a copy of u as it was.
func (u *subscription) read(m *gsup.Message) {
	const international = 0x91
	if number := m.Get(gsup.MSISDN); len(number) > 1 {
		u.msisdn = append([]byte{international}, number[1:]...)
	}
	u.records = slices.Clone(u.records)
	if m.Has(gsup.InfoComplete) {
		u.records = nil
	}
	for _, info := range m.Nested(gsup.PDPInfo) {
		r := readRecord(info)
		i := slices.IndexFunc(u.records, func(old record) bool { return old.apn == r.apn || r.id != 0 && old.id == r.id })
		switch {
		case r.apn == "":
		case i >= 0:
			u.records[i] = r
		case len(u.records) < maxAPNs:
			u.records = append(u.records, r)
		}
	}
}

func readRecord(info ie.List) record {
	const shortQoS = 3 // only this one has no priority in front
	apn, _ := gsm.DecodeAPN(info.Get(gsup.APN))
	r := record{id: info.Uint(gsup.ContextID), apn: apn.Network(), priority: defaultPriority, limit: slices.Clone(info.Get(gsup.QoS))}
	if len(r.limit) > shortQoS {
		r.priority = r.limit[0]
		r.limit = r.limit[1:]
	}
	return r
}

// remove takes a Delete Subscriber Data, which names records by their identifiers.
func (u *subscription) remove(m *gsup.Message) {
	for _, e := range m.List {
		if e.Def == gsup.ContextID && len(e.Value) > 0 {
			u.records = slices.DeleteFunc(slices.Clone(u.records), func(r record) bool { return r.id == uint32(e.Value[0]) })
		}
	}
}

func (u *subscription) record(apn gsm.APN) *record {
	if i := slices.IndexFunc(u.records, func(r record) bool { return r.apn == apn }); i >= 0 {
		return &u.records[i]
	}
	return nil
}

// selectAPN follows TS 23.060 annex A.
func (u *subscription) selectAPN(asked, fallback gsm.APN) (apn gsm.APN, mode gtp.Selection, allowed bool) {
	anyAllowed := u.record(wildcard) != nil
	switch {
	case asked == "" && len(u.records) > 0 && u.records[0].apn != wildcard:
		return u.records[0].apn, gtp.Subscribed, true
	case asked == "":
		return fallback, gtp.ChosenByNetwork, anyAllowed
	case u.record(asked.Network()) != nil:
		return asked.Network(), gtp.Subscribed, true
	}
	return asked.Network(), gtp.ChosenByTerminal, anyAllowed
}

// negotiate returns the QoS Profile for what is asked on an APN.
func (u *subscription) negotiate(apn gsm.APN, asked []byte) []byte {
	r := cmp.Or(u.record(apn.Network()), u.record(wildcard), &record{priority: defaultPriority})
	return gtp.QoS(r.priority, qos.Negotiate(asked, r.limit)).Value
}

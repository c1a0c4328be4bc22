package hlr

import (
	"time"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/wire/gsup"
	"github.com/plmn/plmn/internal/wire/ie"
	"github.com/plmn/plmn/internal/wire/nas"
	"github.com/plmn/plmn/internal/wire/qos"
)

// saveDelay gathers locations into one write. A location lost in a crash costs one Cancel
// Location, and the old SGSN's timers then do the same work.
const saveDelay = time.Second

// domainOf returns whether a request is about packets or about calls. One that does not say is about packets.
func domainOf(m *gsup.Message) uint32 {
	if m.Uint(gsup.Domain) == gsup.DomainCS {
		return gsup.DomainCS
	}
	return gsup.DomainPS
}

// updateLocation is steps 7a to 7f of the attach in TS 23.060 §6.5.3.
func (h *HLR) updateLocation(c route, s *Subscriber, domain uint32) {
	if old := h.location(s, domain); old != c.name() {
		if before, ok := h.routeTo(old); ok {
			h.cancel(before, s.IMSI, gsup.CancelUpdate, domain)
		}
		h.setLocation(s.IMSI, domain, c.name())
	}
	c.updating[update{s.IMSI, c.source}] = true
	c.Send(subscriberData(s, domain))
}

func subscriberData(s *Subscriber, domain uint32, first ...ie.IE) *gsup.Message {
	const priority = 2 // of allocation and retention
	data := gsup.New(gsup.InsertData, s.IMSI)
	if s.MSISDN != "" {
		number := gsm.AppendDigits([]byte{0}, s.MSISDN)
		number[0] = byte(len(number) - 1)
		data.List = append(data.List, gsup.MSISDN.Of(number))
	}
	if domain == gsup.DomainPS {
		apns := s.APNs
		if len(apns) == 0 {
			apns = []gsm.APN{"*"}
		}
		var limit []byte
		if s.QoS != (gsm.QoS{}) {
			limit = append([]byte{priority}, qos.Subscription(s.QoS)...)
		}
		data.List = append(data.List, first...)
		for i, apn := range apns {
			info := gsup.Nest(gsup.PDPInfo, gsup.ContextID.Uint(uint32(i+1)), gsup.APN.Of(apn.Append(nil)), gsup.QoS.Of(limit))
			data.List = append(data.List, info)
		}
	}
	data.List = append(data.List, gsup.Domain.Uint(domain))
	return data
}

// Refresh sends a subscriber's record, which has changed, to where the subscriber is registered.
func (h *HLR) Refresh(imsi gsm.IMSI) error {
	s, err := h.config.Store.Subscriber(imsi)
	if s == nil {
		return err
	}
	for _, domain := range []uint32{gsup.DomainPS, gsup.DomainCS} {
		if r, ok := h.routeTo(h.location(s, domain)); ok {
			h.env.Count("subscriber data", "pushed")
			r.Send(subscriberData(s, domain, gsup.InfoComplete.Of([]byte{1}))) // Wireshark 4.0 wants a value in this flag
		}
	}
	return nil
}

func (h *HLR) finishUpdate(c route, imsi gsm.IMSI, inserted bool) {
	key := update{imsi, c.source}
	if !c.updating[key] {
		return
	}
	delete(c.updating, key)
	if !inserted {
		c.Send(gsup.Refusal(gsup.UpdateLocation, imsi, nas.NetworkFailure))
		return
	}
	h.env.Count("update location", "accepted")
	c.Send(gsup.New(gsup.UpdateLocation.Result(), imsi))
}

func (h *HLR) purge(c route, s *Subscriber, domain uint32) {
	if h.location(s, domain) == c.name() {
		h.setLocation(s.IMSI, domain, "")
	}
	c.Send(gsup.New(gsup.PurgeMS.Result(), s.IMSI))
}

// Withdraw makes the SGSN that serves a subscriber detach it.
func (h *HLR) Withdraw(imsi gsm.IMSI) {
	msc, hasMSC := h.routeTo(h.mscs[imsi])
	if hasMSC {
		h.cancel(msc, imsi, gsup.CancelWithdraw, gsup.DomainCS)
	}
	delete(h.mscs, imsi)
	for _, c := range h.clients { // the record may be gone, and its location with it
		for _, source := range append([]string{""}, c.behind...) {
			if r := (route{c, source}); r != msc {
				h.cancel(r, imsi, gsup.CancelWithdraw, gsup.DomainPS)
			}
		}
	}
}

func (h *HLR) cancel(at route, imsi gsm.IMSI, kind, domain uint32) {
	h.env.Count("cancel location", "sent")
	at.Send(gsup.New(gsup.CancelLocation, imsi, gsup.CancelType.Uint(kind), gsup.Domain.Uint(domain)))
}

func (h *HLR) location(s *Subscriber, domain uint32) string {
	if domain == gsup.DomainCS {
		return h.mscs[s.IMSI]
	}
	if sgsn, ok := h.moved[s.IMSI]; ok {
		return sgsn
	}
	return s.SGSN
}

func (h *HLR) setLocation(imsi gsm.IMSI, domain uint32, name string) {
	if domain == gsup.DomainCS {
		h.mscs[imsi] = name
		return
	}
	h.moved[imsi] = name
	if !h.save.Running() {
		h.env.Set(&h.save, saveDelay, h.saveLocations)
	}
}

func (h *HLR) saveLocations() {
	if err := h.Flush(); err != nil {
		h.env.Log.Info("cannot store locations yet", "error", err)
		h.env.Set(&h.save, saveDelay, h.saveLocations)
	}
}

// Flush stores the locations that have changed in the last second.
func (h *HLR) Flush() (err error) {
	if len(h.moved) > 0 {
		err = h.config.Store.SetLocations(h.moved)
		if err == nil {
			clear(h.moved)
		}
	}
	return err
}

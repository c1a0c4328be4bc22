package hlr

import (
	"slices"
	"time"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/wire/gsup"
	"github.com/plmn/plmn/internal/wire/nas"
)

// saveDelay gathers locations into one write. A location lost in a crash costs one Cancel
// Location, and the old SGSN's timers then do the same work.
const saveDelay = time.Second

// updateLocation is steps 7a to 7f of the attach in TS 23.060 §6.5.3.
func (h *HLR) updateLocation(c *client, s *Subscriber) {
	if old := h.location(s); old != c.Name {
		h.cancel(old, s.IMSI, gsup.CancelUpdate)
		h.setLocation(s.IMSI, c.Name)
	}
	data := gsup.New(gsup.InsertData, s.IMSI)
	if s.MSISDN != "" {
		number := gsm.AppendDigits([]byte{0}, s.MSISDN)
		number[0] = byte(len(number) - 1)
		data.List = append(data.List, gsup.MSISDN.Of(number))
	}

	apns := s.APNs
	if len(apns) == 0 {
		apns = []gsm.APN{"*"}
	}
	for i, apn := range apns {
		data.List = append(data.List, gsup.Nest(gsup.PDPInfo, gsup.ContextID.Uint(uint32(i+1)), gsup.APN.Of(apn.Append(nil))))
	}
	data.List = append(data.List, gsup.Domain.Uint(gsup.DomainPS))
	c.updating[s.IMSI] = true
	c.Send(data)
}

func (h *HLR) finishUpdate(c *client, imsi gsm.IMSI, inserted bool) {
	if !c.updating[imsi] {
		return
	}
	delete(c.updating, imsi)
	if !inserted {
		c.Send(gsup.Refusal(gsup.UpdateLocation, imsi, nas.NetworkFailure))
		return
	}
	h.env.Count("update location", "accepted")
	c.Send(gsup.New(gsup.UpdateLocation.Result(), imsi))
}

func (h *HLR) purge(c *client, s *Subscriber) {
	if h.location(s) == c.Name {
		h.setLocation(s.IMSI, "")
	}
	c.Send(gsup.New(gsup.PurgeMS.Result(), s.IMSI))
}

// Withdraw makes the SGSN that serves a subscriber detach it.
func (h *HLR) Withdraw(imsi gsm.IMSI) {
	for _, c := range h.clients { // the record may be gone, and its location with it
		h.cancel(c.Name, imsi, gsup.CancelWithdraw)
	}
}

func (h *HLR) cancel(sgsn string, imsi gsm.IMSI, kind uint32) {
	for _, c := range slices.Backward(h.clients) { // an SGSN that has reconnected may be here twice
		if sgsn != "" && c.Name == sgsn {
			h.env.Count("cancel location", "sent")
			c.Send(gsup.New(gsup.CancelLocation, imsi, gsup.CancelType.Uint(kind), gsup.Domain.Uint(gsup.DomainPS)))
			return
		}
	}
}

func (h *HLR) location(s *Subscriber) string {
	if sgsn, ok := h.moved[s.IMSI]; ok {
		return sgsn
	}
	return s.SGSN
}

func (h *HLR) setLocation(imsi gsm.IMSI, sgsn string) {
	h.moved[imsi] = sgsn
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

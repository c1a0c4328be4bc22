// Package hlr is the home location register with its authentication centre. It serves SGSNs,
// ours or Osmocom's, over GSUP.
package hlr

import (
	"net/netip"
	"slices"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/wire/gsup"
	"github.com/plmn/plmn/internal/wire/nas"
	"github.com/plmn/plmn/node"
)

// A Subscriber is one record of the HLR.
type Subscriber struct {
	IMSI   gsm.IMSI
	MSISDN string
	K, OPc [16]byte
	// SIM marks a 2G card, which gets triplets and cannot check the network.
	SIM bool
	// APNs lists what the subscriber may use, the default first. An empty list allows any.
	APNs []gsm.APN
	// SQNOffset is how far this card's SEQ runs ahead of the HLR's counter. It wraps round for one that is behind.
	SQNOffset uint64
	// SGSN names where the subscriber is registered, if anywhere.
	SGSN string
	// QoS is the most that a context gets. The zero value sets no limit.
	QoS gsm.QoS
}

// A Store keeps the HLR's records.
type Store interface {
	// Subscriber returns a record, or nil for an unknown IMSI.
	Subscriber(gsm.IMSI) (*Subscriber, error)
	// ReserveSequence durably raises the sequence counter by n, and returns its value before.
	ReserveSequence(n uint64) (uint64, error)
	SetSQNOffset(gsm.IMSI, uint64) error
	SetLocations(map[gsm.IMSI]string) error
}

// Config is the settings of an HLR.
type Config struct {
	Addr  netip.Addr
	Store Store
}

// HLR is the node.
type HLR struct {
	config  Config
	env     *node.Env
	clients []*client // oldest first

	nextSEQ, reservedSEQ uint64
	moved                map[gsm.IMSI]string // locations that the store has yet to get
	save                 node.Timer
	// mscs has where subscribers are registered for calls. Nothing here depends on it, so it is not stored.
	mscs map[gsm.IMSI]string
}

// A client is the connection of one SGSN, MSC or proxy.
type client struct {
	gsup.Conn
	// updating holds the subscribers whose Update Location waits for Insert Subscriber Data.
	updating map[update]bool
	// behind has the source names that have come through it, if it is a proxy.
	behind []string
}

// An update is an Update Location of one subscriber, by the client or by a node behind it.
type update struct {
	imsi   gsm.IMSI
	source string
}

// New returns an HLR.
func New(c Config) *HLR {
	return &HLR{config: c, moved: map[gsm.IMSI]string{}, mscs: map[gsm.IMSI]string{}}
}

// Start implements [node.Node].
func (h *HLR) Start(env *node.Env) error {
	h.env = env
	if err := h.reserve(); err != nil { // now, so that no attach waits for a write
		return err
	}
	return env.Listen(netip.AddrPortFrom(h.config.Addr, gsup.Port), func(s node.Stream) node.StreamHandler {
		c := &client{updating: map[update]bool{}}
		c.Conn = gsup.Conn{
			Env: env, Stream: s, Server: true,
			Ready:  func() { h.clients = append(h.clients, c) },
			Handle: func(m *gsup.Message) { h.receive(c.routeOf(m), m) },
			Lost:   func(error) { h.clients = slices.DeleteFunc(h.clients, func(d *client) bool { return d == c }) },
		}
		return &c.Conn
	})
}

// procedures has the names under which [node.Env.Misbehave] is asked about requests.
var procedures = map[gsup.Type]string{gsup.SendAuthInfo: "auth", gsup.UpdateLocation: "location", gsup.PurgeMS: "purge"}

func (h *HLR) receive(c route, m *gsup.Message) {
	var q node.Quirk
	if procedure, ok := procedures[m.Type]; ok {
		q = h.env.QuirkFor(procedure, m.IMSI())
	}
	switch {
	case q.Ignore:
	case q.Refuse:
		c.Send(m.Refuse(nas.GMMCause(q.Cause)))
	case q.Delay > 0:
		late := &gsup.Message{Type: m.Type, List: m.Clone()}
		h.env.Postpone(q.Delay, func() {
			if slices.Contains(h.clients, c.client) {
				h.handle(c, late)
			}
		})
	default:
		h.handle(c, m)
	}
}

func (h *HLR) handle(c route, m *gsup.Message) {
	imsi := m.IMSI()
	if m.Type != m.Type.Request() { // an answer, or a report that gets none
		if m.Type.Request() == gsup.InsertData {
			h.finishUpdate(c, imsi, m.Type == gsup.InsertData.Result())
		}
		return
	}
	refuse := func(cause nas.GMMCause) {
		h.env.Count("gsup refusal", cause.String())
		c.Send(m.Refuse(cause))
	}
	if !imsi.IsValid() {
		refuse(nas.InvalidMandatory)
		return
	}
	s, err := h.config.Store.Subscriber(imsi)
	switch {
	case err != nil:
	case s == nil:
		refuse(nas.IMSIUnknown)
	case m.Type == gsup.SendAuthInfo:
		err = h.sendAuthInfo(c, s, m)
	case m.Type == gsup.UpdateLocation:
		h.updateLocation(c, s, domainOf(m))
	case m.Type == gsup.PurgeMS:
		h.purge(c, s, domainOf(m))
	case m.Type == gsup.CheckIMEI && !m.Has(gsup.IMEI):
		refuse(nas.InvalidMandatory)
	case m.Type == gsup.CheckIMEI: // there is no list of stolen equipment
		c.Send(gsup.New(m.Type.Result(), imsi, gsup.IMEIResult.Uint(0)))
	default:
		refuse(nas.NotImplemented)
	}
	if err != nil {
		h.env.Log.Error("cannot serve a subscriber", "imsi", imsi, "error", err)
		refuse(nas.NetworkFailure)
	}
}

// Package sgsn is the serving GPRS support node: it attaches terminals, follows them from cell
// to cell and from SGSN to SGSN, and relays their packets between Gb and Gn.
//
// Each procedure of TS 23.060 has a file, and reads from top to bottom in the order of its chart.
package sgsn

import (
	"cmp"
	"iter"
	"net/netip"
	"slices"
	"time"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/gtp"
	"github.com/plmn/plmn/internal/wire/bssgp"
	"github.com/plmn/plmn/internal/wire/nas"
	"github.com/plmn/plmn/internal/wire/ns"
	"github.com/plmn/plmn/node"
)

// Config is the settings of an SGSN.
type Config struct {
	Addr      netip.Addr
	Restarts  uint8 // the restart counter
	HLR, GGSN netip.Addr
	// GGSNs names the GGSN of each APN that has another one. Its keys have the form of [gsm.APN.Network].
	GGSNs map[gsm.APN]netip.Addr
	// VS is the validation server, if the network has one.
	VS netip.Addr
	// Neighbours says which SGSN serves each other routeing area.
	Neighbours map[gsm.RAI]netip.Addr
	// DefaultAPN is used when neither the terminal nor its subscription names one.
	DefaultAPN gsm.APN
	// Ready is T3314, 44 s by default, and Periodic is T3312, 54 minutes by default.
	Ready, Periodic time.Duration
	// Ciphering is the algorithms that the SGSN may choose, by default only GEA0. It takes the strongest that a terminal has.
	Ciphering []gsm.Cipher
}

// SGSN is the node.
type SGSN struct {
	config Config
	env    *node.Env

	gb       node.Socket
	circuits map[netip.AddrPort]circuit
	links    map[uint16]*link // by NSEI
	sizings  map[uint16]*sizing
	cells    []*cell
	gn       *gtp.Endpoint
	hlr      hlrClient

	// arriving holds the terminals that have asked to attach or to move in, and have yet to
	// confirm a P-TMSI of ours. What they claim touches no other record until they are authenticated.
	arriving map[gsm.TLLI]*mobile
	byPTMSI  map[gsm.PTMSI]*mobile
	byIMSI   map[gsm.IMSI]*mobile

	lastTEID   gtp.TEID
	byTEID     map[gtp.TEID]*context
	byGGSN     map[gtp.Tunnel]*context
	broadcasts map[gtp.TEID]*broadcast
	// serverLife changes when the validation server may have forgotten who is here.
	serverLife int
	references [1024]uint8          // of the last challenges, by TLLI
	settled    [1024]settledArrival // by TLLI
	buffered   int                  // bytes of all downlink buffers

	// Reused for each packet.
	nsIn                        ns.PDU
	gbIn                        bssgp.PDU
	nasIn                       nas.Message
	segmentOut, frameOut, gbOut []byte
}

// New returns an SGSN.
func New(c Config) *SGSN {
	// The terminal gets the timers rounded, so the SGSN runs them rounded too.
	c.Ready, _ = nas.DecodeTimer(nas.EncodeTimer(cmp.Or(c.Ready, 44*time.Second)))
	c.Periodic, _ = nas.DecodeTimer(nas.EncodeTimer(cmp.Or(c.Periodic, 54*time.Minute)))
	c.Ciphering = slices.Clone(c.Ciphering)
	if len(c.Ciphering) == 0 {
		c.Ciphering = []gsm.Cipher{gsm.GEA0}
	}
	slices.Sort(c.Ciphering)
	return &SGSN{
		config: c, serverLife: 1,
		circuits: map[netip.AddrPort]circuit{}, links: map[uint16]*link{}, sizings: map[uint16]*sizing{},
		arriving: map[gsm.TLLI]*mobile{}, byPTMSI: map[gsm.PTMSI]*mobile{}, byIMSI: map[gsm.IMSI]*mobile{},
		byTEID: map[gtp.TEID]*context{}, byGGSN: map[gtp.Tunnel]*context{}, broadcasts: map[gtp.TEID]*broadcast{},
	}
}

// Start implements [node.Node].
func (s *SGSN) Start(env *node.Env) (err error) {
	s.env = env
	s.lastTEID = gtp.TEID(env.Rand.Uint32())
	if s.gb, err = env.Bind(netip.AddrPortFrom(s.config.Addr, ns.Port), node.Each(s.receiveGb)); err != nil {
		return err
	}
	s.gn, err = gtp.Open(env, s.config.Addr, s.config.Restarts, gtp.Handler{
		Request: s.handleGn, Data: s.handleDownlink, Broken: s.handleBroken, PeerLost: s.handlePeerLost, Owner: s.owner,
	})
	if err != nil {
		return err
	}
	if s.config.VS.IsValid() {
		s.gn.Hold(s.config.VS, nil)
	}
	s.hlr.start(s)
	return nil
}

func (s *SGSN) handleGn(in *gtp.Incoming) {
	switch in.Type {
	case gtp.UpdatePDPContextRequest:
		s.handleUpdateByGGSN(in)
	case gtp.DeletePDPContextRequest:
		s.handleDeleteByGGSN(in)
	case gtp.PDUNotificationRequest:
		s.handleNotification(in)
	case gtp.IdentificationRequest:
		s.handleIdentification(in)
	case gtp.SGSNContextRequest:
		s.handleContextRequest(in)
	case gtp.RANInformationRelay:
		s.relayFromSGSN(in)
	case gtp.SendRouteingInfoRequest:
		s.handleIsOnline(in)
	case gtp.MBMSSessionStartRequest:
		s.startBroadcast(in)
	case gtp.MBMSSessionStopRequest:
		s.handleBroadcastStop(in)
	default:
		s.env.Drop("unexpected GTP-C message")
	}
}

func (s *SGSN) newTEID() gtp.TEID {
	s.lastTEID++
	for s.lastTEID == 0 || s.byTEID[s.lastTEID] != nil || s.broadcasts[s.lastTEID] != nil {
		s.lastTEID++
	}
	return s.lastTEID
}

// A Terminal is what an SGSN knows of an attached terminal.
type Terminal struct {
	IMSI      gsm.IMSI
	Cell      gsm.Cell // where it was last heard
	Ready     bool     // and not STANDBY
	Addresses []gsm.PDPAddress
}

// Terminals yields the attached terminals, in no order.
func (s *SGSN) Terminals() iter.Seq[Terminal] {
	return func(yield func(Terminal) bool) {
		for _, ms := range s.byIMSI {
			t := Terminal{IMSI: ms.imsi, Cell: ms.cell.id, Ready: s.isReady(ms)}
			for _, c := range ms.contexts {
				t.Addresses = append(t.Addresses, c.Address)
			}
			if ms.phase == attached && !yield(t) {
				return
			}
		}
	}
}

// Load returns how many terminals and contexts the SGSN holds, in any state.
func (s *SGSN) Load() (terminals, contexts int) {
	terminals = len(s.byPTMSI)
	for _, ms := range s.arriving {
		if ms.ptmsi == 0 {
			terminals++
		}
	}
	return terminals, len(s.byTEID)
}

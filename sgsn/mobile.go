package sgsn

import (
	stdcontext "context"
	"log/slog"
	"slices"
	"time"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/wire/llc"
	"github.com/plmn/plmn/internal/wire/mmcontext"
	"github.com/plmn/plmn/internal/wire/nas"
	"github.com/plmn/plmn/node"
)

const (
	// MaxTerminals is how many terminals an SGSN holds. More are rejected with "congestion".
	MaxTerminals = 1 << 21
	// maxArriving is how many of them may be in the middle of an attach.
	maxArriving = 1 << 16

	// T3322, T3350, T3360 and T3370 all have this value, and each request goes out five times (TS 24.008 §11.2.2).
	gmmInterval = 6 * time.Second
	nasTries    = 5
)

// phase is how far a terminal has come at this SGSN. Before the first and after the last it is IDLE.
type phase uint8

const (
	arriving  phase = iota // being identified, authenticated and registered
	attached               // READY or STANDBY: see reach.go
	detaching              // told to detach
	departed               // now at another SGSN, to which its packets are forwarded
	gone
)

// A mobile is the MM context of one terminal (TS 23.060 §13.2).
type mobile struct {
	phase        phase
	imsi         gsm.IMSI
	imsiGuessed  bool // from a P-TMSI
	subscription subscription
	mm           mmcontext.Context // its keys and capabilities
	radioAccess  []byte
	identity     []byte // the IMSI as Gb has it

	tlli      gsm.TLLI // the one that it last used
	arrivedAs gsm.TLLI
	opening   opening
	// knownAs is the TLLI by which the cell knows it, if that is not the one that we send to.
	knownAs   gsm.TLLI
	ptmsi     gsm.PTMSI
	signature [3]byte
	link      llc.Link
	linkState
	cell    *cell
	flow    *shaper // nil unless the BSS has set a limit for this terminal, or for all
	ownFlow bool    // it is not the cell's default
	stopped bool    // it is in its cell's list of that name

	// request is the Attach or Routeing Area Update Request being served, by which a repeat of it is known.
	request []byte
	// The GMM request that waits for the terminal's answer.
	asked  []byte
	expect []nas.Type
	then   func(*nas.Message)
	retry  node.Timer

	reach
	contexts   []*context
	ended      nas.NSAPISet // those that have had a context
	endedAt    node.Time
	invitation *invitation
	// offered is set while another SGSN has a copy of the contexts, and may be using them.
	offered   bool
	announced int // the [SGSN.serverLife] that knows it is here
}

func (s *SGSN) log(ms *mobile, what string, attrs ...slog.Attr) {
	s.env.Log.LogAttrs(stdcontext.Background(), slog.LevelInfo, what, append(attrs, slog.Any("imsi", ms.imsi))...)
}

// find returns the terminal that uses a TLLI, or nil.
func (s *SGSN) find(tlli gsm.TLLI) *mobile {
	if ms := s.arriving[tlli]; ms != nil {
		return ms
	}
	if ptmsi, ok := tlli.PTMSI(); ok {
		return s.byPTMSI[ptmsi]
	}
	return nil
}

// admit makes the record of a terminal that has sent an Attach Request, or has moved in. It
// returns nil if the request repeats the one being served, or if the SGSN is full.
func (s *SGSN) admit(from *mobile, u *uplink, reject nas.Type) *mobile {
	earlier := s.arriving[u.tlli]
	if earlier == from && earlier.cell.id.RAI == u.cell.id.RAI && slices.Equal(earlier.request, u.Info) { // TS 24.008 §4.7.3.1.6
		s.hear(earlier, u.cell, u.tlli)
		s.askAgain(earlier)
		return nil
	}
	if earlier != nil {
		s.drop(earlier)
	}
	ms := &mobile{tlli: u.tlli, arrivedAs: u.tlli, opening: u.opening(), cell: u.cell, request: slices.Clone(u.Info)}
	ms.link.SGSN = true
	ms.outOfStep = from.outOfStep || from.phase != gone || earlier != nil
	if !ms.outOfStep {
		ms.link = from.link
	}
	if len(s.arriving) >= maxArriving || len(s.byPTMSI) >= MaxTerminals {
		s.reject(ms, reject, nas.Congestion)
		return nil
	}
	s.arriving[ms.tlli] = ms
	return ms
}

// register makes an authenticated terminal the holder of its IMSI, in place of any earlier record.
func (s *SGSN) register(ms *mobile) {
	if earlier := s.byIMSI[ms.imsi]; earlier != nil && earlier.phase != departed {
		s.forget(earlier)
	}
	s.byIMSI[ms.imsi] = ms
	ms.identity = ms.imsi.Identity().Append(nil)
}

// assignPTMSI gives a terminal its temporary identity, and a signature to prove it with elsewhere.
func (s *SGSN) assignPTMSI(ms *mobile) {
	for ms.ptmsi == 0 || s.byPTMSI[ms.ptmsi] != nil {
		ms.ptmsi = gsm.NewPTMSI(s.env.Rand.Uint32())
	}
	s.byPTMSI[ms.ptmsi] = ms
	s.env.Random(ms.signature[:])
}

// ask sends a GMM request until one of the expected messages answers it. A terminal that never does is dropped.
func (s *SGSN) ask(ms *mobile, m *nas.Message, then func(*nas.Message), expect ...nas.Type) {
	ms.asked = m.Append(nil, nas.Downlink)
	ms.expect = expect
	ms.then = then
	s.env.Repeat(&ms.retry, gmmInterval, nasTries, func() { s.signal(ms, ms.asked) }, func() {
		s.env.Count("gmm request", "unanswered")
		s.drop(ms)
	})
}

// askAgain repeats what a terminal seems to have missed.
func (s *SGSN) askAgain(ms *mobile) {
	if ms.retry.Running() {
		s.transmit(ms, llc.GMM, ms.asked)
	}
}

// stopAsking ends the wait that [SGSN.ask] began.
func (ms *mobile) stopAsking() {
	ms.retry.Stop()
	ms.asked = nil
	ms.expect = nil
	ms.then = nil
}

// reject ends an attach or a routeing area update with a cause.
func (s *SGSN) reject(ms *mobile, t nas.Type, cause nas.GMMCause) {
	m := nas.New(t, cause.IE())
	if t == nas.UpdateReject {
		m.List = append(m.List, nas.ForceStandby.Uint(0))
	}
	s.env.Count(procedureOf(t), cause.String())
	s.log(ms, "rejected", slog.Any("message", t), slog.Any("cause", cause))
	s.send(ms, m)
	s.drop(ms)
}

func procedureOf(reject nas.Type) string {
	if reject == nas.AttachReject {
		return "attach"
	}
	return "routeing area update"
}

// drop forgets a terminal, and tells the HLR and the validation server that it is no longer here.
func (s *SGSN) drop(ms *mobile) {
	if s.byIMSI[ms.imsi] == ms && ms.phase != departed {
		s.reportAbsent(ms)
		s.hlr.purge(ms.imsi)
	}
	s.forget(ms)
}

// forget removes a terminal's record, and its contexts here and at the GGSN.
func (s *SGSN) forget(ms *mobile) {
	for len(ms.contexts) > 0 {
		s.deleteContext(ms.contexts[0], nil)
	}
	s.endInvitation(ms)
	s.discardBuffer(ms)
	ms.cell.release(ms)
	ms.stopAsking()
	ms.timer.Stop()
	ms.resetting.Stop()
	ms.phase = gone
	s.arrived(ms)
	if s.byPTMSI[ms.ptmsi] == ms {
		delete(s.byPTMSI, ms.ptmsi)
	}
	if s.byIMSI[ms.imsi] == ms {
		delete(s.byIMSI, ms.imsi)
	}
}

// arrived frees the TLLI that a terminal came with.
func (s *SGSN) arrived(ms *mobile) {
	if s.arriving[ms.arrivedAs] == ms {
		delete(s.arriving, ms.arrivedAs)
	}
	ms.request = nil
}

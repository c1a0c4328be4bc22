package sgsn

import (
	"errors"
	"slices"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/wire/bssgp"
	"github.com/plmn/plmn/internal/wire/ie"
	"github.com/plmn/plmn/internal/wire/llc"
	"github.com/plmn/plmn/internal/wire/nas"
)

// pduLifetime is how long a BSS may keep a frame, in hundredths of a second.
const pduLifetime = 1000

// handleFrame takes an LLC frame from a terminal.
func (s *SGSN) handleFrame(c *cell, tlli gsm.TLLI, raw []byte) {
	var f llc.Frame
	if err := f.Decode(raw); err != nil {
		s.env.Malformed(err)
		return
	}
	ms := s.find(tlli)
	signalling := f.Kind == llc.UI && f.SAPI == llc.GMM && len(f.Info) > 0
	// A terminal uses a foreign TLLI to attach or to change its routeing area, perhaps with a
	// P-TMSI of another SGSN. Until its request says which, it is a stranger to any record.
	if ms == nil || signalling && (ms.phase == departed || ms.arrivedAs != tlli && ms.ptmsi.Local() != tlli) {
		ms = &mobile{phase: gone, tlli: tlli, cell: c, link: llc.Link{SGSN: true}}
	}
	news, answer, err := ms.link.Receive(&f, raw)
	if err != nil {
		s.env.Malformed(err)
		return
	}
	if f.Kind == llc.UI && !news {
		s.env.Drop("repeated LLC frame")
		return
	}
	s.hear(ms, c, tlli)
	switch {
	case answer != nil:
		s.sendFrame(ms, answer)
	case signalling:
		s.handleNAS(ms, f.Info)
	case ms.phase == gone:
		s.turnAway(ms)
	case news && f.SAPI.IsUser():
		s.handleUplink(ms, f.Info)
	}
	s.serve(ms)
}

// turnAway tells a terminal that we have no record of to attach again.
func (s *SGSN) turnAway(stranger *mobile) {
	s.env.Drop("unknown TLLI")
	s.send(stranger, nas.New(nas.DetachRequest, nas.DetachType.Uint(nas.Reattach), nas.ImplicitlyDetached.IE()))
}

func (s *SGSN) handleNAS(ms *mobile, info []byte) {
	m := &s.nasIn
	if err := m.Decode(info, nas.Uplink); err != nil {
		s.refuseMalformed(ms, m, err)
		return
	}
	switch {
	case m.Type == nas.AttachRequest:
		s.handleAttach(ms, m, info)
	case m.Type == nas.UpdateRequest:
		s.handleUpdate(ms, m, info)
	case m.Type == nas.DetachRequest:
		s.handleDetach(ms, m)
	case slices.Contains(ms.expect, m.Type):
		ms.then(m)
	case m.Type.IsSM() && ms.phase == attached:
		s.handleSM(ms, m)
	case m.Type.IsSM() && ms.phase == gone:
		s.turnAway(ms)
	case m.Type != nas.AttachComplete && m.Type != nas.UpdateComplete: // [SGSN.hear] has seen to those
		s.env.Drop("unexpected GMM message")
	}
}

// refuseMalformed follows TS 24.008 §8.
func (s *SGSN) refuseMalformed(ms *mobile, m *nas.Message, err error) {
	s.env.Malformed(err)
	cause := nas.InvalidMandatory
	if errors.Is(err, nas.ErrUnknownType) {
		cause = nas.NotImplemented
	}
	switch {
	case m.Type == 0, m.Type == nas.Status, m.Type == nas.SessionStatus:
	case m.Type == nas.AttachRequest:
		s.send(ms, nas.New(nas.AttachReject, cause.IE()))
	case m.Type == nas.ActivateRequest:
		s.send(ms, nas.NewSM(nas.ActivateReject, m.TI.Peer(), nas.SMCause(cause).IE()))
	case m.Type.IsSM():
		s.send(ms, nas.NewSM(nas.SessionStatus, m.TI.Peer(), nas.SMCause(cause).IE()))
	default:
		s.send(ms, nas.New(nas.Status, cause.IE()))
	}
}

// send sends a GMM or SM message, after paging if need be.
func (s *SGSN) send(ms *mobile, m *nas.Message) { s.signal(ms, m.Append(nil, nas.Downlink)) }

// transmit sends a UI frame to the cell where the terminal was last heard.
func (s *SGSN) transmit(ms *mobile, sapi llc.SAPI, info []byte) {
	s.frameOut = ms.link.AppendUI(s.frameOut[:0], sapi, info)
	s.sendFrame(ms, s.frameOut)
}

func (s *SGSN) sendFrame(ms *mobile, frame []byte) {
	old := bssgp.TLLI.Uint(uint32(ms.knownAs))
	if ms.knownAs == 0 {
		old.Value = nil
	}
	p := bssgp.PDU{
		Type: bssgp.DLUnitdata, TLLI: ms.tlli, QoS: bssgp.DownlinkQoS,
		List: ie.List{
			bssgp.Lifetime.Uint(pduLifetime), bssgp.RadioAccess.Of(ms.radioAccess),
			bssgp.DRX.Of(ms.capabilities[:min(2, len(ms.capabilities))]),
			bssgp.IMSI.Of(ms.identity), old, bssgp.LLC.Of(frame),
		},
	}
	s.gbOut = p.Append(s.gbOut[:0])
	c := ms.cell
	switch {
	case llc.SAPIOf(frame) == llc.GMM: // a procedure must not time out behind a download
		s.emit(c, s.gbOut)
	case s.flowOf(ms).admits(s.env.Now(), len(frame)):
		s.toCell(c, s.gbOut, len(frame))
	default:
		ms.flow.hold(s.env, s.gbOut, len(frame), func(pdu []byte, size int) { s.toCell(ms.cell, pdu, size) })
	}
}

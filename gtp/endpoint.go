package gtp

import (
	"errors"
	"net/netip"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/node"
)

// A Handler is the GSN above an [Endpoint]. Messages and payloads are borrowed.
type Handler struct {
	// Request gets each new request that has its mandatory elements. It answers with
	// [Endpoint.Reply], at once or later, or ignores a type that it does not serve.
	// It also gets RAN Information Relay, which has no answer.
	Request func(*Incoming)
	// Data gets the payload of each G-PDU, and reports whether the TEID is known.
	// If it is not, the sender gets an Error Indication.
	Data func(teid TEID, payload []byte) bool
	// Broken says that a peer has sent an Error Indication for a tunnel.
	Broken func(Tunnel)
	// PeerLost says that a held peer has restarted or stopped answering, so its contexts are gone.
	PeerLost func(netip.Addr)
	// Owner, if not nil, returns the subscriber that has a TEID. Only [node.Env.Misbehave] needs that.
	Owner func(TEID) gsm.IMSI
}

// An Incoming is a signalling message with the means to answer it.
type Incoming struct {
	Message
	Origin
}

// An Endpoint is a GSN's two sockets on Gn.
type Endpoint struct {
	env           *node.Env
	handler       Handler
	self          IE
	restarts      uint8
	control, user node.Socket

	sequence uint16
	pending  map[exchange]*pendingRequest
	replies  replyCache
	sweep    node.Timer
	paths    map[netip.Addr]*path

	in  Incoming
	out []byte
}

// Open binds both ports of addr. restarts is the GSN's restart counter.
func Open(env *node.Env, addr netip.Addr, restarts uint8, h Handler) (e *Endpoint, err error) {
	e = &Endpoint{
		env: env, handler: h, self: GSN(addr), restarts: restarts,
		sequence: uint16(env.Rand.Uint32()), // so that a peer takes no request for one from before a restart
		pending:  map[exchange]*pendingRequest{}, paths: map[netip.Addr]*path{},
	}
	if e.control, err = env.Bind(netip.AddrPortFrom(addr, ControlPort), node.Each(e.receiveControl)); err != nil {
		return nil, err
	}
	if e.user, err = env.Bind(netip.AddrPortFrom(addr, UserPort), node.Each(e.receiveUser)); err != nil {
		return nil, err
	}
	return e, nil
}

// Self returns the endpoint's own GSN Address element.
func (e *Endpoint) Self() IE { return e.self }

// Recovery returns the element with the endpoint's restart counter.
func (e *Endpoint) Recovery() IE { return IE{TagRecovery, []byte{e.restarts}} }

// SendData sends a G-PDU.
func (e *Endpoint) SendData(t Tunnel, payload []byte) {
	e.send(e.user, netip.AddrPortFrom(t.Addr, UserPort), &Message{Header: Header{Type: GPDU, TEID: t.TEID}, Payload: payload})
}

// Tell sends a signalling message that gets no answer.
func (e *Endpoint) Tell(to netip.Addr, m *Message) {
	e.send(e.control, netip.AddrPortFrom(to, ControlPort), m)
}

func (e *Endpoint) send(s node.Socket, to netip.AddrPort, m *Message) {
	e.out = m.Append(e.out[:0])
	s.Send(to, e.out)
}

// answerPath sends a path management answer, which needs no reply cache: it is always the same.
func (e *Endpoint) answerPath(s node.Socket, to netip.AddrPort, t Type, sequence uint16, ies ...IE) {
	m := New(t, 0, ies...)
	m.Sequence = sequence
	e.send(s, to, m)
}

func (e *Endpoint) receiveUser(p node.Packet) {
	m := &e.in.Message
	if err := m.Decode(p.Data); err != nil {
		e.env.Malformed(err)
		return
	}
	if m.hasUnknownExtension() && m.Type != SupportedExtensionHeaders {
		e.declineExtension(e.user, netip.AddrPortFrom(p.From.Addr(), UserPort))
		return
	}
	switch m.Type {
	case GPDU:
		if teid := m.TEID; !e.handler.Data(teid, m.Payload) {
			e.env.Drop("unknown TEID")
			if teid != 0 { // TS 29.281 §7.3.1
				to := netip.AddrPortFrom(p.From.Addr(), UserPort)
				e.answerPath(e.user, to, ErrorIndication, 0, TagTEIDData.Tunnel(teid), e.self)
			}
		}
	case EchoRequest:
		e.answerPath(e.user, p.From, EchoResponse, m.Sequence, TagRecovery.Uint(0)) // always 0 on this plane
	case ErrorIndication:
		peer := m.GSN(0)
		if !peer.IsValid() {
			peer = p.From.Addr()
		}
		e.handler.Broken(Tunnel{peer, m.Tunnel(TagTEIDData)})
	default:
		e.env.Drop("unexpected GTP-U message")
	}
}

func (e *Endpoint) receiveControl(p node.Packet) {
	if e.env.Misbehave == nil || !e.misbehave(p) {
		e.serveControl(p)
	}
}

func (e *Endpoint) serveControl(p node.Packet) {
	in := &e.in
	err := in.Decode(p.Data)
	if err == nil {
		err = in.Check()
	}
	in.Origin = Origin{From: p.From, sequence: in.Sequence, answer: in.Type.Answer()}
	switch {
	case err != nil:
		e.refuseMalformed(in, p.Data, err)
	case in.hasUnknownExtension():
		e.refuseExtension(in)
	case in.Type == EchoRequest:
		e.answerPath(e.control, p.From, EchoResponse, in.Sequence, e.Recovery())
	case in.answer != 0 && e.isDuplicate(in, p.Data):
	case in.Type.IsAnswer():
		e.notePeer(in)
		e.complete(in)
	case in.answer != 0, in.Type == RANInformationRelay:
		e.notePeer(in)
		e.handler.Request(in)
	default:
		e.env.Drop("unexpected GTP-C message")
	}
}

// refuseMalformed follows TS 29.060 §11.1.
func (e *Endpoint) refuseMalformed(in *Incoming, raw []byte, err error) {
	e.env.Malformed(err)
	var other VersionError
	element := ElementError{Cause: InvalidMessageFormat}
	switch {
	case errors.As(err, &other):
		if !other.Prime && len(raw) >= fixedSize && Type(raw[1]) != VersionNotSupported {
			e.answerPath(e.control, in.From, VersionNotSupported, foreignSequence(other.Version, raw))
		}
	case in.Type.IsAnswer():
		// The request has failed, and asking again would bring the same answer.
		errors.As(err, &element)
		in.IEs = append(in.IEs[:0], element.Cause.IE())
		e.complete(in)
	case in.answer != 0 && in.Type != EchoRequest && len(raw) >= fixedSize+optionalSize:
		errors.As(err, &element)
		e.Refuse(in, element.Cause)
	}
}

// declineExtension tells a peer which extension headers we know (TS 29.060 §6.1, TS 29.281 §5.2.1).
func (e *Endpoint) declineExtension(s node.Socket, to netip.AddrPort) {
	e.env.Drop("unknown extension header")
	e.answerPath(s, to, SupportedExtensionHeaders, 0, TagExtensionTypes.Of(knownExtensions))
}

func (e *Endpoint) refuseExtension(in *Incoming) {
	if in.Type == SupportedExtensionHeaders {
		return
	}
	if in.answer != 0 && in.Type != EchoRequest && !in.Type.IsAnswer() {
		e.Refuse(in, UnknownExtension)
	}
	e.declineExtension(e.control, netip.AddrPortFrom(in.From.Addr(), ControlPort))
}

// foreignSequence returns what fits of the sequence number of a GTPv0 or GTPv2 message.
func foreignSequence(version int, raw []byte) uint16 {
	const hasTEID = 0x08
	at := 4
	if version == 2 {
		at = 5 + int(raw[0]&hasTEID)/2
	}
	return uint16(number(raw[min(at, len(raw)):min(at+2, len(raw))]))
}

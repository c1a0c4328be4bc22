package llc

import (
	"encoding/binary"

	"github.com/plmn/plmn/internal/wire/gea"
)

// The longest information field of a UI frame on a user SAPI, N201-U (§8.9.9).
const (
	DefaultN201 = 500
	minN201     = 140
	maxN201     = 1520
)

// UIOverhead is what a UI frame adds to its information.
const UIOverhead = uiHeader + fcsSize

// A Link is one end of the logical link between a terminal and its SGSN.
type Link struct {
	// SGSN says which end this is.
	SGSN bool
	// Cipher is nil while there is no ciphering.
	Cipher *gea.Cipher

	offset uint32 // IOV-UI
	sapis  [16]entity
}

// An entity is the state of one SAPI.
type entity struct {
	sent     uint32 // V(U), with the overflow counter above it
	received window
	n201     uint16 // 0 until negotiated
}

// N201 returns the most information that a UI frame on the SAPI may carry.
func (l *Link) N201(sapi SAPI) int {
	if n := l.sapis[sapi].n201; n != 0 {
		return int(n)
	}
	return DefaultN201
}

// AppendUI appends the next UI frame of a SAPI, ciphered if the link has a cipher.
func (l *Link) AppendUI(b []byte, sapi SAPI, info []byte) []byte {
	return l.appendUI(b, sapi, info, l.Cipher != nil)
}

// AppendClear is [Link.AppendUI] for what is never ciphered.
func (l *Link) AppendClear(b []byte, sapi SAPI, info []byte) []byte {
	return l.appendUI(b, sapi, info, false)
}

func (l *Link) appendUI(b []byte, sapi SAPI, info []byte, ciphered bool) []byte {
	count := l.sapis[sapi].sent
	l.sapis[sapi].sent++
	f := Frame{SAPI: sapi, CR: l.SGSN, Kind: UI, NU: uint16(count % modulus), Ciphered: ciphered, Info: info}
	start := len(b)
	b = f.Append(b)
	if ciphered {
		l.Cipher.Apply(b[start+uiHeader:], l.input(sapi, count), l.SGSN)
	}
	return b
}

// A Receipt says what a frame has turned out to be.
type Receipt struct {
	// News is a UI frame that has not come before. It is Late if a newer one of its SAPI has overtaken it.
	News, Late bool
	// Reset says that the SGSN has reset the link, and Confirmed that the peer has answered an XID command.
	Reset, Confirmed bool
	// Answer is the frame to send back, if any.
	Answer []byte
}

// Receive takes the frame f, decoded from raw. It deciphers f.Info, and leaves raw as it is.
func (l *Link) Receive(f *Frame, raw []byte) (r Receipt, err error) {
	reply := Frame{SAPI: f.SAPI, CR: !l.SGSN, Poll: f.Poll}
	switch {
	case f.Kind == UI:
		return l.receiveUI(f, raw)
	case f.CR == l.SGSN: // a response
		return Receipt{Confirmed: f.Kind == XID}, nil
	case f.Kind == XID:
		offer, err := DecodeXID(f.Info)
		if err != nil {
			return r, err
		}
		r.Reset = !l.SGSN && len(offer) > 0 && offer[0].Type == xidReset
		if r.Reset {
			l.Reset(0)
		}
		reply.Kind = XID
		reply.Info = AppendXID(nil, l.negotiate(f.SAPI, offer))
	case f.Kind == SABM, f.Kind == DISC, f.Kind == Sequenced:
		reply.Kind = DM // acknowledged mode is not offered (§8.5.4)
	default:
		return r, nil
	}
	r.Answer = reply.Append(nil)
	return r, nil
}

func (l *Link) receiveUI(f *Frame, raw []byte) (r Receipt, err error) {
	w := &l.sapis[f.SAPI].received
	count := w.countOf(f.NU)
	if f.Ciphered {
		count, err = l.decipher(f, raw, count)
		if err != nil {
			return r, err
		}
	}
	r.Late = count < w.next
	r.News = w.admit(count)
	return r, nil
}

// Reset starts all numbers and parameters afresh, and keeps the cipher (§8.5.3.1). With a key that has
// been used, offset must be a new random number, so that no two frames are ciphered alike.
func (l *Link) Reset(offset uint32) { *l = Link{SGSN: l.SGSN, Cipher: l.Cipher, offset: offset} }

// Offset returns IOV-UI.
func (l *Link) Offset() uint32 { return l.offset }

// ResetCommand returns the frame by which an SGSN tells a terminal of [Link.Reset].
func (l *Link) ResetCommand() []byte {
	list := []Parameter{{Type: xidReset}}
	if l.offset != 0 {
		list = append(list, Parameter{xidIOVUI, binary.BigEndian.AppendUint32(nil, l.offset)})
	}
	f := Frame{SAPI: GMM, CR: true, Kind: XID, Poll: true, Info: AppendXID(nil, list)}
	return f.Append(nil)
}

// ExpectRestart makes the link take the peer's frames from number 0 again.
func (l *Link) ExpectRestart() {
	for i := range l.sapis {
		l.sapis[i].received = window{}
	}
}

// Continues reports whether a UI frame's number is near the last one of its SAPI.
func (l *Link) Continues(f *Frame) bool {
	w := &l.sapis[f.SAPI].received
	return w.countOf(f.NU) < w.next+windowSize
}

// negotiate accepts what it can of an XID command (§8.5.3).
func (l *Link) negotiate(sapi SAPI, offer []Parameter) (answer []Parameter) {
	for _, p := range offer {
		switch {
		case p.Type == xidIOVUI && len(p.Value) == 4 && !l.SGSN:
			l.offset = binary.BigEndian.Uint32(p.Value)
			continue
		case p.Type == xidIOVUI, p.Type == xidIOVI, p.Type >= xidReset:
			continue // told, not negotiated; or unknown
		case p.Type == xidVersion:
			p.Value = []byte{0}
		case p.Type == xidN201U && len(p.Value) == 2:
			n201 := min(max(binary.BigEndian.Uint16(p.Value), minN201), maxN201)
			l.sapis[sapi].n201 = n201
			p.Value = binary.BigEndian.AppendUint16(nil, n201)
		case p.Type == xidLayer3:
			p.Value = refuseCompression(p.Value)
		}
		answer = append(answer, p)
	}
	return answer
}

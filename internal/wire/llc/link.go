package llc

import (
	"encoding/binary"
	"errors"
	"slices"
)

// The longest information field of a UI frame on a user SAPI, N201-U (§8.9.9).
const (
	DefaultN201 = 500
	minN201     = 140
	maxN201     = 1520
)

// A Link is one end of the logical link between a terminal and its SGSN.
type Link struct {
	// SGSN says which end this is.
	SGSN bool
	// Peer tells apart frames that are alike because two SGSNs have each numbered from 0. A terminal sets it to each frame's TLLI.
	Peer uint32

	next [16]uint16 // V(U) of each SAPI
	n201 [16]uint16 // 0 until negotiated
	// A repeat is known by its N(U) and its FCS together, and not by N(U) alone as in §8.4.2, so
	// that a peer that has restarted its numbers is still heard.
	recent [32]uint32
	oldest uint8
}

// N201 returns the most information that a UI frame on the SAPI may carry.
func (l *Link) N201(sapi SAPI) int {
	if n := l.n201[sapi]; n != 0 {
		return int(n)
	}
	return DefaultN201
}

// AppendUI appends the next UI frame of a SAPI.
func (l *Link) AppendUI(b []byte, sapi SAPI, info []byte) []byte {
	f := Frame{SAPI: sapi, CR: l.SGSN, Kind: UI, NU: l.next[sapi], Info: info}
	l.next[sapi] = (f.NU + 1) % 512
	return f.Append(b)
}

// ErrCiphered is returned for a frame that only a ciphering peer could read.
var ErrCiphered = errors.New("llc: the frame is ciphered, and only GEA0 is supported")

// Receive takes the frame f, decoded from raw. It reports whether f is news for layer 3, and
// returns the frame to answer with, if any.
func (l *Link) Receive(f *Frame, raw []byte) (deliver bool, answer []byte, err error) {
	reply := Frame{SAPI: f.SAPI, CR: !l.SGSN, Poll: f.Poll}
	switch {
	case f.Ciphered:
		return false, nil, ErrCiphered
	case f.Kind == UI:
		return !l.repeats(1<<31 | (uint32(f.NU)<<24 | trailer(raw)) ^ l.Peer&^(1<<31)), nil, nil
	case f.CR == l.SGSN: // a response, though we send no commands that need one
		return false, nil, nil
	case f.Kind == XID:
		offer, err := DecodeXID(f.Info)
		if err != nil {
			return false, nil, err
		}
		reply.Kind = XID
		reply.Info = AppendXID(nil, l.negotiate(f.SAPI, offer))
	case f.Kind == SABM, f.Kind == DISC, f.Kind == Sequenced:
		reply.Kind = DM // acknowledged mode is not offered (§8.5.4)
	default:
		return false, nil, nil
	}
	return false, reply.Append(nil), nil
}

// Forget makes the next frames news, whatever came before. A peer without a record of us numbers each answer 0.
func (l *Link) Forget() { clear(l.recent[:]) }

func (l *Link) repeats(mark uint32) bool {
	if slices.Contains(l.recent[:], mark) {
		return true
	}
	l.recent[l.oldest] = mark
	l.oldest = (l.oldest + 1) % uint8(len(l.recent))
	return false
}

// negotiate accepts what it can of an XID command (§8.5.3).
func (l *Link) negotiate(sapi SAPI, offer []Parameter) (answer []Parameter) {
	for _, p := range offer {
		switch {
		case p.Type == xidReset:
			*l = Link{SGSN: l.SGSN}
			continue
		case p.Type == xidIOVUI, p.Type == xidIOVI, p.Type > xidReset:
			continue // told, not negotiated; or unknown
		case p.Type == xidVersion:
			p.Value = []byte{0}
		case p.Type == xidN201U && len(p.Value) == 2:
			l.n201[sapi] = min(max(binary.BigEndian.Uint16(p.Value), minN201), maxN201)
			p.Value = binary.BigEndian.AppendUint16(nil, l.n201[sapi])
		case p.Type == xidLayer3:
			p.Value = refuseCompression(p.Value)
		}
		answer = append(answer, p)
	}
	return answer
}

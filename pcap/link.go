package pcap

import (
	"encoding/binary"
	"errors"
)

// The link types.
const (
	linkNull, linkLoop                  = 0, 108
	linkEthernet                        = 1
	linkRaw, linkRawBSD, linkRawOpenBSD = 101, 12, 14
	linkIPv4, linkIPv6                  = 228, 229
	linkCooked, linkCooked2             = 113, 276
)

// The Ethernet types.
const (
	etherIPv4, etherIPv6               = 0x0800, 0x86dd
	etherVLAN, etherQinQ, etherOldQinQ = 0x8100, 0x88a8, 0x9100
	etherMPLS, etherMPLSMulticast      = 0x8847, 0x8848
)

var errLinkType = errors.New("unknown link type")

// unwrap returns the IP packet in a frame, or nothing if it holds another protocol.
func unwrap(link uint32, b []byte) ([]byte, error) {
	switch link {
	case linkRaw, linkRawBSD, linkRawOpenBSD, linkIPv4, linkIPv6:
		return b, nil
	case linkNull, linkLoop: // the family has the capturing host's byte order and numbers, and IP names its own version
		return b[min(4, len(b)):], nil
	case linkEthernet:
		return unwrapEthernet(b), nil
	case linkCooked:
		return unwrapTyped(b, 14, 16), nil
	case linkCooked2:
		return unwrapTyped(b, 0, 20), nil
	}
	return nil, errLinkType
}

func unwrapEthernet(b []byte) []byte { return unwrapTyped(b, 12, 14) }

// unwrapTyped follows a chain of headers. Each has a size, and an Ethernet type at some offset.
func unwrapTyped(b []byte, typeAt, size int) []byte {
	for len(b) >= size {
		kind := binary.BigEndian.Uint16(b[typeAt:])
		b = b[size:]
		switch kind {
		case etherIPv4, etherIPv6:
			return b
		case etherVLAN, etherQinQ, etherOldQinQ:
			typeAt, size = 2, 4
		case etherMPLS, etherMPLSMulticast:
			for bottom := false; !bottom && len(b) >= 4; b = b[4:] {
				bottom = b[2]&1 != 0
			}
			if len(b) == 0 || b[0]>>4 != 0 {
				return b
			}
			typeAt, size = 4+12, 4+14 // a pseudowire's control word, then Ethernet
		default:
			return nil
		}
	}
	return nil
}

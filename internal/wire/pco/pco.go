// Package pco encodes and decodes Protocol Configuration Options (TS 24.008 §10.5.6.3), by which
// a terminal asks the GGSN for its DNS servers and its MTU.
package pco

import (
	"encoding/binary"
	"net/netip"
	"slices"

	"github.com/plmn/plmn/gsm"
)

// The identifiers of the options that we know.
const (
	idDNS6 = 0x0003
	idDNS4 = 0x000d
	idMTU  = 0x0010
	idIPCP = 0x8021
	idPAP  = 0xc023
	idCHAP = 0xc223
	// IDCache is the first identifier left to operators. After the PLMN it holds the validation server's address.
	IDCache = 0xff00

	firstByte = 0x80 // the extension bit, and "PPP"
	maxSize   = 251
)

// The codes of IPCP (RFC 1332, RFC 1877), PAP (RFC 1334) and CHAP (RFC 1994).
const (
	pppRequest, pppAck, pppNak               = 1, 2, 3
	chapChallenge, chapResponse, chapSuccess = 1, 2, 3
	ipcpPrimaryDNS, ipcpSecondaryDNS         = 129, 131
)

// Settings is what a GGSN tells a terminal.
type Settings struct {
	DNS   []netip.Addr
	MTU   uint16
	PLMN  gsm.PLMN
	Cache netip.Addr // where the cache protocol goes; invalid if the network has no validation server
}

// each visits the options up to the first that is cut short.
func each(b []byte, visit func(id uint16, value []byte)) {
	for b = b[min(1, len(b)):]; len(b) >= 3 && len(b) >= 3+int(b[2]); b = b[3+int(b[2]):] {
		visit(binary.BigEndian.Uint16(b), b[3:3+int(b[2])])
	}
}

// add appends an option, if the element has room for it.
func add(b []byte, id uint16, value []byte) []byte {
	if len(b) == 0 {
		b = append(b, firstByte)
	}
	if len(b)+3+len(value) > maxSize {
		return b
	}
	return append(append(b, byte(id>>8), byte(id), byte(len(value))), value...)
}

// eachIPCP visits the options of an IPCP packet that hold an address.
func eachIPCP(packet []byte, visit func(option byte, addr netip.Addr)) {
	for b := packet[min(4, len(packet)):]; len(b) >= 2 && b[1] >= 2 && len(b) >= int(b[1]); b = b[b[1]:] {
		if b[1] == 6 {
			visit(b[0], netip.AddrFrom4([4]byte(b[2:])))
		}
	}
}

// Request returns what our terminals ask. osmo-ggsn answers IPCP, and phones ask both ways.
func Request(plmn gsm.PLMN, t gsm.PDPType) (b []byte) {
	if t.HasV4() {
		b = add(b, idIPCP, []byte{pppRequest, 0, 0, 10, ipcpPrimaryDNS, 6, 0, 0, 0, 0})
		b = add(add(add(b, idDNS4, nil), idMTU, nil), IDCache, plmn[:])
	}
	if t.HasV6() {
		b = add(b, idDNS6, nil)
	}
	return b
}

// Answer returns the options that accept a request, or nil if there are none.
func (s *Settings) Answer(request []byte) (b []byte) {
	each(request, func(id uint16, value []byte) {
		isRequest := len(value) >= 4 && value[0] == pppRequest
		switch {
		case id == idDNS4, id == idDNS6:
			for _, a := range s.DNS {
				if a.Is4() == (id == idDNS4) {
					b = add(b, id, a.AsSlice())
				}
			}
		case id == idMTU:
			b = add(b, id, binary.BigEndian.AppendUint16(nil, s.MTU))
		case id == IDCache && s.Cache.IsValid():
			b = s.AppendCache(b)
		case id == idIPCP && isRequest:
			b = add(b, id, s.answerIPCP(value))
		case id == idPAP, id == idCHAP:
			b = addVerdict(b, id, value, true)
		}
	})
	return b
}

// AppendCache appends the option that names the validation server.
func (s *Settings) AppendCache(b []byte) []byte {
	return add(b, IDCache, append(s.PLMN[:], s.Cache.AsSlice()...))
}

// answerIPCP proposes our servers in a Configure-Nak, as RFC 1877 has it.
func (s *Settings) answerIPCP(request []byte) []byte {
	servers := slices.DeleteFunc(slices.Clone(s.DNS), netip.Addr.Is6)
	b := []byte{pppNak, request[1], 0, 0}
	eachIPCP(request, func(option byte, _ netip.Addr) {
		if len(servers) > 0 && (option == ipcpPrimaryDNS || option == ipcpSecondaryDNS) {
			n := min(int(option-ipcpPrimaryDNS)/2, len(servers)-1)
			b = append(append(b, option, 6), servers[n].AsSlice()...)
		}
	})
	b[3] = byte(len(b))
	if len(b) == 4 {
		b[0] = pppAck
	}
	return b
}

// Decode reads a GGSN's answer. It passes over what it does not know, and what is cut short.
func Decode(b []byte) (s Settings) {
	addDNS := func(a netip.Addr) {
		if a.IsValid() && !a.IsUnspecified() && !slices.Contains(s.DNS, a) {
			s.DNS = append(s.DNS, a)
		}
	}
	each(b, func(id uint16, value []byte) {
		switch {
		case id == idDNS4, id == idDNS6:
			a, _ := netip.AddrFromSlice(value)
			addDNS(a)
		case id == idMTU && len(value) == 2:
			s.MTU = binary.BigEndian.Uint16(value)
		case id == IDCache && len(value) == 3+4:
			s.PLMN = gsm.PLMN(value)
			s.Cache = netip.AddrFrom4([4]byte(value[3:]))
		case id == idIPCP:
			eachIPCP(value, func(option byte, a netip.Addr) {
				if option == ipcpPrimaryDNS || option == ipcpSecondaryDNS {
					addDNS(a)
				}
			})
		}
	})
	return s
}

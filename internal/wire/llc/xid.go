package llc

import "fmt"

// A Parameter is one item of an XID frame (§6.4.1.6).
type Parameter struct {
	Type  uint8
	Value []byte
}

// The parameter types that need more than an echo.
const (
	xidVersion = 0
	xidIOVUI   = 1
	xidIOVI    = 2
	xidN201U   = 5
	xidLayer3  = 11
	xidReset   = 12
)

// DecodeXID reads the information field of an XID frame.
func DecodeXID(b []byte) ([]Parameter, error) {
	var list []Parameter
	for at := 0; at < len(b); {
		kind := b[at] >> 2 & 0x1f
		head := 1
		size := int(b[at] & 3)
		if b[at]&0x80 != 0 {
			head = 2
			if at+1 < len(b) {
				size = size<<6 | int(b[at+1]>>2)
			}
		}
		if at+head+size > len(b) {
			return nil, fmt.Errorf("llc: XID parameter %d at offset %d: need %d bytes, have %d", kind, at, head+size, len(b)-at)
		}
		list = append(list, Parameter{kind, b[at+head : at+head+size]})
		at += head + size
	}
	return list, nil
}

// AppendXID appends the information field of an XID frame.
func AppendXID(b []byte, list []Parameter) []byte {
	for _, p := range list {
		if n := len(p.Value); n < 4 {
			b = append(b, p.Type<<2|byte(n))
		} else {
			b = append(b, 0x80|p.Type<<2|byte(n>>6), byte(n<<2))
		}
		b = append(b, p.Value...)
	}
	return b
}

// refuseCompression answers SNDCP's parameters (TS 44.065 §6.8): version 0, and each compression
// entity that was proposed comes back applying to no NSAPI.
func refuseCompression(offer []byte) []byte {
	const version, proposed = 0, 0x80
	answer := []byte{}
	for len(offer) >= 2 && len(offer) >= 2+int(offer[1]) {
		kind, fields := offer[0], offer[2:2+int(offer[1])]
		offer = offer[2+len(fields):]
		if kind == version {
			answer = append(answer, version, 1, 0)
			continue
		}
		var refused []byte
		for len(fields) >= 3 && fields[0]&proposed != 0 && len(fields) >= 3+int(fields[2]) {
			refused = append(refused, fields[0]&0x1f, 2, 0, 0)
			fields = fields[3+int(fields[2]):]
		}
		if refused != nil && len(answer)+2+len(refused) <= 0xff {
			answer = append(append(answer, kind, byte(len(refused))), refused...)
		}
	}
	return answer
}

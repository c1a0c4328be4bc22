package pco

import (
	"crypto/md5"
	"crypto/subtle"
	"encoding/binary"
	"slices"
)

// MaxLogin is the longest user name, and the longest password.
const MaxLogin = 64

// pppHeader is the code, the identifier and the length.
const pppHeader = 4

func pppPacket(code byte, parts ...[]byte) []byte {
	const identifier = 1
	body := slices.Concat(parts...)
	return append(binary.BigEndian.AppendUint16([]byte{code, identifier}, uint16(pppHeader+len(body))), body...)
}

// pppBody returns what follows the header, without any padding.
func pppBody(packet []byte) []byte {
	return packet[pppHeader:min(len(packet), max(pppHeader, int(binary.BigEndian.Uint16(packet[2:]))))]
}

func counted(value []byte) []byte { return append([]byte{byte(len(value))}, value...) }

// cutCounted returns the value that begins b with its length, and the rest. If b is too short, both are nil.
func cutCounted(b []byte) (value, rest []byte) {
	if len(b) == 0 || len(b) <= int(b[0]) {
		return nil, nil
	}
	return b[1 : 1+int(b[0])], b[1+int(b[0]):]
}

// AppendPAP appends a login in the clear.
func AppendPAP(b []byte, user, password string) []byte {
	return add(b, idPAP, pppPacket(pppRequest, counted([]byte(user)), counted([]byte(password))))
}

// AppendCHAP appends a challenge with its response. In GPRS the terminal makes both (TS 29.061 §11.2.1.2).
func AppendCHAP(b []byte, user, password string, challenge []byte) []byte {
	asked := pppPacket(chapChallenge, counted(challenge), []byte(user))
	b = add(b, idCHAP, asked)
	return add(b, idCHAP, pppPacket(chapResponse, counted(digest(asked[1], password, challenge)), []byte(user)))
}

func digest(identifier byte, password string, challenge []byte) []byte {
	sum := md5.Sum(slices.Concat([]byte{identifier}, []byte(password), challenge))
	return sum[:]
}

// LogsIn reports whether a request proves, by PAP or CHAP, the password of one of the users.
func LogsIn(request []byte, passwords map[string]string) (ok bool) {
	var challenge []byte
	each(request, func(id uint16, packet []byte) {
		if len(packet) < pppHeader {
			return
		}
		first, rest := cutCounted(pppBody(packet))
		switch {
		case id == idPAP && packet[0] == pppRequest:
			given, _ := cutCounted(rest)
			password, known := passwords[string(first)]
			ok = ok || known && subtle.ConstantTimeCompare(given, []byte(password)) == 1
		case id == idCHAP && packet[0] == chapChallenge:
			challenge = first
		case id == idCHAP && packet[0] == chapResponse && challenge != nil:
			password, known := passwords[string(rest)]
			ok = ok || known && subtle.ConstantTimeCompare(first, digest(packet[1], password, challenge)) == 1
		}
	})
	return ok
}

// RefuseLogin returns the options that tell of a wrong login, or nil if the request has none.
func RefuseLogin(request []byte) (b []byte) {
	each(request, func(id uint16, packet []byte) { b = addVerdict(b, id, packet, false) })
	return b
}

// addVerdict answers a packet, if it is one of PAP or CHAP that gets an answer.
func addVerdict(b []byte, id uint16, packet []byte, accepted bool) []byte {
	if len(packet) < pppHeader {
		return b
	}
	var verdict []byte
	switch {
	case id == idPAP && packet[0] == pppRequest:
		verdict = pppPacket(pppAck, counted(nil))
	case id == idCHAP && packet[0] == chapResponse:
		verdict = pppPacket(chapSuccess)
	default:
		return b
	}
	if !accepted { // in both protocols that is the next code
		verdict[0]++
	}
	verdict[1] = packet[1]
	return add(b, id, verdict)
}

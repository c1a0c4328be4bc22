package anonymise

import (
	"encoding/binary"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/plmn/plmn/gsm"
)

// testCountry is the country code that ITU-T E.212 keeps for private networks. Every network ends up in it.
const testCountry = "999"

// digits replaces decimal digits by as many others, one to one.
func (a *Anonymiser) digits(purpose, digits string) string {
	const most = 18 // that fit into 64 bits
	if len(digits) > most {
		return a.digits(purpose, digits[:most]) + a.digits(purpose, digits[most:])
	}
	if digits == "" {
		return ""
	}
	x, _ := strconv.ParseUint(digits, 10, 64) // what is no number becomes that of zeros
	y := a.permute(fmt.Sprint(purpose, len(digits)), x, uint64(math.Pow10(len(digits))), func(y uint64) bool { return y != x })
	return fmt.Sprintf("%0*d", len(digits), y)
}

// network returns the five digits that stand for the first five of a network or of an IMSI.
func (a *Anonymiser) network(digits string) string {
	const networks = 100
	n := binary.BigEndian.Uint32(a.hash("network", []byte(digits))) % networks
	if fmt.Sprintf("%s%02d", testCountry, n) == digits {
		n = (n + 1) % networks
	}
	return fmt.Sprintf("%s%02d", testCountry, n)
}

const networkDigits = 5

func (a *Anonymiser) plmn(p gsm.PLMN) gsm.PLMN {
	digits := strings.ReplaceAll(p.String(), "-", "")
	own := a.network(digits[:min(len(digits), networkDigits)])
	p, _ = gsm.ParsePLMN(own[:3] + "-" + own[3:])
	return p
}

// imsi keeps the subscribers of one network in one. The rest depends on the network too, so two with the same serial number stay apart.
func (a *Anonymiser) imsi(digits string) string {
	if len(digits) <= networkDigits {
		return a.digits("short IMSI", digits)
	}
	network, serial := digits[:networkDigits], digits[networkDigits:]
	n, _ := strconv.ParseUint(serial, 10, 64)
	limit := uint64(math.Pow10(min(len(serial), 18)))
	n = (n%limit + binary.BigEndian.Uint64(a.hash("serial", []byte(network)))%limit) % limit
	return a.network(network) + a.digits("IMSI", fmt.Sprintf("%0*d", len(serial), n))
}

// imei replaces the make and the serial number. A software version stays, and a check digit is worked out anew.
func (a *Anonymiser) imei(digits string) string {
	const significant = 14
	if len(digits) < significant {
		return a.digits("short IMEI", digits)
	}
	own, rest := a.digits("IMEI", digits[:significant]), digits[significant:]
	switch {
	case len(rest) == 1 && rest != "0": // the standard sends a 0 in its place
		return own + checkDigit(own)
	case len(rest) > 2:
		return own + a.digits("long IMEI", rest)
	}
	return own + rest
}

// checkDigit is Luhn's, for an even number of digits.
func checkDigit(digits string) string {
	sum := 0
	for i, c := range digits {
		n := int(c-'0') << (i % 2)
		sum += n/10 + n%10
	}
	return strconv.Itoa((10 - sum%10) % 10)
}

// telephone returns a number of the same length, in the country code that ITU-T E.164 has not given out.
func (a *Anonymiser) telephone(digits string) string {
	own := a.digits("telephone", digits)
	if len(own) < 2*len(testCountry)+2 {
		return own
	}
	return testCountry + own[len(testCountry):]
}

// temporary replaces a TLLI or a P-TMSI. The bits that say which kind it is stay, so the two still fit each other.
func (a *Anonymiser) temporary(x uint32) uint32 {
	const derived = 1 << 31
	free := uint32(1)<<27 - 1
	if x&derived != 0 {
		free = 1<<30 - 1
	}
	if x&free == free { // all ones stand for none, or for everyone
		return x
	}
	return x&^free | uint32(a.permute(fmt.Sprint("temporary", free), uint64(x&free), uint64(free), nil))
}

// number replaces a big-endian number of up to four bytes. The lowest two and the highest two values have meanings, and stay.
func (a *Anonymiser) number(purpose string, b []byte) []byte {
	const reserved = 2
	var x uint64
	for _, c := range b {
		x = x<<8 | uint64(c)
	}
	limit := uint64(1) << (8 * len(b))
	if x >= reserved && x < limit-reserved {
		x = reserved + a.permute(purpose, x-reserved, limit-2*reserved, nil)
	}
	return binary.BigEndian.AppendUint64(nil, x)[8-len(b):]
}

// place replaces a network, and as much as there is of a location area, a routeing area and a cell behind it.
func (a *Anonymiser) place(b []byte) []byte {
	own := a.plmn(gsm.PLMN(b))
	out := own[:]
	b = b[len(own):]
	for _, part := range []struct {
		purpose string
		size    int
	}{{purposeLAC, 2}, {"RAC", 1}, {purposeCI, 2}} {
		if len(b) >= part.size {
			out = append(out, a.code(part.purpose, b[:part.size])...)
			b = b[part.size:]
		}
	}
	return out
}

const purposeLAC, purposeCI = "LAC", "CI"

// code replaces the number of an area or a cell. The two highest values say that there is none, and stay.
func (a *Anonymiser) code(purpose string, b []byte) []byte {
	x := uint64(b[0])
	if len(b) == 2 {
		x = uint64(binary.BigEndian.Uint16(b))
	}
	if limit := uint64(1)<<(8*len(b)) - 2; x > 0 && x < limit {
		x = 1 + a.permute(purpose, x-1, limit-1, nil)
	}
	return binary.BigEndian.AppendUint16(nil, uint16(x))[2-len(b):]
}

// word returns a name that stands for a text.
func (a *Anonymiser) word(kind string, text []byte) []byte {
	const size = 5
	if len(text) == 0 {
		return []byte{}
	}
	return fmt.Appendf(nil, "%s-%x", kind, a.hash(kind, text)[:size])
}

// apn replaces the name of a network, and the operator's identifier behind it.
func (a *Anonymiser) apn(name gsm.APN) gsm.APN {
	network := name.Network()
	if network == "" || network == "*" {
		return network
	}
	own := gsm.APN(a.word("apn", []byte(network)))
	var mnc, mcc int
	if _, err := fmt.Sscanf(strings.ToLower(string(name[len(network):])), ".mnc%3d.mcc%3d.gprs", &mnc, &mcc); err != nil {
		return own
	}
	operator, _ := gsm.ParsePLMN(fmt.Sprintf("%03d-%02d", mcc, mnc))
	return own.In(a.plmn(operator))
}

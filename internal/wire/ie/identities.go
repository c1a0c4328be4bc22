package ie

import (
	"fmt"
	"net/netip"
	"strconv"
	"strings"

	"github.com/plmn/plmn/gsm"
)

// The forms of the names that a network has for subscribers, equipment, places and hosts.
// Each is one variable, so that a tool can tell what an element holds.
var (
	IMSI = &Form{Write: Decoded(gsm.DecodeIMSI), Read: readIMSI}
	// FilledIMSI has eight bytes, however few its digits.
	FilledIMSI = &Form{Write: IMSI.Write, Read: readFilledIMSI}
	// Identity is the digits of an IMSI or an IMEISV, those of an IMEI after that word, or a P-TMSI in hex.
	Identity = &Form{Write: writeIdentity, Read: readIdentity, Show: shown(Decoded(gsm.DecodeIdentity)), OwnHex: true}
	IMEI     = &Form{Write: gsm.Digits, Read: readDigits}
	// Digits is a telephone number and no more.
	Digits = &Form{Write: gsm.Digits, Read: readDigits}
	// CountedIMEI and CountedNumber begin with their length, and Number with its type.
	CountedIMEI   = &Form{Write: digitsAfterOne, Read: readCounted}
	CountedNumber = &Form{Write: digitsAfterOne, Read: readCounted}
	Number        = &Form{Write: digitsAfterOne, Read: readNumber}
	// Temporary is a TLLI or a P-TMSI.
	Temporary = &Form{IsNumber: true, OwnHex: true}

	PLMN = place()
	LAI  = place(2)
	RAI  = place(2, 1)
	Cell = place(2, 1, 2)

	APN     = &Form{Write: writeAPN, Read: readAPN, Show: showAPN}
	Address = &Form{Write: writeAddress, Read: readAddress}
	// PDPAddress is a PDP type, or the addresses. EndUserAddress is the same with its spare bits set.
	PDPAddress     = &Form{Write: Decoded(gsm.DecodePDPAddress), Read: func(text string) ([]byte, error) { return readPDPAddress(text, 0) }}
	EndUserAddress = &Form{Write: PDPAddress.Write, Read: func(text string) ([]byte, error) { return readPDPAddress(text, 0xf0) }}
)

// Decoded makes a [Form.Write] from a decoder.
func Decoded[T fmt.Stringer](decode func([]byte) (T, error)) func([]byte) string {
	return func(b []byte) string {
		v, err := decode(b)
		if err != nil {
			return ""
		}
		return v.String()
	}
}

// shown makes a [Form.Show] from a [Form.Write].
func shown(write func([]byte) string) func([]byte) string {
	return func(b []byte) string { return IE{&Def{Form: &Form{Write: write}}, b}.Text() }
}

func readIMSI(text string) ([]byte, error) {
	imsi, err := gsm.ParseIMSI(text)
	return imsi.Append(nil), err
}

func readFilledIMSI(text string) ([]byte, error) {
	value, err := readIMSI(text)
	for len(value) < 8 {
		value = append(value, 0xff)
	}
	return value, err
}

func readDigits(text string) ([]byte, error) {
	const most = 32
	digits := strings.TrimPrefix(text, "+")
	if strings.Trim(digits, "0123456789") != "" || len(digits) > most {
		return nil, fmt.Errorf("%.64q: need up to %d digits", text, most)
	}
	return gsm.AppendDigits([]byte{}, digits), nil
}

func digitsAfterOne(b []byte) string { return gsm.Digits(b[1:]) }

func readCounted(text string) ([]byte, error) {
	digits, err := readDigits(text)
	return append([]byte{byte(len(digits))}, digits...), err
}

func readNumber(text string) ([]byte, error) {
	const international = 0x91
	digits, err := readDigits(text)
	return append([]byte{international}, digits...), err
}

const imeiWord = "IMEI "

func writeIdentity(b []byte) string {
	id, err := gsm.DecodeIdentity(b)
	switch {
	case err != nil:
	case id.Kind == gsm.KindIMEI:
		return imeiWord + id.Digits
	case id.Kind == gsm.KindPTMSI, id.IMSI().IsValid(), id.IMEISV() != "":
		return id.String()
	}
	return ""
}

func readIdentity(text string) ([]byte, error) {
	const ptmsiLength, imeisvLength = len("0x12345678"), 16
	if ptmsi, err := strconv.ParseUint(text, 0, 32); err == nil && len(text) == ptmsiLength && strings.HasPrefix(text, "0x") {
		return gsm.PTMSI(ptmsi).Identity().Append(nil), nil
	}
	id := gsm.Identity{Kind: gsm.KindIMSI}
	digits, isIMEI := strings.CutPrefix(strings.ToUpper(text), imeiWord)
	if isIMEI {
		id.Kind = gsm.KindIMEI
	} else if len(digits) == imeisvLength {
		id.Kind = gsm.KindIMEISV
	}
	id.Digits = digits
	if _, err := readDigits(digits); err != nil {
		return nil, fmt.Errorf("%.64q: need an IMSI, an IMEISV, IMEI and its digits, or a P-TMSI such as 0xc0000001", text)
	}
	return id.Append(nil), nil
}

// place returns the form of a PLMN that is followed by numbers of the given sizes.
func place(sizes ...int) *Form {
	return &Form{
		Write: func(b []byte) string { return writePlace(b, sizes) },
		Read:  func(text string) ([]byte, error) { return readPlace(text, sizes) },
	}
}

func writePlace(b []byte, sizes []int) string {
	text := gsm.PLMN(b).String()
	b = b[len(gsm.PLMN{}):]
	for _, size := range sizes {
		text += "-" + strconv.Itoa(int(number(b[:size])))
		b = b[size:]
	}
	return text
}

func readPlace(text string, sizes []int) ([]byte, error) {
	fault := fmt.Errorf("%.64q: need the form 001-01%s", text, strings.Repeat("-1", len(sizes)))
	parts := strings.Split(text, "-")
	if len(parts) != 2+len(sizes) {
		return nil, fault
	}
	plmn, err := gsm.ParsePLMN(parts[0] + "-" + parts[1])
	if err != nil {
		return nil, fault
	}
	value := plmn[:]
	for i, size := range sizes {
		n, err := strconv.ParseUint(parts[2+i], 10, 8*size)
		if err != nil {
			return nil, fault
		}
		value = append(value, (&Def{Size: size}).Uint64(n).Value...)
	}
	return value, nil
}

func writeAPN(b []byte) string {
	apn, err := gsm.DecodeAPN(b)
	if err != nil || strings.HasPrefix(string(apn), "0x") {
		return ""
	}
	return string(apn)
}

func showAPN(b []byte) string {
	if apn, err := gsm.DecodeAPN(b); err == nil {
		return string(apn)
	}
	return fmt.Sprintf("%x", b)
}

func readAPN(text string) ([]byte, error) {
	apn, err := gsm.ParseAPN(text)
	return apn.Append(nil), err
}

func writeAddress(b []byte) string {
	if a, ok := netip.AddrFromSlice(b); ok {
		return a.String()
	}
	return ""
}

func readAddress(text string) ([]byte, error) {
	a, err := netip.ParseAddr(text)
	if err != nil {
		return nil, fmt.Errorf("%.64q: need an IP address", text)
	}
	return a.AsSlice(), nil
}

func readPDPAddress(text string, spare byte) ([]byte, error) {
	var a gsm.PDPAddress
	if a.Type.UnmarshalText([]byte(text)) != nil {
		for word := range strings.FieldsSeq(text) {
			own, err := netip.ParseAddr(word)
			switch {
			case err != nil:
				return nil, fmt.Errorf("%.64q: need ipv4, ipv6, ipv4v6, or the addresses", text)
			case own.Is4():
				a = gsm.AddressOf(own, a.V6)
			default:
				a = gsm.AddressOf(a.V4, own.WithZone(""))
			}
		}
	}
	value := a.Append(nil)
	value[0] |= spare
	return value, nil
}

package subscribers

import (
	"encoding/hex"
	"errors"
	"fmt"
	"strings"
	"unicode"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/hlr"
	"github.com/plmn/plmn/internal/wire/milenage"
)

// Max is how many subscribers one file may hold.
const Max = 1_000_000

// A Key is K, OP or OPc.
type Key [16]byte

// UnmarshalText reads 32 hex digits, which may be spaced. Its errors never repeat the text.
func (k *Key) UnmarshalText(text []byte) error {
	digits := strings.Map(func(r rune) rune {
		if unicode.IsSpace(r) || r == ':' || r == '-' {
			return -1
		}
		return r
	}, strings.TrimPrefix(strings.ToLower(string(text)), "0x"))
	if strings.Trim(digits, "0123456789abcdef") != "" {
		return errors.New("need 32 hex digits, and found another character")
	}
	if len(digits) != 2*len(k) {
		return fmt.Errorf("need 32 hex digits, have %d", len(digits))
	}
	_, err := hex.Decode(k[:], []byte(digits))
	return err
}

// An MSISDN is a telephone number of up to 15 digits, or empty.
type MSISDN string

// UnmarshalText reads a number, with or without a plus sign and spaces.
func (m *MSISDN) UnmarshalText(text []byte) error {
	digits := strings.TrimSuffix(strings.TrimPrefix(strings.Join(strings.Fields(string(text)), ""), "+"), ".0")
	if len(digits) > 15 || strings.Trim(digits, "0123456789") != "" {
		return fmt.Errorf("MSISDN %.40q: need up to 15 digits", text)
	}
	*m = MSISDN(digits)
	return nil
}

// A Spec is what a file says of one record of the HLR, or Count of them with consecutive IMSIs.
type Spec struct {
	IMSI   gsm.IMSI  `yaml:"imsi"`
	Count  int       `yaml:"count" range:"1 1000000"`
	MSISDN MSISDN    `yaml:"msisdn"`
	K      Key       `yaml:"k"`
	OPc    Key       `yaml:"opc"`
	SIM    bool      `yaml:"sim"`
	APNs   []gsm.APN `yaml:"apns"`
	QoS    gsm.QoS   `yaml:"qos"`
}

// Defaults implements [yamlfile.Defaulter].
func (s *Spec) Defaults() {
	s.Count = 1
	s.K = Key(milenage.TestK)
	s.OPc = Key(milenage.TestOPc)
}

// Check implements [yamlfile.Checker].
func (s *Spec) Check() error {
	const maxAPNs = 10 // what one GSUP message carries
	switch {
	case !s.IMSI.IsValid():
		return errors.New("a subscriber needs an imsi")
	case len(s.APNs) > maxAPNs:
		return fmt.Errorf("%d APNs: the limit is %d", len(s.APNs), maxAPNs)
	case s.Count > 1 && s.MSISDN != "":
		return errors.New("several subscribers cannot share an msisdn")
	}
	_, err := NthIMSI(s.IMSI, s.Count-1)
	return err
}

// NthIMSI returns the IMSI that is n after the first.
func NthIMSI(first gsm.IMSI, n int) (gsm.IMSI, error) {
	digits, carry := []byte(first.String()), n
	for i := len(digits) - 1; i >= 0 && carry > 0; i-- {
		carry += int(digits[i] - '0')
		digits[i] = '0' + byte(carry%10)
		carry /= 10
	}
	if carry > 0 {
		return gsm.IMSI{}, fmt.Errorf("%d IMSIs from %v do not fit in %d digits", n+1, first, len(digits))
	}
	return gsm.ParseIMSI(string(digits))
}

// Records returns the subscriber as the HLR has it.
func (s *Spec) Records() (list []hlr.Subscriber) {
	for n := range s.Count {
		imsi, _ := NthIMSI(s.IMSI, n)
		list = append(list, hlr.Subscriber{IMSI: imsi, MSISDN: string(s.MSISDN), K: s.K, OPc: s.OPc, SIM: s.SIM, APNs: s.APNs, QoS: s.QoS})
	}
	return list
}

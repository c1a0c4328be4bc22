package gsm

import (
	"fmt"
	"strings"
)

// A Cipher is a GPRS encryption algorithm, by its number (TS 24.008 §10.5.5.3).
type Cipher uint8

// The algorithms that terminals and SGSNs have, from the weakest. GEA0 does not cipher.
const (
	GEA0 Cipher = 0
	GEA3 Cipher = 3
	GEA4 Cipher = 4
)

func (c Cipher) String() string { return fmt.Sprintf("GEA%d", uint8(c)) }

// UnmarshalText reads gea0, gea3 or gea4, in any letter case.
func (c *Cipher) UnmarshalText(text []byte) error {
	for _, known := range []Cipher{GEA0, GEA3, GEA4} {
		if strings.EqualFold(string(text), known.String()) {
			*c = known
			return nil
		}
	}
	return fmt.Errorf("cipher %.64q: need gea0, gea3 or gea4", text)
}

package nas

import (
	"fmt"
	"time"

	"github.com/plmn/plmn/internal/wire/ie"
)

// The units of a GPRS Timer (§10.5.7.3), by their code.
var timerUnits = [...]time.Duration{2 * time.Second, time.Minute, 6 * time.Minute}

const timerOff, timerMax = 7, 31

// EncodeTimer returns the shortest GPRS Timer that is not shorter than d, up to 186 minutes.
func EncodeTimer(d time.Duration) uint32 {
	for code, unit := range timerUnits {
		if n := (d + unit - 1) / unit; n <= timerMax {
			return uint32(code)<<5 | uint32(n)
		}
	}
	return uint32(len(timerUnits)-1)<<5 | timerMax
}

// DecodeTimer reads a GPRS Timer, which may be switched off.
func DecodeTimer(b uint32) (d time.Duration, on bool) {
	code, unit := int(b>>5), time.Minute
	if code < len(timerUnits) {
		unit = timerUnits[code]
	}
	return time.Duration(b&timerMax) * unit, code != timerOff
}

var timerForm = &ie.Form{Write: writeTimer, Read: readTimer}

func writeTimer(b []byte) string {
	if d, on := DecodeTimer(uint32(b[0])); on {
		return d.String()
	}
	return "off"
}

func readTimer(text string) ([]byte, error) {
	const longest = 186 * time.Minute
	if text == "off" {
		return []byte{timerOff << 5}, nil
	}
	d, err := time.ParseDuration(text)
	if err != nil || d < 0 || d > longest {
		return nil, fmt.Errorf("%.64q: need a duration of up to 186m, or the word off", text)
	}
	return []byte{byte(EncodeTimer(d))}, nil
}

package qos

import (
	"fmt"
	"strconv"

	"github.com/plmn/plmn/internal/wire/ie"
)

// Form gives the fields their names. ProfileForm is for GTP and GSUP, which put a priority in front.
var (
	Form        = ie.Layout(slots...)
	ProfileForm = ie.Layout(append([]ie.Slot{ie.Fixed("Allocation Retention Priority", 1, ie.Decimal)}, slots...)...)
)

var slots = []ie.Slot{
	ie.Spare(2), ie.Bits("Delay Class", 3, nil), ie.Bits("Reliability Class", 3, nil),
	ie.Bits("Peak Throughput", 4, nil), ie.Spare(1), ie.Bits("Precedence Class", 3, nil),
	ie.Spare(3), ie.Bits("Mean Throughput", 5, nil),
	ie.Bits("Traffic Class", 3, classes), ie.Bits("Delivery Order", 2, nil), ie.Bits("Delivery of Erroneous SDU", 3, nil),
	ie.Fixed("Maximum SDU Size", 1, ie.Decimal),
	ie.Fixed("Maximum Bit Rate Up", 1, rateForm),
	ie.Fixed("Maximum Bit Rate Down", 1, rateForm),
	ie.Bits("Residual BER", 4, nil), ie.Bits("SDU Error Ratio", 4, nil),
	ie.Bits("Transfer Delay", 6, nil), ie.Bits("Traffic Handling Priority", 2, nil),
	ie.Fixed("Guaranteed Bit Rate Up", 1, rateForm),
	ie.Fixed("Guaranteed Bit Rate Down", 1, rateForm),
}

var classes = ie.Names{0: "Subscribed", 1: "Conversational", 2: "Streaming", 3: "Interactive", 4: "Background"}

// rateForm is in kbit/s.
var rateForm = &ie.Form{Write: writeRate, Read: readRate}

const subscribedRate, zeroRate = 0, 255

func writeRate(value []byte) string {
	if value[0] == subscribedRate {
		return "subscribed"
	}
	return strconv.Itoa(rate(value[0]))
}

func readRate(text string) ([]byte, error) {
	kbps, err := strconv.ParseUint(text, 10, 16)
	switch {
	case text == "subscribed":
		return []byte{subscribedRate}, nil
	case err != nil:
		return nil, fmt.Errorf("%.64q: need a rate in kbit/s, or the word subscribed", text)
	case kbps == 0:
		return []byte{zeroRate}, nil
	}
	return []byte{rateCode(uint16(kbps))}, nil
}

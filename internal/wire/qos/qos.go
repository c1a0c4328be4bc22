// Package qos reads, writes and negotiates the value of the Quality of Service element (TS 24.008 §10.5.6.5).
package qos

import (
	"slices"

	"github.com/plmn/plmn/gsm"
)

// A value has the fields of release 97, those of release 99 too, or yet more, which are passed on unread.
const (
	size97  = 3
	size99  = 11
	maxSize = 32
	// delayAt is the byte of the transfer delay.
	delayAt = 8
)

// BestEffort is what we grant where nobody has asked for anything: delay class 4, reliability class 3
// (unacknowledged LLC), background traffic, packets of 1,500 bytes, and up to 472 kbit/s each way.
func BestEffort() []byte {
	return []byte{0x23, 0x72, 0x1f, 0x93, 0x96, 0x73, 0x73, 0x74, 0xfb, 0xff, 0xff}
}

// A field is some bits of one byte. From a terminal, 0 means "as subscribed". Towards it, 0 is reserved.
type field struct {
	at, shift, width uint8
	highest          uint8 // the others are reserved
	// demand says how much a code asks of the network. It is nil if that has no order.
	demand func(code uint8) int
}

func rising(code uint8) int  { return int(code) }
func falling(code uint8) int { return -int(code) }

var (
	reliability  = field{0, 0, 3, 5, falling}
	trafficClass = field{3, 5, 3, 4, falling}
	maxUp        = field{5, 0, 8, 255, rate}
	maxDown      = field{6, 0, 8, 255, rate}

	fields = []field{
		{0, 3, 3, 4, falling}, // delay class
		reliability,
		{1, 4, 4, 9, rising},  // peak throughput
		{1, 0, 3, 3, falling}, // precedence
		{2, 0, 5, 31, nil},    // mean throughput
		trafficClass,
		{3, 3, 2, 2, nil},   // delivery order
		{3, 0, 3, 3, nil},   // delivery of erroneous SDUs
		{4, 0, 8, 153, nil}, // maximum SDU size
		maxUp, maxDown,
		{7, 4, 4, 9, nil},     // residual bit error rate
		{7, 0, 4, 7, nil},     // SDU error ratio
		{8, 2, 6, 62, nil},    // transfer delay
		{8, 0, 2, 3, falling}, // traffic handling priority
		{9, 0, 8, 255, rate},  // guaranteed bit rate up
		{10, 0, 8, 255, rate}, // and down
	}
)

// unacknowledged is the best reliability class that does without acknowledged LLC.
const unacknowledged = 3

// get returns the field's code, or 0 if it is missing or reserved.
func (f field) get(value []byte) uint8 {
	if int(f.at) >= len(value) {
		return 0
	}
	code := value[f.at] >> f.shift & f.mask()
	if code > f.highest {
		return 0
	}
	return code
}

func (f field) set(value []byte, code uint8) {
	value[f.at] = value[f.at]&^(f.mask()<<f.shift) | code<<f.shift
}

func (f field) mask() uint8 { return 1<<f.width - 1 }

// rate returns the kbit/s of a code, which has three ranges of ever larger steps.
func rate(code uint8) int {
	switch n := int(code); {
	case code == 255:
		return 0
	case code >= 128:
		return 576 + (n-128)*64
	case code >= 64:
		return 64 + (n-64)*8
	default:
		return n
	}
}

// rateCode returns the code of the highest rate that is not above kbps.
func rateCode(kbps uint16) (code uint8) {
	for code < 254 && rate(code+1) <= int(kbps) {
		code++
	}
	return code
}

// Encode returns a value that leaves all else to the other side.
func Encode(q gsm.QoS) []byte {
	value := make([]byte, size99)
	trafficClass.set(value, uint8(q.Class))
	maxUp.set(value, rateCode(q.Up))
	maxDown.set(value, rateCode(q.Down))
	return value
}

// Decode returns the fields that [Encode] writes.
func Decode(value []byte) gsm.QoS {
	return gsm.QoS{
		Class: gsm.TrafficClass(trafficClass.get(value)),
		Up:    uint16(rate(maxUp.get(value))),
		Down:  uint16(rate(maxDown.get(value))),
	}
}

// Subscription returns the value for a subscriber's limits. What is not limited is as high as GPRS can have it.
func Subscription(q gsm.QoS) []byte {
	highest := []byte{0x0b, 0x91, 0x1f, 0x33, 0x96, 0xfe, 0xfe, 0x74, 0xf9, 0xff, 0xff}
	return Negotiate(Encode(q), highest)
}

// Negotiate returns what a terminal gets: in each field what it has asked, or the limit's value where that is less
// or nothing was asked. limit may be nil. The result has no reserved value, and no acknowledged LLC.
func Negotiate(asked, limit []byte) []byte {
	granted := make([]byte, size99)
	fallback := BestEffort()
	for _, f := range fields {
		code, most := f.get(asked), f.get(limit)
		switch {
		case code == 0 && most == 0:
			code = f.get(fallback)
		case code == 0, most != 0 && f.demand != nil && f.demand(code) > f.demand(most):
			code = most
		}
		f.set(granted, code)
	}
	reliability.set(granted, max(reliability.get(granted), unacknowledged))
	switch {
	case len(asked) < size99 && slices.ContainsFunc(asked, func(b byte) bool { return b != 0 }):
		return granted[:size97]
	case len(asked) > size99 && len(asked) <= maxSize && limit == nil:
		return append(granted, asked[size99:]...)
	}
	return granted
}

// Acceptable reports whether a terminal without acknowledged LLC can take a value from the network.
func Acceptable(value []byte) bool {
	for _, f := range fields {
		// The fields from there on have a meaning only in some traffic classes.
		if int(f.at) < min(len(value), delayAt) && value[f.at]>>f.shift&f.mask() == 0 {
			return false
		}
	}
	return len(value) >= size97 && (reliability.get(value) == 0 || reliability.get(value) >= unacknowledged)
}

package gsm

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// A TrafficClass says how much delay a context's packets bear (TS 23.107 §6.3).
type TrafficClass uint8

// The traffic classes, from the most demanding.
const (
	Conversational TrafficClass = iota + 1
	Streaming
	Interactive
	Background
)

var classNames = []string{"", "conversational", "streaming", "interactive", "background"}

// MaxRate is the highest bit rate of a [QoS], in kbit/s.
const MaxRate = 8640

// A QoS is the part of a quality of service that people choose. A field that is 0 is left to the other side.
type QoS struct {
	Class TrafficClass
	// Up and Down are the maximum bit rates, in kbit/s.
	Up, Down uint16
}

// String returns the form that [QoS.UnmarshalText] reads, which is empty for the zero value.
func (q QoS) String() string {
	var parts []string
	if q.Class >= Conversational && q.Class <= Background {
		parts = append(parts, classNames[q.Class])
	}
	if q.Up != 0 || q.Down != 0 {
		parts = append(parts, fmt.Sprintf("%d/%d", q.Up, q.Down))
	}
	return strings.Join(parts, " ")
}

// UnmarshalText reads a traffic class, the rates up and down, or both: "interactive 64/128".
func (q *QoS) UnmarshalText(text []byte) error {
	var read QoS
	words := strings.Fields(strings.ToLower(string(text)))
	if len(words) > 0 && slices.Contains(classNames, words[0]) {
		read.Class = TrafficClass(slices.Index(classNames, words[0]))
		words = words[1:]
	}
	if len(words) > 0 {
		upText, downText, _ := strings.Cut(strings.Join(words, " "), "/")
		up, upErr := strconv.ParseUint(strings.TrimSpace(upText), 10, 16)
		down, downErr := strconv.ParseUint(strings.TrimSpace(downText), 10, 16)
		if upErr != nil || downErr != nil || max(up, down) > MaxRate {
			return fmt.Errorf("QoS %.64q: need a class (%s), the kbit/s up and down (at most %d), or both, as in \"interactive 64/128\"",
				text, strings.Join(classNames[1:], ", "), MaxRate)
		}
		read.Up = uint16(up)
		read.Down = uint16(down)
	}
	*q = read
	return nil
}

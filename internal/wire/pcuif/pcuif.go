// Package pcuif is the codec of the socket between osmo-pcu and its BTS, in version 10.
// Its messages are C structures of one size, in the host's byte order.
package pcuif

import (
	"encoding/binary"
	"fmt"

	"github.com/plmn/plmn/internal/wire/rlcmac"
)

const (
	// Version is that of the socket.
	Version = 10
	// Size is that of every message.
	Size = 1006

	headerSize = 4
	maxData    = 162
)

// Type is the number of a message.
type Type uint8

// The types. A request comes from the PCU, and so does the text.
const (
	DataRequest      Type = 0x00
	DataConfirmation Type = 0x01
	DataIndication   Type = 0x02
	readyToSend      Type = 0x10
	accessIndication Type = 0x22
	infoIndication   Type = 0x32
	timeIndication   Type = 0x52
	Text             Type = 0x70
)

// SAPI names a channel.
type SAPI uint8

// The channels.
const (
	rach  SAPI = 1
	AGCH  SAPI = 2
	PCH   SAPI = 3
	PDTCH SAPI = 5
)

// PagingGroupSize is how many digits of an IMSI come before a block that is requested for the PCH.
const PagingGroupSize = 3

// A Place is where and when a block is on the air.
type Place struct {
	Frame       rlcmac.FrameNumber
	ARFCN       uint16
	Transceiver uint8
	Slot        uint8
	// Number is the block's in its multiframe.
	Number uint8
}

// Data is a block in either direction. An indication without bytes says that nothing was heard.
type Data struct {
	SAPI SAPI
	Place
	Bytes []byte
}

type rawData struct {
	SAPI   SAPI
	Length uint8
	Bytes  [maxData]byte
	Place
	Level   int8 // dBm
	_       [4]byte
	Quality int16 // cB
}

func encode[T rawData | rawReady | rawAccess | rawInfo | rlcmac.FrameNumber](t Type, body T) []byte {
	b := make([]byte, Size)
	b[0] = byte(t)
	_, _ = binary.Encode(b[headerSize:], binary.NativeEndian, &body) // each of them fits
	return b
}

// Encode returns a message of one of the three types for data. The signal is always strong and clear.
func (d *Data) Encode(t Type) []byte {
	raw := rawData{SAPI: d.SAPI, Place: d.Place, Level: -60, Quality: 300}
	raw.Length = uint8(copy(raw.Bytes[:], d.Bytes))
	return encode(t, raw)
}

// Decode reads a message from the PCU. It fills d only for a [DataRequest].
func (d *Data) Decode(b []byte) (Type, error) {
	if len(b) < headerSize {
		return 0, fmt.Errorf("pcuif: need %d bytes, have %d", headerSize, len(b))
	}
	t := Type(b[0])
	if t != DataRequest {
		return t, nil
	}
	var raw rawData
	if _, err := binary.Decode(b[headerSize:], binary.NativeEndian, &raw); err != nil {
		return t, fmt.Errorf("pcuif: a data request of %d bytes: %w", len(b), err)
	}
	if raw.Length > maxData || raw.Slot >= rlcmac.Timeslots {
		return t, fmt.Errorf("pcuif: a data request with %d bytes for timeslot %d", raw.Length, raw.Slot)
	}
	*d = Data{SAPI: raw.SAPI, Place: raw.Place, Bytes: raw.Bytes[:raw.Length]}
	return t, nil
}

type rawReady struct {
	SAPI SAPI
	_    [3]byte
	Place
}

// ReadyToSend asks the PCU for a block of a packet channel.
func ReadyToSend(at Place) []byte { return encode(readyToSend, rawReady{SAPI: PDTCH, Place: at}) }

type rawAccess struct {
	SAPI      SAPI
	Request   uint16
	_         int16 // the timing advance
	Frame     rlcmac.FrameNumber
	ARFCN     uint16
	_         uint8 // it has 8 bits, not 11
	BurstType uint8
}

// Access passes on a Channel Request.
func Access(request uint8, frame rlcmac.FrameNumber, arfcn uint16) []byte {
	const plainBurst = 1
	return encode(accessIndication, rawAccess{SAPI: rach, Request: uint16(request), Frame: frame, ARFCN: arfcn, BurstType: plainBurst})
}

// Time tells the PCU which frame it is.
func Time(frame rlcmac.FrameNumber) []byte { return encode(timeIndication, frame) }

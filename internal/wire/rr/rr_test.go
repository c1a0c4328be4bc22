package rr

import (
	"encoding/hex"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/testkit"
	"github.com/plmn/plmn/internal/wire/rlcmac"
)

func padded(digits string) string { return digits + strings.Repeat("2b", BlockSize-len(digits)/2) }

// The blocks are those that osmo-pcu 1.1 sent, the first two for requests in the frames 228 and 224.
func TestTheAssignmentsOfOsmoPCU(t *testing.T) {
	for raw, want := range map[string]Assignment{
		"2d063f100ee0097d03140000c800300b": {
			Slot: 6, ARFCN: 9, Reference: Reference{0x7d, Shorten(228)}, HasTFI: true, Coding: 2, CodesTLLI: true,
		},
		"2d063f100fe0097a02900000c0081f03": {
			Slot: 7, ARFCN: 9, Reference: Reference{0x7a, Shorten(224)}, HasStart: true, Start: Shorten(286),
		},
		"2d063f300ee0097d80a00000d7b3acfc580023": {
			Downlink: true, Slot: 6, ARFCN: 9, Reference: Reference{0x7d, 0x80a0}, HasTFI: true, TLLI: 0x7b3acfc5,
		},
	} {
		got, err := Decode(testkit.Hex(padded(raw)))
		require.NoError(t, err, raw)
		require.Equal(t, &want, got, raw)
	}
}

var ours = []Message{
	&Assignment{Slot: 4, ARFCN: 124, Reference: Reference{OnePhase(6), 0xffff}, HasTFI: true, TFI: 31, USF: 6, Coding: 4, CodesTLLI: true},
	&Assignment{Downlink: true, Slot: 7, ARFCN: 1, Reference: NoReference, HasTFI: true, TFI: 30, TLLI: 0xc0000001, Poll: true, HasStart: true, Start: 9},
	&Reject{[4]Refusal{{Reference{OnePhase(0), 1}, 20}}},
	&Paging{gsm.PTMSI(0xc0000001).Identity()},
	&SystemInfo13{RAC: 200, T3168: 7, T3192: 2, Countdown: 6, MBMS: true},
	&SystemInfo13{},
}

func TestEachMessageComesBackAsItWasSent(t *testing.T) {
	for _, want := range ours {
		got, err := Decode(Append(nil, want))
		require.NoError(t, err)
		require.Equal(t, want, got)
	}
}

func TestAStartingTimeIsThePeriodThatBeginsWithIt(t *testing.T) {
	const now rlcmac.Period = 9790 // the short form starts again two periods later
	start, ok := Shorten((now + 12).Frame()).After(now)
	require.True(t, ok)
	require.Equal(t, now+12, start)
	_, ok = Shorten(now.Frame()).After(now)
	require.False(t, ok)
}

func codec(b []byte) ([]byte, error) {
	m, err := Decode(b)
	if err != nil {
		return nil, err
	}
	return Append(nil, m), nil
}

func TestAnErrorNamesTheFault(t *testing.T) {
	testkit.RequireErrors(t, codec, map[string]string{
		"2d06":                   "rr: a block of 2 bytes: need 23",
		padded("2d063f00"):       ErrOther.Error(), // a channel for a call
		padded("1506210001f0"):   ErrOther.Error(), // a page for nobody
		padded("15062100ff"):     "rr: Paging Request Type 1: the identity needs 255 bytes, have 18",
		padded("2d063f100ef009"): "rr: Immediate Assignment: at bit 19: frequency hopping is not supported",
	})
}

func FuzzMessage(f *testing.F) {
	var seeds []string
	for _, m := range ours {
		seeds = append(seeds, hex.EncodeToString(Append(nil, m)))
	}
	testkit.FuzzCodec(f, codec, seeds...)
}

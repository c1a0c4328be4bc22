package qos

import (
	"encoding/hex"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/testkit"
)

func TestNegotiation(t *testing.T) {
	limit := hex.EncodeToString(Subscription(gsm.QoS{Class: gsm.Interactive, Up: 64, Down: 128}))
	for _, c := range []struct{ asked, limit, want string }{
		{"000000", "", "23721f 93 96 7373 74 fb ffff"},
		{"030000", "", "23721f"},
		{"22721f", "", "23721f"},
		{"3ff71f", "", "23721f"},
		{"0b921f", "", "0b921f"},
		{"0b921f", "1b421f", "1b421f"},
		{"000000 00 00 0000 00 00 0000", limit, "0b911f 73 96 4048 74 f9 ffff"},
		{"000000 20 00 20fe 00 00 4040 0064", limit, "0b911f 73 96 2048 74 f9 ffff"},
		{"000000 20 00 20fe 00 00 4040 0064", "", "23721f 33 96 20fe 74 fb 4040 0064"},
	} {
		var most []byte
		if c.limit != "" {
			most = testkit.Hex(c.limit)
		}
		require.Equal(t, testkit.Hex(c.want), Negotiate(testkit.Hex(c.asked), most), c.asked)
	}
}

func TestRatesAreRoundedDown(t *testing.T) {
	for asked, want := range map[uint16]uint16{0: 0, 1: 1, 63: 63, 71: 64, 568: 568, 575: 568, 576: 576, 2000: 1984, 8640: 8640} {
		require.Equal(t, want, Decode(Encode(gsm.QoS{Up: asked})).Up)
	}
}

func TestATerminalRefusesReservedValuesAndAcknowledgedLLC(t *testing.T) {
	for text, want := range map[string]bool{"23721f": true, "030000": false, "22721f": false, "2372": false, "23721f 93 96 0073 74 fb ffff": false} {
		require.Equal(t, want, Acceptable(testkit.Hex(text)), text)
	}
}

func FuzzNegotiate(f *testing.F) {
	f.Add(BestEffort(), []byte{0x0b, 0x92, 0x1f})
	f.Fuzz(func(t *testing.T, asked, limit []byte) {
		granted := Negotiate(asked, limit)
		require.True(t, Acceptable(granted))
		require.Equal(t, granted, Negotiate(granted, limit))
	})
}

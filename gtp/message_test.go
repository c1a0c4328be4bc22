package gtp

import (
	"bytes"
	"encoding/hex"
	"net/netip"
	"slices"
	"testing"

	"github.com/google/gopacket"
	"github.com/google/gopacket/layers"
	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/testkit"
)

func TestOptionalHeaderComesBeforeThePayload(t *testing.T) {
	payload := bytes.Repeat([]byte{0xab}, 84)
	for coded, h := range map[string]Header{
		"30 ff 0054 00000001":            {},
		"32 ff 0058 00000001 1234 00 00": {Flags: FlagSequence, Sequence: 0x1234},
		"31 ff 0058 00000001 0000 07 00": {Flags: FlagNPDU, NPDU: 7},
		"34 ff 0058 00000001 0000 00 00": {Flags: FlagExtension},
		"34 ff 0064 00000001 0000 00 c0 01 0102 85 02 030405060708 00": {
			Flags: FlagExtension, Extensions: []Extension{{0xc0, []byte{1, 2}}, {0x85, []byte{3, 4, 5, 6, 7, 8}}},
		},
	} {
		h.Type = GPDU
		h.TEID = 1
		want := Message{Header: h, Payload: payload}
		wire := append(testkit.Hex(coded), payload...)
		require.Equal(t, wire, want.Append(nil))
		var got Message
		require.NoError(t, got.Decode(wire))
		require.Equal(t, want, got)
		require.Zero(t, testing.AllocsPerRun(10, func() { _ = got.Decode(wire) }))

		buffer := gopacket.NewSerializeBuffer()
		require.NoError(t, gopacket.SerializeLayers(buffer, gopacket.SerializeOptions{}, &Layer{Message: Message{Header: h}}, gopacket.Payload(payload)))
		require.Equal(t, wire, buffer.Bytes())
		packet := gopacket.NewPacket(slices.Concat([]byte{8, 0x68, 8, 0x68, 0, byte(8 + len(wire)), 0, 0}, wire), layers.LayerTypeUDP, gopacket.Default)
		require.Equal(t, payload, packet.Layer(LayerType).LayerPayload())
	}
}

func TestPTMSIIsBigEndian(t *testing.T) {
	require.Equal(t, testkit.Hex("32 32 0009 00000000 0000 0000 05 e0010203"), New(SGSNContextRequest, 0, TagPTMSI.Uint(0xe0010203)).Append(nil))
}

func TestErrorsSayWhatAndWhere(t *testing.T) {
	for coded, want := range map[string]string{
		"32 10 000b 00000000 0001 0000 83 0009 08696e74": "gtp: Create PDP Context Request: APN at offset 12: need 9 bytes, have 4",
		"34 ff 0005 00000001 0000 00 c0 09":              "gtp: G-PDU: extension header at offset 12: need 36 bytes, have 1",
		"34 ff 0008 00000001 0000 00 c0 00000000":        "gtp: G-PDU: extension header at offset 12: its length is 0",
		"40 01 0004 00000100":                            "gtp: the packet is GTPv2, not GTPv1",
		"1e 01 0000 00010000":                            "gtp: the packet is GTPv0, not GTPv1",
		"4e 01 0000 0001":                                "gtp: the packet is GTP', not GTPv1",
	} {
		require.EqualError(t, new(Message).Decode(testkit.Hex(coded)), want)
	}
}

func FuzzMessage(f *testing.F) {
	imsi, _ := gsm.ParseIMSI("001010000000001")
	create := New(CreatePDPContextRequest, 0, IMSI(imsi), TagTEIDData.Uint(1), TagNSAPI.Uint(5), EndUserAddress(gsm.PDPAddress{Type: gsm.IPv4}),
		TagAPN.Of([]byte("\x01a")), GSN(netip.IPv6Loopback()), QoS(2, []byte{1, 2, 3}))
	testkit.FuzzCodec(f, func(b []byte) ([]byte, error) {
		var m Message
		err := m.Decode(b)
		for _, e := range m.IEs {
			e.Text()
		}
		_ = m.Check()
		return m.Append(nil), err
	}, hex.EncodeToString(create.Append(nil)), "34 ff 000a 00000001 0000 00 c0 01 0102 00 abcd")
}

func FuzzPDPContext(f *testing.F) {
	ggsn := Tunnel{Addr: netip.MustParseAddr("192.0.2.1"), TEID: 7}
	seed := PDPContext{NSAPI: 5, SAPI: 3, QoS: []byte{2, 1, 2, 3}, APN: "a", Address: gsm.PDPAddress{Type: gsm.IPv4, V4: ggsn.Addr}, Control: ggsn, User: ggsn}
	testkit.FuzzCodec(f, func(b []byte) ([]byte, error) {
		c, err := DecodePDPContext(b)
		return c.IE().Value, err
	}, hex.EncodeToString(seed.IE().Value))
}

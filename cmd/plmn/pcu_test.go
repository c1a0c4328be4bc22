package main

import (
	"encoding/binary"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/internal/testkit"
)

// pcuInfo is the message INFO_IND of osmo-pcu's socket, version 10: a cell with one packet channel, and our first SGSN.
type pcuInfo struct {
	Type, BTS      uint8
	_              [2]byte
	Version, Flags uint32
	Transceivers   [8]struct {
		ARFCN    uint16
		Channels uint8
		_        [5 + 8*13]byte
	}
	BSIC                   uint8
	MCC, MNC               uint16
	_                      uint8
	LAC, RAC, NSEI         uint16
	NSTimers               [7]uint8
	CellTimers             [11]uint8
	CellID, RepeatTime     uint16
	RepeatCount            uint8
	BVCI                   uint16
	RLCTimers              [9]uint8
	DownlinkHold, UpHold   uint16
	Coding, EdgeCoding     uint8
	VCIs, Ports, SGSNPorts [2]uint16
	AddressTypes           [2]uint8
	Addresses              [2][16]byte
}

// serveAsBTS tells the osmo-pcu that connects to a socket about its cell, which is all that it needs to bring Gb up.
func serveAsBTS(t *testing.T, l net.Listener) {
	t.Helper()
	const infoIndication, active, cs1, messageSize = 0x32, 1, 1 << 16, 1006
	info := pcuInfo{
		Type: infoIndication, Version: 10, Flags: active | cs1, BSIC: 63, MCC: 1, MNC: 1, LAC: 1, RAC: 1, NSEI: 500, CellID: 500, BVCI: 501,
		NSTimers: [7]uint8{3, 3, 3, 3, 30, 3, 10}, CellTimers: [11]uint8{3, 3, 3, 3, 3, 10, 3, 10, 3, 10, 3},
		RLCTimers: [9]uint8{20, 5, 5, 160, 5, 10, 4, 8, 15}, Coding: 1, EdgeCoding: 1,
		VCIs: [2]uint16{500}, Ports: [2]uint16{23001}, SGSNPorts: [2]uint16{2157},
		AddressTypes: [2]uint8{4}, Addresses: [2][16]byte{{127, 0, 1, 1}},
	}
	info.Transceivers[0].ARFCN = 871
	info.Transceivers[0].Channels = 1 << 7
	message := make([]byte, messageSize)
	_, err := binary.Encode(message, binary.NativeEndian, &info)
	require.NoError(t, err)
	conn, err := l.Accept()
	require.NoError(t, err)
	t.Cleanup(func() { conn.Close() })
	_, err = conn.Write(message)
	require.NoError(t, err)
}

func TestOsmoPCUOnOurSGSN(t *testing.T) {
	for dialect, opening := range map[string]string{"classic": "NS-RESET", "ip-sns": "SNS-SIZE"} {
		t.Run(dialect, func(t *testing.T) {
			testkit.Need(t, "osmo-pcu", "tshark")
			if !testkit.Isolated(t) {
				return
			}
			dir, err := os.MkdirTemp("", "pcu") // the path of a socket must be short
			require.NoError(t, err)
			defer os.RemoveAll(dir)
			capture, socket := filepath.Join(dir, "gb.pcap"), filepath.Join(dir, "socket")
			sgsn := siteWith(t, "").up("sgsn1", "--pcap", capture)
			l, err := new(net.ListenConfig).Listen(t.Context(), "unixpacket", socket)
			require.NoError(t, err)
			defer l.Close()
			settings := fmt.Appendf(nil, "pcu\n pcu-socket %s\n flow-control-interval 1\n gb-dialect %s\n", socket, dialect)
			testkit.Background(t, "osmo-pcu", "-c", testkit.File(t, "pcu.cfg", settings))
			serveAsBTS(t, l)

			count := func(name string) int {
				_, listing, _ := call(t, "", "trace", capture, "--json")
				return strings.Count(listing, `"name":"`+name+`"`)
			}
			for end := time.Now().Add(time.Minute); count("FLOW-CONTROL-BVC-ACK") < 3 && time.Now().Before(end); {
				time.Sleep(time.Second)
			}
			require.Zero(t, sgsn.stop(os.Interrupt))
			require.GreaterOrEqual(t, count("FLOW-CONTROL-BVC-ACK"), 3)
			require.Positive(t, count(opening+"-ACK"))
			require.Equal(t, 2, count("BVC-RESET"))
			require.Zero(t, count("STATUS")+count("NS-STATUS"))
			testkit.RequireClean(t, capture)
		})
	}
}

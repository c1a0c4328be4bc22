package main

import (
	"fmt"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/testkit"
	"github.com/plmn/plmn/internal/wire/pcuif"
	"github.com/plmn/plmn/internal/wire/rlcmac"
)

// serveAsBTS tells the osmo-pcu that connects to a socket about its cell, which is all that it needs to bring Gb up.
func serveAsBTS(t *testing.T, l net.Listener) {
	t.Helper()
	info := pcuif.Info{
		Cell: gsm.DecodeCell(testkit.Hex("00f110 0001 01 01f4")), ARFCN: 871, Slots: rlcmac.Span(7, 1), Coding: rlcmac.CS1,
		NSEI: 500, BVCI: 501, Port: 23001, SGSN: netip.MustParseAddrPort("127.0.1.1:2157"),
	}
	conn, err := l.Accept()
	require.NoError(t, err)
	t.Cleanup(func() { conn.Close() })
	_, err = conn.Write(info.Encode())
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

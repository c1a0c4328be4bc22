// Package simulate makes captures for the tests of the tools that read them.
package simulate

import (
	"bytes"
	"encoding/binary"
	"net/netip"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/gtp"
	"github.com/plmn/plmn/internal/driver"
	"github.com/plmn/plmn/internal/driver/virtual"
	"github.com/plmn/plmn/internal/lab/scenario"
	"github.com/plmn/plmn/internal/testkit"
	"github.com/plmn/plmn/internal/wire/inet"
	"github.com/plmn/plmn/pcap"
)

// Run plays a scenario on the virtual clock, and returns its capture. The error is that of a step.
func Run(t *testing.T, text string) ([]byte, error) {
	t.Helper()
	plan, err := scenario.Parse("test.yaml", text)
	require.NoError(t, err)
	var capture bytes.Buffer
	w := pcap.NewWriter(&capture)
	run, err := plan.Prepare(scenario.Options{Driver: virtual.New(driver.Options{Tap: w})})
	require.NoError(t, err)
	_, err = run.Play(t.Context())
	require.NoError(t, w.Flush())
	return capture.Bytes(), err
}

// Capture is [Run] for a scenario that must pass.
func Capture(t *testing.T, text string) []byte {
	t.Helper()
	capture, err := Run(t, text)
	require.NoError(t, err)
	return capture
}

// Signal returns the IP packet that takes a message of any version to the control plane of GTP.
func Signal(src, dst string, message []byte) []byte {
	return datagram(src, dst, gtp.ControlPort, message)
}

// Tunnelled returns the IP packet that takes a user's packet through a tunnel.
func Tunnelled(src, dst string, teid gtp.TEID, packet []byte) []byte {
	m := gtp.Message{Header: gtp.Header{Type: gtp.GPDU, TEID: teid}, Payload: packet}
	return datagram(src, dst, gtp.UserPort, m.Append(nil))
}

func datagram(src, dst string, port uint16, data []byte) []byte {
	end := func(addr string) netip.AddrPort { return netip.AddrPortFrom(netip.MustParseAddr(addr), port) }
	return inet.Datagram{Src: end(src), Dst: end(dst), Data: data}.Append(nil)
}

// UDP returns a packet between two addresses with ports.
func UDP(src, dst string, data []byte) []byte {
	return inet.Datagram{Src: netip.MustParseAddrPort(src), Dst: netip.MustParseAddrPort(dst), Data: data}.Append(nil)
}

// TCP returns a segment between two addresses with ports.
func TCP(src, dst string, data []byte) []byte {
	from, to := netip.MustParseAddrPort(src), netip.MustParseAddrPort(dst)
	header := binary.BigEndian.AppendUint32(nil, uint32(from.Port())<<16|uint32(to.Port()))
	header = append(header, 0, 0, 0, 1, 0, 0, 0, 1, 0x50, 0x18, 0xff, 0xff, 0, 0, 0, 0) // its numbers, its size, PSH and ACK, and the window
	return inet.Append(nil, from.Addr(), to.Addr(), inet.TCP, header, data)
}

// LTESession returns the packets of a session of GTPv2-C: it is made, carries one packet, and is deleted.
func LTESession() [][]byte {
	const sgw, pgw = "192.0.2.1", "192.0.2.2"
	signal := func(src, dst, start string, elements ...string) []byte {
		b := testkit.Hex(start + strings.Join(elements, ""))
		binary.BigEndian.PutUint16(b[2:], uint16(len(b)-4))
		return Signal(src, dst, b)
	}
	const accepted = "02 0002 00 1000"
	return [][]byte{
		signal(sgw, pgw, "48 20 0000 00000000 000001 00",
			"01 0008 00 62420221436587f9",                        // IMSI 262420123456789
			"4c 0006 00 947121436587",                            // MSISDN 491712345678
			"4b 0008 00 5396004365872110",                        // IMEISV 3569003456781201
			"56 0008 00 10 62f224 00abcdef",                      // its cell
			"57 0009 00 86 00000011 c0000201",                    // the sender's end
			"47 000c 00 03776562 076578616d706c65",               // APN web.example
			"5d 0012 00 4900010005 5700090284 00000012 c0000201", // a bearer with its end
			"ff 000a 00 7ed9 62420221436587f9"),                  // a private extension with the IMSI
		signal(pgw, sgw, "48 21 0000 00000011 000001 00", accepted,
			"57 0009 01 87 00000021 c0000202",
			"4f 0005 00 01 64400304", // the address 100.64.3.4
			"5d 0012 00 4900010005 5700090285 00000022 c0000202"),
		Tunnelled(sgw, pgw, 0x22, UDP("100.64.3.4:5000", "203.0.113.9:5001", []byte("hello"))),
		signal(sgw, pgw, "48 24 0000 00000021 000002 00", "49 0001 00 05"),
		signal(pgw, sgw, "48 25 0000 00000011 000002 00", accepted),
	}
}

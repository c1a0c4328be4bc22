package trace

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/gtp"
	"github.com/plmn/plmn/internal/testkit"
	"github.com/plmn/plmn/internal/wire/inet"
	"github.com/plmn/plmn/pcap"
)

func read(tb testing.TB, capture []byte) (messages []Message, warnings []string) {
	tb.Helper()
	d := Decoder{
		Emit: func(m *Message) { messages = append(messages, *m) },
		Warn: func(frame int, err error) { warnings = append(warnings, fmt.Sprint(frame, " ", err)) },
	}
	require.NoError(tb, d.Read(tb.Context(), bytes.NewReader(capture)))
	return messages, warnings
}

func udp(src, dst string, data []byte) []byte {
	return inet.Datagram{Src: netip.MustParseAddrPort(src), Dst: netip.MustParseAddrPort(dst), Data: data}.Append(nil)
}

func tunnelled(teid gtp.TEID, packet []byte, extensions ...gtp.Extension) []byte {
	return (&gtp.Message{Header: gtp.Header{Type: gtp.GPDU, TEID: teid, Extensions: extensions}, Payload: packet}).Append(nil)
}

func v4(data []byte) []byte { return udp("192.0.2.1:2152", "192.0.2.2:2152", data) }
func v6(data []byte) []byte { return udp("[2001:db8::1]:2152", "[2001:db8::2]:2152", data) }
func user(size int) []byte  { return udp("10.0.0.1:1", "10.0.0.2:9", make([]byte, size-28)) }

// forms returns captures that are made by code, each with the frames and TEIDs of its GTPv1 messages.
func forms() map[string][2][]byte {
	one := v4(tunnelled(1, user(84)))
	six := v6(tunnelled(1, udp("[2001:db8::5]:1", "[2001:db8::6]:9", nil)))
	long := v4(tunnelled(1, user(1468)))
	long6 := v6(tunnelled(1, user(1468)))
	const macs = "00005e005301 00005e005302"
	all := map[string][2][]byte{}
	for name, link := range map[string]struct {
		kind   uint32
		header string
		packet []byte
	}{
		"Ethernet": {1, macs + "0800", append(slices.Clone(one), 0, 0, 0, 0)}, "Ethernet IPv6": {1, macs + "86dd", six},
		"VLAN": {1, macs + "8100 0005 0800", one}, "QinQ": {1, macs + "88a8 0005 8100 0006 86dd", six},
		"MPLS": {1, macs + "8847 00064040 000c8140", one}, "pseudowire": {1, macs + "8847 000c8140 00000000" + macs + "0800", one},
		"cooked": {113, "0000 0304 0006 0000000000000000 0800", one}, "cooked v2": {276, "0800 0000 00000001 0304 00 06 0000000000000000", one},
		"BSD loopback": {0, "02000000", one}, "BSD loopback IPv6": {0, "1e000000", six}, "OpenBSD loopback": {108, "00000002", one},
		"raw": {101, "", six}, "raw IPv4": {228, "", one}, "raw IPv6": {229, "", six},
	} {
		frame := append(testkit.Hex(link.header), link.packet...)
		all[name] = [2][]byte{testkit.Capture(binary.LittleEndian, link.kind, frame), []byte("1:1")}
		all[name+", big-endian"] = [2][]byte{testkit.Capture(binary.BigEndian, link.kind, frame), []byte("1:1")}
	}
	add := func(name, want string, capture []byte) { all[name] = [2][]byte{capture, []byte(want)} }
	add("1480 and 4", "2:1", testkit.RawCapture(testkit.Fragment(long, 0, 1480), testkit.Fragment(long, 1480, 1484)))
	add("fragments in any order", "2:1 5:1", testkit.RawCapture(testkit.Fragment(long, 1480, 1484), one, testkit.Fragment(long, 0, 800), testkit.Fragment(long, 0, 800), testkit.Fragment(long, 800, 1480)))
	add("IPv6 fragments", "2:1", testkit.RawCapture(testkit.Fragment(long6, 1232, 1484), testkit.Fragment(long6, 0, 1232)))
	add("unusual port", "1:2 2:3", testkit.RawCapture(udp("192.0.2.1:40000", "192.0.2.2:2152", tunnelled(2, user(84))), udp("192.0.2.2:2152", "192.0.2.1:40000", tunnelled(3, user(84)))))
	add("extension headers", "1:4", testkit.RawCapture(v4(tunnelled(4, user(84), gtp.Extension{Type: 0xc0, Content: []byte{1, 2}}, gtp.Extension{Type: 0x40, Content: []byte{8, 9}}))))
	add("a tunnel in a tunnel", "1:5", testkit.RawCapture(v4(tunnelled(5, one))))
	add("DNS", "2:1", testkit.RawCapture(udp("192.0.2.1:2152", "192.0.2.2:53", testkit.Hex("30ff 000b 0001 0000 0000 0000 0161 00 0001 0001")), one))
	add("other versions", "4:1", testkit.RawCapture(udp("192.0.2.1:3386", "192.0.2.2:3386", testkit.Hex("1e 01 0000 0001 0000 ffffffff 0000000000000000")),
		udp("192.0.2.1:2123", "192.0.2.2:2123", testkit.Hex("40 01 0009 000001 00 03 0001 00 05")),
		udp("192.0.2.1:3386", "192.0.2.2:3386", testkit.Hex("4e 01 0000 0001")), one))
	add("a big-endian pcapng", "1:1 2:1", slices.Concat(testkit.Hex(`0a0d0d0a 0000001c 1a2b3c4d 00010000 ffffffffffffffff 0000001c
		00000001 00000014 0065 0000 00000000 00000014  00000003 00000088 00000078`), one, testkit.Hex("00000088"),
		testkit.Hex("00000006 00000098 00000000 00000000 00000001 00000078 00000078"), one, testkit.Hex("00000098")))
	for name, packet := range mirrored(one) {
		add(name, "1:1", testkit.RawCapture(packet))
	}
	var zipped bytes.Buffer
	z := gzip.NewWriter(&zipped)
	_, _ = z.Write(testkit.RawCapture(one))
	_ = z.Close()
	add("gzip", "1:1", zipped.Bytes())
	return all
}

func TestEveryFormGivesItsMessages(t *testing.T) {
	for name, form := range forms() {
		messages, warnings := read(t, form[0])
		var got []string
		for _, m := range messages {
			if m.Protocol == GTPv1 {
				got = append(got, fmt.Sprintf("%d:%d", m.Frame, m.TEID))
			}
		}
		require.Equal(t, string(form[1]), strings.Join(got, " "), name)
		require.Empty(t, warnings, name)
	}
	messages, _ := read(t, forms()["other versions"][0])
	require.Equal(t, []string{"GTPv0", "GTPv2", "GTP'"}, []string{messages[0].Protocol, messages[1].Protocol, messages[2].Protocol})
}

func TestTsharkFindsTheSameMessages(t *testing.T) {
	testkit.Need(t, "tshark", "editcap", "mergecap")
	dir := t.TempDir()
	attach := testkit.Data("captures/osmocom-attach.pcap")
	for name, form := range forms() {
		require.NoError(t, os.WriteFile(filepath.Join(dir, name), form[0], 0o600))
	}
	for name, flags := range map[string]string{"pcapng": "-F pcapng", "nanoseconds": "-F nsecpcap", "modified": "-F modpcap", "snap length": "-s 70"} {
		testkit.Output(t, "editcap", append(strings.Fields(flags), attach, filepath.Join(dir, name))...)
	}
	testkit.Output(t, "mergecap", "-w", filepath.Join(dir, "three link types"), attach, testkit.Data("captures/sgsnemu-ping-sll2.pcap"), testkit.Data("golden/demo.pcap"))
	paths, _ := filepath.Glob(filepath.Join(dir, "*"))
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) {
			t.Parallel()
			var ours strings.Builder
			messages, _ := read(t, testkit.Contents(t, path))
			for _, m := range messages {
				if m.Protocol == GTPv1 {
					fmt.Fprintf(&ours, "%d\t0x%02x\t%v\n", m.Frame, uint8(m.Type), m.TEID)
				}
			}
			require.NotEmpty(t, ours.String())
			require.Equal(t, testkit.Tshark(t, path, strings.Fields("-Y gtp.teid -T fields -E occurrence=f -e frame.number -e gtp.message -e gtp.teid")...), ours.String())
		})
	}
}

func TestDamageIsReportedAndTheRestIsRead(t *testing.T) {
	one := v4(tunnelled(1, user(84)))
	snapped := testkit.RawCapture(one[:60], one)
	snapped[24+12] = 120
	for want, capture := range map[string][]byte{
		"1 only 60 bytes were captured":                   snapped,
		"3 the file ends in the middle of this record":    testkit.RawCapture(one, one, one)[:24+3*(16+120)-1],
		"2 gtp: G-PDU: body at offset 8: need 84 bytes":   testkit.RawCapture(one, v4(tunnelled(1, user(84))[:30])),
		"2 the IP header is cut short":                    testkit.RawCapture(one, one[:10], one),
		"1 the other fragments of this IP packet are not": testkit.RawCapture(testkit.Fragment(one, 0, 8), one, one),
		"2 a record of 2097168 bytes":                     testkit.RawCapture(one, make([]byte, 2<<20), one),
		"3 the record declares 4294967311 bytes":          append(testkit.RawCapture(one, one), testkit.Hex("0000000000000000 ffffffff ffffffff")...),
	} {
		messages, warnings := read(t, capture)
		require.Len(t, messages, 2, want)
		require.Len(t, warnings, 1, want)
		require.Contains(t, warnings[0], want)
	}
	for _, text := range []string{"", "short", strings.Repeat("no capture ", 9), "\x1f\x8bnot gzip either"} {
		require.ErrorIs(t, new(Decoder).Read(t.Context(), strings.NewReader(text)), pcap.ErrNoCapture)
	}
}

func TestGSUPSplitJoinedRepeatedAndReordered(t *testing.T) {
	request := testkit.Hex("000c ee 05 08 0108 00010100000000f1")
	stream := slices.Concat(request, request, request)
	segment := func(from, to int) []byte {
		header := testkit.Hex(fmt.Sprintf("9c40 107e %08x 00000000 5018 ffff 0000 0000", 1000+from))
		return inet.Append(nil, netip.MustParseAddr("192.0.2.1"), netip.MustParseAddr("192.0.2.2"), inet.TCP, header, stream[from:to])
	}
	messages, warnings := read(t, testkit.RawCapture(segment(0, 2), segment(2, 20), segment(0, 10), segment(25, 45), segment(20, 25)))
	require.Empty(t, warnings)
	var got []string
	for _, m := range messages {
		got = append(got, fmt.Sprint(m.Frame, " ", m.Name, " ", m.IMSI))
	}
	require.Equal(t, []string{"2 SendAuthInfo Request 001010000000001", "5 SendAuthInfo Request 001010000000001", "5 SendAuthInfo Request 001010000000001"}, got)
}

// repeated returns a capture with the records of another, many times over.
func repeated(capture []byte, times int) io.Reader {
	parts := []io.Reader{bytes.NewReader(capture[:24])}
	for range times {
		parts = append(parts, bytes.NewReader(capture[24:]))
	}
	return io.MultiReader(parts...)
}

func TestMemoryDoesNotGrowWithTheFile(t *testing.T) {
	capture := testkit.Contents(t, testkit.Data("golden/demo.pcap"))
	heapAfter := func(times int) uint64 {
		var s Summary
		d := &Decoder{Emit: s.Add, Warn: func(int, error) {}}
		require.NoError(t, d.Read(t.Context(), repeated(capture, times)))
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		runtime.KeepAlive(d)
		return stats.HeapAlloc
	}
	small := heapAfter(20)
	require.Less(t, heapAfter(200), small+256<<10)
}

func FuzzCapture(f *testing.F) {
	for _, form := range forms() {
		f.Add(form[0])
	}
	f.Add(testkit.Contents(f, testkit.Data("captures/osmocom-attach.pcap")))
	f.Add(testkit.Contents(f, testkit.Data("golden/roaming.pcap")))
	f.Add(osmoPCU(f))
	f.Fuzz(func(t *testing.T, capture []byte) {
		var s Summary
		var all []Message
		d := &Decoder{Keep: true, Blocks: true, Warn: func(int, error) {}, Emit: func(m *Message) {
			s.Add(m)
			all = append(all, *m)
			require.True(t, json.Valid(m.AppendJSON(nil)))
		}}
		if d.Read(t.Context(), bytes.NewReader(capture)) == nil {
			require.NoError(t, errors.Join(d.Ladder(all).WriteText(io.Discard), d.Ladder(all).WriteSVG(io.Discard), s.Print(io.Discard)))
		}
	})
}

// mirrored returns a packet inside each of the tunnels that a mirror port may use.
func mirrored(packet []byte) map[string][]byte {
	const ethernet = "00005e005301 00005e005302 0800"
	inside := func(protocol byte, header string) []byte {
		return inet.Append(nil, netip.MustParseAddr("198.51.100.1"), netip.MustParseAddr("198.51.100.2"), protocol, testkit.Hex(header), packet)
	}
	return map[string][]byte{
		"GRE":                   inside(47, "0000 0800"),
		"GRE with a key":        inside(47, "3000 0800 00000001 00000002"),
		"GRE with Ethernet":     inside(47, "0000 6558"+ethernet),
		"ERSPAN I":              inside(47, "0000 88be"+ethernet),
		"ERSPAN II":             inside(47, "1000 88be 00000001 1000 0001 00000000"+ethernet),
		"ERSPAN III":            inside(47, "1000 22eb 00000001 2000 0001 00000000 0000 0000"+ethernet),
		"ERSPAN III, with more": inside(47, "1000 22eb 00000001 2000 0001 00000000 0000 0001 0c00000000000000"+ethernet),
		"IP in IP":              inside(4, ""),
		"VXLAN":                 udp("198.51.100.1:50000", "198.51.100.2:4789", append(testkit.Hex("08000000 00000100"+ethernet), packet...)),
	}
}

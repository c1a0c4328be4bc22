package extract

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"math"
	"math/rand/v2"
	"net/netip"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/gtp"
	"github.com/plmn/plmn/internal/peer"
	"github.com/plmn/plmn/internal/testkit"
	"github.com/plmn/plmn/internal/testkit/simulate"
	"github.com/plmn/plmn/internal/tool/anonymise"
	"github.com/plmn/plmn/internal/tool/replay"
	"github.com/plmn/plmn/internal/tool/trace"
	"github.com/plmn/plmn/internal/wire/ie"
	"github.com/plmn/plmn/internal/wire/inet"
	"github.com/plmn/plmn/pcap"
)

// operator returns the capture of a network whose every name is random, and the texts that it has in the clear.
func operator(t *testing.T, seed uint64) (capture []byte, texts []string) {
	t.Helper()
	r := rand.New(rand.NewPCG(seed, 0))
	digits := func(n int) string { return fmt.Sprintf("%0*d", n, r.Uint64N(uint64(math.Pow10(n)))) }
	network := "2" + digits(4)
	imsi, other, msisdn := network+digits(10), network+digits(9), "49"+digits(10)
	apn, user, password := "corp"+digits(6), "name"+digits(6), "word"+digits(6)
	return simulate.Capture(t, fmt.Sprintf(`
network:
  plmn: %[1]s-%[2]s
  ciphering: [%[9]s]
  gb: %[10]s
  ready_timer: 2s
  apns: [{name: %[6]s, pool: 172.%[11]d.0.0/16, pool6: "2001:db8:%[11]d::/48", dns: [198.51.100.%[11]d]}]
  subscribers: [{imsi: "%[3]s", msisdn: "%[5]s", apns: [%[6]s]}, {imsi: "%[4]s", sim: true}]
items: {1: %[8]s}
terminals:
  - {name: a, imsi: "%[3]s", contexts: [{apn: %[6]s, type: ipv4v6, user: %[7]s, password: %[8]s}]}
  - {name: b, imsi: "%[4]s", contexts: [{apn: %[6]s, user: %[7]s, password: %[8]s, chap: true}]}
steps: [all attach, all get 1, db put 1 %[7]s, {do: b ping a, after: 3s}, a move 3, bss1 inquire 3, a ping b, a detach, a attach]`,
		network[:3], network[3:], imsi, other, msisdn, apn, user, password,
		[]string{"gea0", "gea3"}[seed%2], []string{"static", "ip-sns"}[seed/2%2], 16+r.IntN(16))), []string{imsi, other, msisdn, apn, user, password}
}

// stranger returns a capture on Ethernet in which an IMSI hides where no standard has it.
func stranger() (capture []byte, texts []string) {
	const digits, sgsn, ggsn, own, far = "262420123456789", "192.0.2.1", "192.0.2.2", "100.64.3.4", "203.0.113.9"
	imsi, _ := gsm.ParseIMSI(digits)
	create := peer.Replace(peer.NewCreate(netip.MustParseAddr(sgsn), imsi, "web.example", 1),
		gtp.Tag(237).Of([]byte(digits)), gtp.Tag(255).Of(imsi.Append([]byte{0x7e, 0xd9})))
	query := testkit.Hex("1234 0100 0001 0000 0000 0000 03776562 076578616d706c65 00 0001 0001")
	request := simulate.TCP(own+":40000", far+":80", []byte("GET /"+digits+" HTTP/1.1\r\n\r\n"))
	long := inet.Echo{Src: netip.MustParseAddr("2001:db8:5:5::7"), Dst: netip.MustParseAddr("2001:db8:9::1"), Data: bytes.Repeat([]byte(digits), 100)}
	unreachable := inet.Append(nil, netip.MustParseAddr(far), netip.MustParseAddr(own), inet.ICMP, testkit.Hex("0303 0000 00000000"), request)
	packets := append(simulate.LTESession(), simulate.Signal(sgsn, ggsn, create.Append(nil)), simulate.UDP(sgsn+":514", far+":514", []byte(digits)))
	for _, inner := range [][]byte{
		inet.Append(nil, netip.MustParseAddr(own), netip.MustParseAddr(far), 4, simulate.UDP(own+":9", far+":9", nil), nil), // IP in IP
		simulate.UDP(own+":50000", far+":47808", testkit.Hex("810b0008 0100 1008")),                                         // BACnet, on a high port
		request, unreachable, simulate.UDP(own+":5000", far+":53", query), simulate.Tunnelled(own, far, 7, simulate.UDP(own+":1", far+":2", nil)),
		testkit.Fragment(long.Append(nil), 0, 1000), testkit.Fragment(long.Append(nil), 1000, 1508),
	} {
		packets = append(packets, simulate.Tunnelled(sgsn, ggsn, 0x22, inner))
	}
	for i, p := range packets {
		packets[i] = append(testkit.Hex("00005e005301 00005e005302 0800"), p...)
	}
	return testkit.Capture(binary.LittleEndian, 1, packets...), []string{digits, "example"}
}

// secrets are tshark's names for the fields that must not be found again.
var secrets = strings.Fields(`e212.imsi e164.msisdn gsm_a.imei gsm_a.imeisv gtp.ext_imeisv gtpv2.mei
	gsm_a.rr.tlli gtp.tlli 3gpp.tmsi gtp.ptmsi gtp.apn gtpv2.apn gsm_a.gm.sm.apn pap.peer_id pap.password chap.name chap.value
	gsup.rand gsup.kc gsup.ck gsup.ik gsup.autn gsup.res gsup.sres gtp.ciphering_key_kc gtp.ciphering_key_ck gtp.integrity_key_ik
	ip.addr ipv6.addr eth.addr gtp.gsn_ipv4 gtp.user_ipv4 gtp.user_ipv6 gsm_a.gm.sm.ip4_address icmpv6.opt.prefix
	ipcp.opt.pri_dns_address gtpv2.f_teid_ipv4 gtpv2.pdn_addr_and_prefix.ipv4`)

// encodings returns the ways in which a value that tshark has printed may stand in a packet.
func encodings(value string) (forms [][]byte) {
	addr, notAddress := netip.ParseAddr(value)
	number, notNumber := strconv.ParseUint(value, 0, 32)
	raw, notHex := hex.DecodeString(strings.ReplaceAll(value, ":", ""))
	switch {
	case strings.Trim(value, "0:") == "":
		return nil
	case notAddress == nil && (addr.IsUnspecified() || addr.IsLinkLocalMulticast() || value == "255.255.255.255"):
		return nil
	case notAddress == nil && addr.Is6() && addr.IsGlobalUnicast():
		return [][]byte{addr.AsSlice()[:8]}
	case notAddress == nil:
		return [][]byte{addr.AsSlice(), []byte(value)}
	case strings.Trim(value, "0123456789") == "" && len(value) > 10: // as text, and packed from either half of a byte
		even, odd := value[:len(value)/2*2], value[1:][:(len(value)-1)/2*2]
		return [][]byte{[]byte(value), gsm.AppendDigits(nil, even), gsm.AppendDigits(nil, odd)}
	case notNumber == nil && number == math.MaxUint32:
		return nil
	case notNumber == nil: // as a P-TMSI, and as its local and foreign TLLIs
		for _, n := range []uint64{number, number | 1<<30, number &^ (1 << 30)} {
			forms = append(forms, binary.BigEndian.AppendUint32(nil, uint32(n)))
		}
		return forms
	case notHex == nil:
		return [][]byte{raw}
	}
	label, _, _ := strings.Cut(value, ".mnc")
	return [][]byte{[]byte(label), gsm.APN(label).Append(nil)}
}

// places returns each routeing area of a capture's cells, as it is encoded.
func places(t *testing.T, capture []byte) (forms [][]byte) {
	t.Helper()
	d := &trace.Decoder{Name: true, Warn: func(int, error) {}, Emit: func(m *trace.Message) {
		for _, f := range m.Named.Fields() {
			if form := f.Path.Def().Form; form == ie.RAI || form == ie.Cell {
				forms = append(forms, slices.Clone(f.Value[:5]))
			}
		}
	}}
	require.NoError(t, d.Read(t.Context(), bytes.NewReader(capture)))
	return forms
}

// carried returns a capture's packets without the times and checksums of the outer headers, in which any four bytes may turn up.
func carried(t *testing.T, capture []byte) (all []byte) {
	t.Helper()
	r, err := pcap.NewReader(bytes.NewReader(capture))
	require.NoError(t, err)
	for p, ok := r.Next(); ok; p, ok = r.Next() {
		all = append(append(append(all, p.Src.Addr().AsSlice()...), p.Dst.Addr().AsSlice()...), p.Data...)
	}
	return all
}

var decodeAs = []string{"-d", "udp.port==23000,gprs-ns", "-o", "ip.check_checksum:TRUE", "-o", "udp.check_checksum:TRUE", "-o", "tcp.check_checksum:TRUE"}

// shown returns what tshark has of some fields in each frame that passes a filter.
func shown(t *testing.T, capture []byte, filter string, fields ...string) string {
	t.Helper()
	args := append(slices.Clone(decodeAs), "-Y", filter, "-T", "fields")
	for _, f := range fields {
		args = append(args, "-e", f)
	}
	return testkit.Tshark(t, testkit.File(t, "shown.pcap", capture), args...)
}

func values(text string) []string {
	list := strings.FieldsFunc(text, func(r rune) bool { return r == '\t' || r == '\n' || r == ',' })
	slices.Sort(list)
	return slices.Compact(list)
}

func requireAnonymous(t *testing.T, capture []byte, texts []string, isCiphered bool) []byte {
	t.Helper()
	safe := extracted(t, Capture, capture, Options{Anonymiser: anonymise.New(t.Name())})
	found := append(values(shown(t, capture, "frame", secrets...)), texts...)
	require.Greater(t, len(found), 5)
	inPackets := carried(t, safe)
	for _, value := range found {
		for _, form := range encodings(value) {
			require.False(t, len(form) >= 4 && bytes.Contains(inPackets, form), "%s is left, as %x", value, form)
			require.False(t, len(form) > 4 && bytes.Contains(safe, form), "%s is left, as %x", value, form)
		}
	}
	for _, area := range places(t, capture) {
		require.False(t, bytes.Contains(safe, area), "the area %x is left", area)
	}

	const ours = "gtp || gtpv2 || gprs-ns || gsup || gsmtap"
	types := strings.Fields("gtp.message gtpv2.message_type nsip.pdu_type bssgp.pdu_type gsup.msg_type gsm_a.dtap.msg_gmm_type gsm_a.dtap.msg_sm_type")
	if isCiphered { // tshark could not read those of the original
		types = types[:len(types)-2]
	}
	outermost := regexp.MustCompile(`0xff,0xff`) // a tunnel within a tunnel is a user's payload
	require.Equal(t, outermost.ReplaceAllString(shown(t, capture, ours, types...), "0xff"), shown(t, safe, ours, types...))
	const warned = "_ws.malformed || _ws.expert.severity >= warning"
	require.Subset(t, values(shown(t, capture, warned, "_ws.expert.message")), values(shown(t, safe, warned, "_ws.expert.message")),
		shown(t, safe, warned, "frame.number", "_ws.col.Protocol", "_ws.col.Info"))
	return safe
}

func requireReplays(t *testing.T, capture []byte) *replay.Result {
	t.Helper()
	r, err := replay.Read(t.Context(), bytes.NewReader(capture), replay.Options{Warn: func(frame int, err error) { t.Errorf("frame %d: %v", frame, err) }})
	require.NoError(t, err)
	result, err := r.Play(t.Context())
	require.NoError(t, err)
	require.Empty(t, result.Differences)
	return result
}

// owners returns the subscriber of each message, numbered in the order of appearance.
func owners(t *testing.T, capture []byte) (list []int) {
	t.Helper()
	var seen []gsm.IMSI
	d := &trace.Decoder{Emit: func(m *trace.Message) {
		if m.IMSI.IsValid() && !slices.Contains(seen, m.IMSI) {
			seen = append(seen, m.IMSI)
		}
		if m.Link != trace.Database {
			list = append(list, slices.Index(seen, m.IMSI))
		}
	}}
	require.NoError(t, d.Read(t.Context(), bytes.NewReader(capture)))
	return list
}

func TestNoIdentityIsLeftAndTheRestStillWorks(t *testing.T) {
	testkit.Need(t, "tshark")
	check := func(t *testing.T, capture []byte, texts []string, isCiphered bool) {
		t.Helper()
		safe := requireAnonymous(t, capture, texts, isCiphered)
		require.Equal(t, owners(t, capture), owners(t, safe))
		require.Equal(t, requireReplays(t, capture).String(), requireReplays(t, safe).String())
	}
	for seed := range uint64(4) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			t.Parallel()
			capture, texts := operator(t, seed)
			check(t, capture, texts, seed%2 == 1)
		})
	}
	testkit.Each(t, "*/*.pcap", func(t *testing.T, path string) { check(t, testkit.Contents(t, path), nil, false) })
	capture, texts := stranger()
	requireAnonymous(t, capture, texts, false)
}

func TestOnlyAKeyRepeatsAMapping(t *testing.T) {
	capture := testkit.Contents(t, testkit.Data("golden/roaming.pcap"))
	with := func(key string) []byte {
		return extracted(t, Capture, capture, Options{Anonymiser: anonymise.New(key)})
	}
	first := with("one")
	require.Equal(t, first, with("one"))
	require.NotEqual(t, first, with("two"))
	random := with("")
	require.NotEqual(t, random, with(""))
}

// Wireshark does not join blocks, so it cannot say which secrets they hold. None of them may be left.
func TestRadioBlocksGiveWayToTheirFrames(t *testing.T) {
	testkit.Need(t, "tshark")
	capture := testkit.Contents(t, testkit.Data("captures/um/osmo-pcu.pcap"))
	safe := testkit.File(t, "safe.pcap", extracted(t, Capture, capture, Options{Anonymiser: anonymise.New(t.Name())}))
	require.Empty(t, testkit.Tshark(t, safe, "-Y", "gsmtap.type != 8"))
	require.Regexp(t, `^999\d{12}\n$`, testkit.Tshark(t, safe, "-Y", "e212.imsi", "-T", "fields", "-e", "e212.imsi"))
}

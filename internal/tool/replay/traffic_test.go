package replay

import (
	"bytes"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/internal/driver"
	"github.com/plmn/plmn/internal/testkit"
	"github.com/plmn/plmn/internal/testkit/simulate"
	"github.com/plmn/plmn/internal/tool/recording"
	"github.com/plmn/plmn/node"
	"github.com/plmn/plmn/pcap"
)

// userTraffic is G-PDUs and nothing else, of three contexts at two GGSNs. Two have the same address. The first packet goes down.
func userTraffic() (packets [][]byte) {
	const sgsn, ggsn, other = "192.0.2.1", "192.0.2.2", "192.0.2.3"
	long := simulate.UDP("10.1.1.1:5000", "203.0.113.9:5001", make([]byte, 1800))
	long6 := simulate.UDP("[2001:db8:9::1]:443", "[2001:db8:5:5::7]:50000", make([]byte, 1800))
	return [][]byte{
		simulate.Tunnelled(ggsn, sgsn, 11, simulate.TCP("203.0.113.9:80", "10.1.1.1:40000", []byte("HTTP/1.1 200 OK\r\n\r\n"))),
		simulate.Tunnelled(sgsn, ggsn, 21, simulate.TCP("10.1.1.1:40000", "203.0.113.9:80", nil)),
		simulate.Tunnelled(sgsn, ggsn, 21, testkit.Fragment(long, 0, 1000)),
		simulate.Tunnelled(sgsn, ggsn, 21, testkit.Fragment(long, 1000, 1808)),
		simulate.Tunnelled(sgsn, ggsn, 21, simulate.Tunnelled("10.1.1.1", "203.0.113.9", 7, long[:100])),
		simulate.Tunnelled(sgsn, ggsn, 22, simulate.UDP("[2001:db8:5:5::7]:50000", "[2001:db8:9::1]:443", []byte("six"))),
		simulate.Tunnelled(ggsn, sgsn, 12, testkit.Fragment(long6, 0, 1000)),
		simulate.Tunnelled(ggsn, sgsn, 12, testkit.Fragment(long6, 1000, 1808)),
		simulate.Tunnelled(sgsn, other, 21, simulate.UDP("10.1.1.1:5000", "203.0.113.9:5001", []byte("elsewhere"))),
	}
}

func TestUserTrafficAloneIsPlayedAtBothEnds(t *testing.T) {
	testkit.Need(t, "tshark")
	for _, side := range []string{"", GGSN} {
		var own bytes.Buffer
		w := pcap.NewWriter(&own)
		result := agree(t, testkit.RawCapture(userTraffic()...), Options{Side: side, Options: driver.Options{Tap: w}})
		require.Equal(t, []int{3, 9, 9, 0}, []int{result.Contexts, result.Sent, result.Compared, result.PassedOver})
		require.NoError(t, w.Flush())
		path := testkit.File(t, "own.pcap", own.Bytes())
		require.Empty(t, testkit.Tshark(t, path, "-o", "tcp.check_checksum:TRUE", "-o", "udp.check_checksum:TRUE",
			"-Y", "tcp.checksum.status == 0 || udp.checksum.status == 0 || ip.addr == 203.0.113.9 && !(gtp.teid == 7)"))
		if side == "" {
			require.NotEmpty(t, testkit.Tshark(t, path, "-Y", "gtp.message == 255 && ip.dst == 127.0.4.2"), "the second GGSN")
		}
	}
}

func TestAPacketMustComeOutWholeOnceAndInItsTunnel(t *testing.T) {
	packet := simulate.UDP("198.51.100.1:1", "10.45.0.2:2", []byte("sent"))
	changed := simulate.UDP("198.51.100.1:1", "10.45.0.2:2", []byte("SENT"))
	own, another := new(bearer), new(bearer)
	for want, arrivals := range map[string]func(*player){
		"":                  func(p *player) { p.arrive(own, false, packet) },
		"32 bytes with CRC": func(p *player) { p.arrive(own, false, changed) },
		"in another":        func(p *player) { p.arrive(another, false, packet) },
		"a further one": func(p *player) {
			p.arrive(own, false, packet)
			p.arrive(own, false, packet)
		},
	} {
		p := &player{Replay: new(Replay), env: new(node.Env)}
		p.flight = &flight{Message: new(recording.Message), bearer: own, packet: packet}
		arrivals(p)
		if want == "" {
			require.Empty(t, p.result.Differences)
			continue
		}
		require.Len(t, p.result.Differences, 1)
		require.Contains(t, p.result.Differences[0].Live, want)
	}
}

func TestGTPv2IsCountedAsPassedOver(t *testing.T) {
	result := agree(t, testkit.RawCapture(append(userTraffic(), simulate.LTESession()...)...), Options{})
	require.Positive(t, result.Reasons["GTPv2-C is not played"])
}

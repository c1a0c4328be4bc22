package trace

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/internal/testkit"
)

func TestASubscriberIsFollowedThroughEveryInterface(t *testing.T) {
	messages, warnings := read(t, testkit.Contents(t, testkit.Data("golden/roaming.pcap")))
	require.Empty(t, warnings)
	for _, m := range messages {
		nobodys := m.Protocol == "NS" || m.Protocol == "IPA" || m.Protocol == "RR" || m.Link == Database || strings.HasPrefix(m.Name, "BVC-")
		require.Equal(t, nobodys, !m.IMSI.IsValid(), "frame %d: %s", m.Frame, m.Name)
	}
}

func TestAnAttachByPTMSIGetsItsIMSIFromLaterFrames(t *testing.T) {
	capture := testkit.Contents(t, testkit.Data("golden/demo.pcap"))
	messages, _ := read(t, capture)
	var attach Message
	for _, m := range messages {
		if m.Name == "Attach Request" && m.Link == Um {
			attach = m
		}
	}
	require.Contains(t, attach.Detail, "Identity 0x")
	rest := capture[24:]
	for range attach.Frame - 1 { // so that the P-TMSI has not been seen
		rest = rest[16+int(rest[8])+int(rest[9])<<8:]
	}
	messages, _ = read(t, append(capture[:24:24], rest...))
	require.Equal(t, "Attach Request", messages[0].Name)
	require.Equal(t, "001010000000003", messages[0].IMSI.String())
}

func TestTheSummaryCountsRetransmissionsAndSilence(t *testing.T) {
	echo := func(sequence string) []byte { return v4(testkit.Hex("32 01 0004 00000000" + sequence + "0000")) }
	reply := udp("192.0.2.2:2152", "192.0.2.1:2152", testkit.Hex("32 02 0006 00000000 0001 0000 0e00"))
	messages, _ := read(t, testkit.RawCapture(echo("0001"), echo("0001"), reply, echo("0002")))
	var s Summary
	for i := range messages {
		s.Add(&messages[i])
	}
	var out strings.Builder
	require.NoError(t, s.Print(&out))
	require.Regexp(t, `Gn +Echo +answered +1 `, out.String())
	require.Contains(t, out.String(), "4 messages, 1 retransmissions, 1 unanswered requests\n  frame 4: Echo Request")
}

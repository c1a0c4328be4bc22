package mt

import (
	"net/netip"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/driver"
	"github.com/plmn/plmn/internal/driver/virtual"
	"github.com/plmn/plmn/internal/testkit"
	"github.com/plmn/plmn/internal/wire/gea"
	"github.com/plmn/plmn/internal/wire/llc"
	"github.com/plmn/plmn/internal/wire/milenage"
	"github.com/plmn/plmn/internal/wire/nas"
	"github.com/plmn/plmn/internal/wire/um"
	"github.com/plmn/plmn/node"
)

// A network is a scripted cell and SGSN. Its terminal has attached, and has asked for a context.
type network struct {
	*testing.T
	cell     *testkit.Socket
	terminal string
	tlli     gsm.TLLI
	link     llc.Link
}

func newNetwork(t *testing.T) *network {
	t.Helper()
	d := virtual.New(driver.Options{})
	n := &network{T: t, cell: testkit.NewSocket(t, d, "127.0.2.1:4729"), link: llc.Link{SGSN: true}}
	imsi, _ := gsm.ParseIMSI("001010000000001")
	terminal := New(Config{
		IMSI: imsi, K: milenage.TestK, OPc: milenage.TestOPc, Contexts: []Context{{APN: "internet"}},
		Addr: netip.MustParseAddr("127.0.16.1"), Cell: n.cell.Addr.Addr(),
	})
	p, err := d.Start("mt", terminal)
	require.NoError(t, err)
	p.Do(func(*node.Env) { terminal.Attach(func(error) {}) })
	testkit.Pass(t, d, campRetry/2)
	n.terminal = n.cell.Heard()[0].From.String()
	cell := gsm.DecodeCell(testkit.Hex("00f110 0001 01 0001"))
	n.cell.Send(n.terminal, (&um.Burst{Kind: um.SystemInfo, Cell: cell}).Append(nil))
	require.Len(t, n.heard(), 1)
	require.Len(t, n.say("08 02 01 49 44 00f110000101 18 05 f4c0000001"), 2)
	return n
}

// heard returns the terminal's GMM and SM messages since it was last called.
func (n *network) heard() (messages [][]byte) {
	for _, p := range n.cell.Heard() {
		var u um.Burst
		var f llc.Frame
		require.NoError(n, u.Decode(p.Data))
		require.NoError(n, f.Decode(u.Frame))
		n.tlli = u.TLLI
		if r, _ := n.link.Receive(&f, u.Frame); r.News {
			messages = append(messages, f.Info)
		}
	}
	return messages
}

func (n *network) sendFrame(frame []byte) [][]byte {
	n.cell.Send(n.terminal, (&um.Burst{TLLI: n.tlli, Frame: frame}).Append(nil))
	return n.heard()
}

func (n *network) say(message string) [][]byte {
	return n.sendFrame(n.link.AppendUI(nil, llc.GMM, testkit.Hex(message)))
}

const identityRequest = "08 15 01"

func TestATerminalDiscardsANumberThatItHasHadUntilAReset(t *testing.T) {
	n := newNetwork(t)
	n.link.Reset(0)
	require.Empty(t, n.say(identityRequest))
	n.link.Reset(0)
	n.sendFrame(n.link.ResetCommand())
	require.Len(t, n.say(identityRequest), 1)
}

func TestATerminalAnswersWhatItCannotTake(t *testing.T) {
	for message, answer := range map[string]string{
		"08 3f": "08 20 61", // no such message
		"08 01 02e5e0 71 0000 08 0910100000000010 00f110000101 03 135343": "08 20 61", // nor in this direction
		"08 15":                 "08 20 60", // its element is missing
		"08 15 01 05 01 00":     "08 20 60", // an unknown element must be understood
		"08 04 11":              "08 20 62", // no attach is under way
		"ba 47":                 "3a 55 51", // no such transaction
		"8a 47":                 "0a 55 62",
		"8a 42 03 03 030000 04": "0a 46 25", // reserved values
		"8a 42 03 03 22721f 04": "0a 46 25", // acknowledged LLC
		"8a 42 00 03 23721f 04": "0a 46 19", // no SAPI
	} {
		require.Equal(t, [][]byte{testkit.Hex(answer)}, newNetwork(t).say(message), message)
	}
	require.Empty(t, newNetwork(t).say("08 20 61"), "a status gets none")
}

func TestATerminalWithAKeyIgnoresWhatShouldBeCiphered(t *testing.T) {
	const rand, reject = "00000000000000000000000000000000", "8a 47"
	n := newNetwork(t)
	require.Len(t, n.say("08 12 03 00 21"+rand+"80"), 1)
	require.Empty(t, n.say(reject))
	require.Len(t, n.say(identityRequest), 1)
	v := milenage.New(milenage.TestK, milenage.TestOPc).Vector(milenage.Block{}, 0, 0)
	n.link.Cipher = gea.New(v.Kc[:])
	require.Len(t, n.say(reject), 1)
}

func TestAPageByIMSIMakesATerminalAttachAgain(t *testing.T) {
	n := newNetwork(t)
	imsi, _ := gsm.ParseIMSI("001010000000001")
	n.link = llc.Link{SGSN: true}
	n.cell.Send(n.terminal, (&um.Burst{Kind: um.Paging, Paged: imsi.Identity()}).Append(nil))
	require.Equal(t, nas.AttachRequest, nas.GMMTypeOf(n.heard()[0]))
	require.True(t, n.tlli.IsRandom())
}

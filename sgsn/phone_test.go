package sgsn_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/gtp"
	"github.com/plmn/plmn/internal/lab/config"
	"github.com/plmn/plmn/internal/testkit"
	"github.com/plmn/plmn/internal/wire/bssgp"
	"github.com/plmn/plmn/internal/wire/llc"
	"github.com/plmn/plmn/internal/wire/nas"
)

const attachRequest = "08 01 02e5e0 71 0000 08 0910100000000010 00f110000101 03 135343"

// enter puts the phone in a new cell, 902, of a routeing area.
func (b *bench) enter(rac int) {
	b.Helper()
	id := fmt.Sprintf("00f110 0001 %02x 0386", rac)
	b.exchange("00 00 0000 22 04 82 0386 07 81 08 08 88"+id, "00 00 0000 23 04 82 0386")
	b.cell = testkit.Hex(id)
}

// wait lets up to 25 s pass, with the NS-VC kept alive.
func (b *bench) wait(span time.Duration) {
	b.bss.Send(gb, testkit.Hex("0b"))
	testkit.Pass(b, b.driver, span)
}

func (b *bench) update() {
	ptmsi, _ := b.tlli.PTMSI()
	b.tlli = ptmsi.Foreign()
	b.send(nas.New(nas.UpdateRequest, nas.UpdateType.Uint(0), nas.OldRAI.Of(cell[:6]), nas.RadioAccess.Of(testkit.Hex("135344")),
		nas.Signature.Of(b.signature), nas.DRX.Uint(0x0a05)))
	b.tlli = ptmsi.Local()
}

func (b *bench) sendPacket() {
	b.sendFrame(b.link.AppendUI(nil, llc.Data, testkit.Hex("65 00 0000 abcd")))
}

func TestAnUpdateKeepsTheNumbersAndTakesTheNewCapabilities(t *testing.T) {
	b := newBench(t)
	b.connect()
	b.enter(9)
	b.update()
	heard := b.heard()
	require.Len(t, heard, 2)
	require.Equal(t, bssgp.FlushLL, heard[0].Type)
	require.EqualValues(t, 901, heard[0].Uint(bssgp.BVCI))
	var f llc.Frame
	require.NoError(t, f.Decode(heard[1].Get(bssgp.LLC)))
	require.Equal(t, nas.UpdateAccept, nas.GMMTypeOf(f.Info))
	require.EqualValues(t, 3, f.NU)
	require.Equal(t, testkit.Hex("135344"), heard[1].Get(bssgp.RadioAccess))

	b.wait(23 * time.Second)
	b.wait(23 * time.Second)
	b.downlink(1, 10)
	require.Equal(t, testkit.Hex("0a05"), b.heard()[0].Get(bssgp.DRX), "in the page")
}

func TestDataFromAnotherRouteingAreaMovesNothing(t *testing.T) {
	b := newBench(t)
	b.connect()
	b.enter(9)
	b.sendPacket()
	require.Empty(t, b.data.Heard())
	b.downlink(1, 10)
	require.Equal(t, testkit.Hex("0385"), b.bss.Heard()[0].Data[2:4], "the BVCI")
}

func TestAPhoneWithAHistoryGetsAResetUntilItAnswers(t *testing.T) {
	b := newBench(t)
	b.link.AppendUI(nil, llc.GMM, nil)
	b.sendFrame(b.link.AppendUI(nil, llc.GMM, testkit.Hex(attachRequest+"33 02 00"))) // the last element is cut
	b.expect(nas.AuthRequest)
	b.wait(5 * time.Second)
	b.expect(nas.AuthRequest)
	require.Equal(t, 2, b.resets)
	b.sendFrame((&llc.Frame{SAPI: llc.GMM, CR: true, Kind: llc.XID, Poll: true}).Append(nil))
	b.wait(5 * time.Second)
	b.expect(nas.AuthRequest)
	require.Equal(t, 2, b.resets)
}

func TestAPhoneWithoutAnAllowedCipherIsRejected(t *testing.T) {
	b := newBench(t, func(c *config.Network) { c.Ciphering = []gsm.Cipher{gsm.GEA4} })
	b.sendFrame(b.link.AppendUI(nil, llc.GMM, testkit.Hex(attachRequest)))
	b.expect(nas.AttachReject)

	b = newBench(t, func(c *config.Network) { c.Ciphering = []gsm.Cipher{gsm.GEA4, gsm.GEA3, gsm.GEA0} })
	b.sendFrame(b.link.AppendUI(nil, llc.GMM, testkit.Hex(attachRequest)))
	require.Equal(t, gsm.GEA3, b.expect(nas.AuthRequest).Algorithm())
}

func (b *bench) setDefaultRate(rate uint32) {
	b.sendGb(901, bssgp.New(bssgp.FlowControl, bssgp.Tag.Uint(1), bssgp.BVCBucket.Uint(999), bssgp.LeakRate.Uint(999),
		bssgp.DefaultMSBucket.Uint(999), bssgp.DefaultMSRate.Uint(rate)))
}

func TestFramesWaitAndAgeWhileTheDefaultRateIs0(t *testing.T) {
	b := newBench(t)
	b.connect()
	b.setDefaultRate(0)
	b.downlink(1, 10)
	b.wait(12 * time.Second)
	b.downlink(1, 20)
	b.wait(4 * time.Second)
	require.Len(t, b.heard(), 1, "only the acknowledgement")
	b.setDefaultRate(999)
	heard := b.heard()
	require.Len(t, heard, 2)
	require.Len(t, heard[1].Get(bssgp.LLC), 30)
	require.InDelta(t, 600, heard[1].Uint(bssgp.Lifetime), 5)
}

func TestATerminalsOwnLimitEndsWithItsCell(t *testing.T) {
	b := newBench(t)
	b.connect()
	b.sendGb(901, bssgp.New(bssgp.MSFlow, bssgp.TLLI.Uint(uint32(b.tlli)), bssgp.Tag.Uint(1), bssgp.MSBucket.Uint(1), bssgp.LeakRate.Uint(0)))
	b.downlink(2, 10)
	require.Len(t, b.heard(), 1)
	b.enter(1)
	b.sendFrame(b.link.AppendUI(nil, llc.GMM, nil))
	heard := b.heard()
	require.Len(t, heard, 3)
	require.Equal(t, testkit.Hex("0386"), heard[0].Nth(bssgp.BVCI, 1), "FLUSH-LL names the new cell")
}

func TestATerminalThatTheBSSHasLostIsPaged(t *testing.T) {
	b := newBench(t)
	b.connect()
	b.sendGb(901, bssgp.New(bssgp.RadioStatus, bssgp.TLLI.Uint(uint32(b.tlli)), bssgp.RadioCause.Uint(bssgp.ContactLost)))
	b.downlink(1, 10)
	require.Equal(t, bssgp.PagingPS, b.heard()[0].Type)
}

func TestAModificationTellsTheGGSNWhereTheTerminalIs(t *testing.T) {
	b := newBench(t)
	b.connect()
	b.send(nas.NewSM(nas.ModifyRequest, nas.TI{Value: 3}))
	require.EqualValues(t, nas.InvalidTI, b.expect(nas.SessionStatus).Uint(nas.SessionCause))

	b.send(nas.NewSM(nas.ModifyRequest, nas.TI{}, nas.QoS.Of(testkit.Hex("22721f"))))
	var update gtp.Message
	require.NoError(t, update.Decode(b.ggsn.Heard()[0].Data))
	require.Equal(t, testkit.Hex("02 23721f"), update.Get(gtp.TagQoS))
	require.Equal(t, slices.Concat([]byte{0}, cell[:5], cell[6:]), update.Get(gtp.TagUserLocation))
	require.EqualValues(t, 2, update.Uint(gtp.TagRATType))
	b.ggsn.Send(gnControl, update.Response(b.teid, gtp.RequestAccepted.IE(), gtp.TagQoS.Of(testkit.Hex("02 004000"))).Append(nil))
	require.Equal(t, testkit.Hex("23421f"), b.expect(nas.ModifyAccept).Get(nas.QoS), "what the GGSN has left out is filled in")
}

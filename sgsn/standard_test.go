package sgsn_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/gtp"
	"github.com/plmn/plmn/internal/disk/subscribers"
	"github.com/plmn/plmn/internal/lab/config"
	"github.com/plmn/plmn/internal/testkit"
	"github.com/plmn/plmn/internal/wire/llc"
	"github.com/plmn/plmn/internal/wire/milenage"
	"github.com/plmn/plmn/internal/wire/nas"
)

func TestACombinedUpdateIsToldThatThereIsNoMSC(t *testing.T) {
	b := newBench(t)
	b.connect()
	for kind, cause := range []nas.GMMCause{0, nas.MSCNotReachable, nas.MSCNotReachable, 0} {
		b.send(nas.New(nas.UpdateRequest, nas.UpdateType.Uint(uint32(kind)), nas.OldRAI.Of(cell[:6]),
			nas.RadioAccess.Of(testkit.Hex("135344")), nas.Signature.Of(b.signature)))
		require.EqualValues(t, cause, b.expect(nas.UpdateAccept).Uint(nas.Cause))
	}
}

func TestDroppedFramesLeaveNoGapInTheNumbers(t *testing.T) {
	b := newBench(t)
	b.connect()
	b.exchange("00 00 0000 20 04 82 0385 07 81 08", "00 00 0000 21 04 82 0385") // BVC-BLOCK
	b.downlink(20, 10)
	b.exchange("00 00 0000 24 04 82 0385", "00 00 0000 25 04 82 0385")
	b.downlink(1, 10)
	require.Zero(t, b.frame().NU)
}

func TestASynchFailureForEachCopyOfAChallengeCountsOnce(t *testing.T) {
	b := newBench(t)
	b.sendFrame(b.link.AppendUI(nil, llc.GMM, testkit.Hex(attachRequest)))
	challenge := b.expect(nas.AuthRequest)
	b.wait(6 * time.Second)
	b.expect(nas.AuthRequest)
	card := milenage.NewUSIM(milenage.TestK, milenage.TestOPc, 1<<30)
	auts, err := card.Answer(milenage.Block(challenge.Get(nas.RAND)), milenage.Block(challenge.Get(nas.AUTN)))
	require.Error(t, err)
	failure := nas.New(nas.AuthFailure, nas.SynchFailure.IE(), nas.AUTS.Of(auts))
	b.send(failure)
	b.expect(nas.AuthRequest)
	b.send(failure)
	require.Empty(t, b.heard())
}

func TestWhatAnotherSGSNIsTold(t *testing.T) {
	b := newBench(t)
	b.connect()
	ask := func(signature []byte) *gtp.Message {
		m := gtp.New(gtp.SGSNContextRequest, 0, gtp.TagRAI.Of(cell[:6]), gtp.TagTLLI.Uint(uint32(b.tlli)),
			gtp.TagPTMSISignature.Of(signature), gtp.TagTEIDControl.Uint(5), gtp.GSN(b.ggsn.Addr.Addr()))
		require.NoError(t, m.Decode(b.ggsn.Ask(gnControl, m.Append(nil))))
		return m
	}
	mismatch := ask([]byte{0, 0, 1})
	require.Equal(t, gtp.SignatureMismatch, mismatch.Cause())
	require.Equal(t, "001010000000001", mismatch.IMSI().String())
	require.False(t, mismatch.Has(gtp.TagMMContext))

	context, err := gtp.DecodePDPContext(ask(b.signature).Get(gtp.TagPDPContext))
	require.NoError(t, err)
	require.EqualValues(t, "internet.mnc001.mcc001.gprs", context.APN)
}

func TestAGGSNsWishForReactivationReachesTheTerminal(t *testing.T) {
	b := newBench(t)
	b.connect()
	m := gtp.New(gtp.DeletePDPContextRequest, b.teid, gtp.ReactivationRequested.IE(), gtp.TagNSAPI.Uint(5))
	b.ggsn.Send(gnControl, m.Append(nil))
	require.EqualValues(t, nas.ReactivationRequested, b.expect(nas.DeactivateRequest).Uint(nas.SessionCause))
}

func TestASubscriberWithoutANumberGetsTheDummy(t *testing.T) {
	b := newBench(t, func(c *config.Network) {
		imsi, _ := gsm.ParseIMSI("001010000000001")
		c.Subscribers = make([]subscribers.Spec, 1)
		c.Subscribers[0].Defaults()
		c.Subscribers[0].IMSI = imsi
	})
	create, _ := b.connect()
	require.Equal(t, testkit.Hex("91 00000000000000 f0"), create.Get(gtp.TagMSISDN))
}

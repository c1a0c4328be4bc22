package sgsn_test

import (
	"bytes"
	"encoding/binary"
	"net/netip"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/gtp"
	"github.com/plmn/plmn/internal/driver"
	"github.com/plmn/plmn/internal/driver/virtual"
	"github.com/plmn/plmn/internal/lab/config"
	"github.com/plmn/plmn/internal/lab/network"
	"github.com/plmn/plmn/internal/peer"
	"github.com/plmn/plmn/internal/testkit"
	"github.com/plmn/plmn/internal/wire/bssgp"
	"github.com/plmn/plmn/internal/wire/ie"
	"github.com/plmn/plmn/internal/wire/llc"
	"github.com/plmn/plmn/internal/wire/milenage"
	"github.com/plmn/plmn/internal/wire/nas"
	"github.com/plmn/plmn/internal/wire/ns"
)

const gb, gnControl, gnUser = "127.0.1.1:2157", "127.0.1.1:2123", "127.0.1.1:2152"

var cell = testkit.Hex("00f110 0001 01 0385")

// A bench is an SGSN and its HLR, between a scripted BSS and a scripted GGSN whose user plane has another address.
type bench struct {
	*testing.T
	driver          *virtual.Driver
	bss, ggsn, data *testkit.Socket
	link            llc.Link
	tlli            gsm.TLLI
	teid            gtp.TEID
	cell            []byte // where the phone is; its identity is its BVCI
	signature       []byte
	resets          int // of LLC, before the frames that were expected
}

func newBench(t *testing.T, changes ...func(*config.Network)) *bench {
	t.Helper()
	d, c := virtual.New(driver.Options{}), config.Default()
	for _, change := range changes {
		change(&c)
	}
	require.NoError(t, c.Check())
	n, err := network.New(network.Options{Config: &c, Driver: d, Subscribers: 1})
	require.NoError(t, err)
	require.NoError(t, n.Start("hlr", "sgsn1"))
	t.Cleanup(func() { require.NoError(t, n.Close()) })
	b := &bench{
		T: t, driver: d, tlli: gsm.RandomTLLI(1), cell: cell,
		bss: testkit.NewSocket(t, d, "127.0.9.1:23000"), ggsn: testkit.NewSocket(t, d, "127.0.0.2:2123"), data: testkit.NewSocket(t, d, "127.0.7.7:2152"),
	}
	b.bss.Send(gb, testkit.Hex("02 00 81 01 01 82 0384 04 82 0384"))
	b.exchange("06", "07")
	b.exchange("00 00 0000 22 04 82 0385 07 81 08 08 88 00f110000101 0385", "00 00 0000 23 04 82 0385")
	return b
}

func (b *bench) exchange(question, answer string) {
	b.Helper()
	require.Equal(b, testkit.Hex(answer), b.bss.Ask(gb, testkit.Hex(question)))
}

func (b *bench) sendGb(bvci uint16, p *bssgp.PDU) {
	b.bss.Heard()
	b.bss.Send(gb, (&ns.PDU{Type: ns.Unitdata, BVCI: bvci, SDU: p.Append(nil)}).Append(nil))
}

func (b *bench) heard() (list []*bssgp.PDU) {
	for _, packet := range b.bss.Heard() {
		if p := new(bssgp.PDU); packet.Data[0] == byte(ns.Unitdata) && p.Decode(packet.Data[4:]) == nil {
			list = append(list, p)
		}
	}
	return list
}

func (b *bench) sendFrame(frame []byte) {
	b.sendGb(binary.BigEndian.Uint16(b.cell[6:]), peer.Uplink(b.tlli, b.cell, frame))
}

func (b *bench) send(m *nas.Message) {
	b.sendFrame(b.link.AppendUI(nil, llc.GMM, m.Append(nil, nas.Uplink)))
}

func (b *bench) frame() (f llc.Frame) {
	b.Helper()
	heard := b.heard()
	if len(heard) == 2 && bytes.Equal(heard[0].Get(bssgp.LLC), new(llc.Link).ResetCommand()) {
		b.resets++
		heard = heard[1:]
	}
	require.Len(b, heard, 1)
	require.NoError(b, f.Decode(heard[0].Get(bssgp.LLC)))
	return f
}

func (b *bench) expect(t nas.Type) *nas.Message {
	b.Helper()
	m := new(nas.Message)
	require.NoError(b, m.Decode(b.frame().Info, nas.Downlink))
	require.Equal(b, t, m.Type)
	return m
}

// connect attaches a 2G phone, and activates a dual-stack context that the GGSN narrows. It returns the Create request and the Accept.
func (b *bench) connect() (*gtp.Message, *nas.Message) {
	b.Helper()
	b.sendFrame(b.link.AppendUI(nil, llc.GMM, testkit.Hex("08 01 02e5e0 71 0000 08 0910100000000010 00f110000101 03 135343")))
	challenge := b.expect(nas.AuthRequest)
	sres := milenage.NewUSIM(milenage.TestK, milenage.TestOPc, 0).AnswerGSM(milenage.Block(challenge.Get(nas.RAND)))
	b.send(nas.New(nas.AuthResponse, nas.Reference.Uint(challenge.Uint(nas.Reference)>>4), nas.RES.Of(sres)))
	accept := b.expect(nas.AttachAccept)
	id, _ := gsm.DecodeIdentity(accept.Get(nas.PTMSI))
	b.signature = accept.Get(nas.Signature)
	b.tlli = id.PTMSI.Local()
	b.send(nas.New(nas.AttachComplete))

	b.sendFrame(b.link.AppendUI(nil, llc.GMM, testkit.Hex("0a 41 05 03 03 0b921f 02 018d")))
	create := new(gtp.Message)
	require.NoError(b, create.Decode(b.ggsn.Heard()[0].Data))
	b.teid = create.Tunnel(gtp.TagTEIDData)
	created := gtp.New(gtp.CreatePDPContextResponse, b.teid, gtp.NewPDPTypePreferred.IE(), gtp.TagTEIDData.Uint(77), gtp.TagTEIDControl.Uint(78),
		gtp.EndUserAddress(gsm.PDPAddress{Type: gsm.IPv4, V4: netip.MustParseAddr("10.0.0.2")}), gtp.GSN(b.ggsn.Addr.Addr()), gtp.GSN(b.data.Addr.Addr()))
	created.Sequence = create.Sequence
	b.ggsn.Send(gnControl, created.Append(nil))
	return create, b.expect(nas.ActivateAccept)
}

func (b *bench) downlink(packets, size int) {
	for range packets {
		b.data.Send(gnUser, peer.GPDU(b.teid, make([]byte, size)).Append(nil))
	}
}

func TestActivationWithAForeignGGSN(t *testing.T) {
	b := newBench(t)
	create, accept := b.connect()
	require.Equal(t, testkit.Hex("02 0b921f"), create.Get(gtp.TagQoS), "the allocation/retention priority goes in front")
	require.Equal(t, testkit.Hex("01 21 0a000002"), accept.Get(nas.Address))
	require.Equal(t, nas.OnlyIPv4, nas.SMCause(accept.Uint(nas.SessionCause)))

	b.sendFrame(b.link.AppendUI(nil, llc.Data, testkit.Hex("65 00 0000 abcd")))
	require.Equal(t, testkit.Hex("30 ff 0002 0000004d abcd"), b.data.Heard()[0].Data, "to the address that the GGSN named")

	b.sendFrame(b.link.AppendUI(nil, llc.Data, testkit.Hex("66 00 0000 abcd")))
	require.Empty(t, b.heard(), "a packet for no context is just dropped")
	b.downlink(1, 10)
	for element, want := range map[*ie.Def]string{bssgp.IMSI: "0910100000000010", bssgp.DRX: "0000", bssgp.RadioAccess: "135343"} {
		b.downlink(1, 10)
		require.Equal(t, testkit.Hex(want), b.heard()[0].Get(element))
	}

	b.tlli++ // another terminal cannot use the context
	b.sendFrame(b.link.AppendUI(nil, llc.Data, testkit.Hex("65 00 0001 abcd")))
	require.Empty(t, b.data.Heard())
	b.expect(nas.DetachRequest)
	require.Equal(t, 1, b.resets)

	b.teid++
	b.downlink(1, 10)
	require.Equal(t, byte(gtp.ErrorIndication), b.data.Heard()[0].Data[1])
}

func TestBlockingAndAlive(t *testing.T) {
	b := newBench(t)
	b.exchange("0a", "0b")
	b.exchange("02 00 81 01", "08 00 81 0d 02 84 02008101")
	b.exchange("00 00 0000 20 04 82 0385 07 81 08", "00 00 0000 21 04 82 0385")
	b.sendFrame([]byte{0})
	require.EqualValues(t, bssgp.CauseBlocked, b.heard()[0].Uint(bssgp.Cause))
	b.exchange("00 00 0000 24 04 82 0385", "00 00 0000 25 04 82 0385")
	b.exchange("00 00 0000 24 04 82 0009", "00 00 0000 41 07 81 05 04 82 0009")
	b.exchange("04 00 81 01 01 82 0384", "05 01 82 0384")
	b.exchange("00 00 0000 24 04 82 0385", "08 00 81 03 01 82 0384")
}

func TestLLCCommands(t *testing.T) {
	b := newBench(t)
	b.connect()
	b.sendFrame((&llc.Frame{SAPI: llc.Data, Kind: llc.SABM, Poll: true}).Append(nil))
	require.Equal(t, llc.Frame{SAPI: llc.Data, Kind: llc.DM, Poll: true, Info: []byte{}}, b.frame())

	xid := testkit.Hex("16 00c8 2c") // N201-U of 200, and a Layer-3 parameter of length 0
	b.sendFrame((&llc.Frame{SAPI: llc.Data, Kind: llc.XID, Poll: true, Info: xid}).Append(nil))
	require.Equal(t, xid, b.frame().Info)
	b.downlink(1, 500)
	require.Len(t, b.heard(), 3)
}

func TestPagingBuffersUpToItsLimitAndANullFrameAnswers(t *testing.T) {
	b := newBench(t)
	b.connect()
	for range 2 { // until STANDBY, with the NS-VC kept alive
		testkit.Pass(t, b.driver, 23*time.Second)
		b.bss.Send(gb, testkit.Hex("0b"))
	}
	b.downlink(300, 10)
	require.Equal(t, bssgp.PagingPS, b.heard()[0].Type)
	b.sendFrame((&llc.Frame{SAPI: llc.GMM, Kind: llc.NULL}).Append(nil))
	require.Len(t, b.heard(), 256)
}

func TestSuspendHoldsTheDownlink(t *testing.T) {
	b := newBench(t)
	b.connect()
	who := ie.List{bssgp.TLLI.Uint(uint32(b.tlli)), bssgp.RAI.Of(cell[:6])}
	b.sendGb(0, bssgp.New(bssgp.Suspend, who...))
	ack := b.heard()[0]
	require.Equal(t, bssgp.SuspendAck, ack.Type)
	b.downlink(2, 10)
	require.Empty(t, b.heard())
	b.sendGb(0, bssgp.New(bssgp.Resume, append(who, ack.Echo(bssgp.SuspendReference))...))
	heard := b.heard()
	require.Len(t, heard, 3)
	require.Equal(t, bssgp.ResumeAck, heard[0].Type)
}

func TestFlowControlPacesTheDownlink(t *testing.T) {
	for _, p := range []*bssgp.PDU{ // a bucket of 1,000 bytes that leaks 100 a second
		bssgp.New(bssgp.FlowControl, bssgp.Tag.Uint(1), bssgp.BVCBucket.Uint(10), bssgp.LeakRate.Uint(8), bssgp.DefaultMSBucket.Uint(99), bssgp.DefaultMSRate.Uint(99)),
		bssgp.New(bssgp.FlowControl, bssgp.Tag.Uint(1), bssgp.BVCBucket.Uint(99), bssgp.LeakRate.Uint(99), bssgp.DefaultMSBucket.Uint(10), bssgp.DefaultMSRate.Uint(8)),
		bssgp.New(bssgp.MSFlow, bssgp.Tag.Uint(1), bssgp.MSBucket.Uint(10), bssgp.LeakRate.Uint(8)),
	} {
		b := newBench(t)
		b.connect()
		p.List = append(p.List, bssgp.TLLI.Uint(uint32(b.tlli)))
		b.sendGb(901, p)
		require.Equal(t, p.Type+1, b.heard()[0].Type)
		b.downlink(20, 90) // frames of 100 bytes
		require.Len(t, b.heard(), 10)
		testkit.Pass(t, b.driver, 5*time.Second)
		require.Len(t, b.heard(), 5)
	}
}

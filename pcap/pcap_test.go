package pcap

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/internal/testkit"
	"github.com/plmn/plmn/internal/wire/inet"
)

// The tests of package trace take every file format and link type through this reader, and compare with tshark.

var (
	client = netip.MustParseAddrPort("192.0.2.1:40000")
	server = netip.MustParseAddrPort("192.0.2.2:4222")
	noon   = time.Date(2020, 1, 1, 12, 0, 0, 0, time.UTC)
)

func readAll(t *testing.T, capture []byte) (packets []Packet, warnings []string) {
	t.Helper()
	r, err := NewReader(bytes.NewReader(capture))
	require.NoError(t, err)
	r.Warn = func(frame int, err error) { warnings = append(warnings, fmt.Sprint(frame, ": ", err)) }
	for p, ok := r.Next(); ok; p, ok = r.Next() {
		p.Data = slices.Clone(p.Data)
		p.Time = p.Time.UTC()
		packets = append(packets, p)
	}
	return packets, warnings
}

func written(t *testing.T, write func(*Writer)) []byte {
	t.Helper()
	var file bytes.Buffer
	w := NewWriter(&file)
	write(w)
	require.NoError(t, w.Flush())
	return file.Bytes()
}

func TestWhatIsWrittenIsReadAgain(t *testing.T) {
	long := bytes.Repeat([]byte("x"), maxSegment+1)
	capture := written(t, func(w *Writer) {
		w.Datagram(noon, client, server, []byte("one"))
		w.Data(noon, client, server, []byte("before the connection"))
		w.Connect(noon, client, server)
		w.Connect(noon, client, server) // as the other end reports it
		w.Data(noon.Add(-time.Hour), server, client, long)
		w.Close(noon, client, server)
		w.Close(noon, server, client)
	})
	packets, warnings := readAll(t, capture)
	require.Empty(t, warnings)
	require.Equal(t, []Packet{
		{Frame: 1, Time: noon, Src: client, Dst: server, Data: []byte("one")},
		{Frame: 5, Time: noon, Src: server, Dst: client, TCP: true, Data: long[1:]},
		{Frame: 6, Time: noon, Src: server, Dst: client, TCP: true, Data: long[:1]},
	}, packets)
}

type fullDisk struct{}

func (fullDisk) Write([]byte) (int, error) { return 0, io.ErrShortWrite }

func TestAWriterKeepsItsFirstError(t *testing.T) {
	w := NewWriter(fullDisk{})
	require.ErrorIs(t, w.Flush(), io.ErrShortWrite)
	require.ErrorIs(t, w.Flush(), io.ErrShortWrite)
}

func TestFragmentsAreJoinedInAnyOrder(t *testing.T) {
	for _, src := range []string{"192.0.2.1:1", "[2001:db8::1]:1"} {
		end := netip.MustParseAddrPort(src)
		data := bytes.Repeat([]byte("0123456789"), 4)
		whole := inet.Datagram{Src: end, Dst: end, Data: data}.Append(nil)
		head, middle, tail := testkit.Fragment(whole, 0, 16), testkit.Fragment(whole, 16, 32), testkit.Fragment(whole, 32, 48)

		packets, warnings := readAll(t, testkit.RawCapture(tail, head, head, middle, tail))
		require.Len(t, packets, 1)
		require.Equal(t, data, packets[0].Data)
		require.Equal(t, 4, packets[0].Frame)
		require.Equal(t, []string{"5: the other fragments of this IP packet are not in the capture"}, warnings)
	}
}

func TestAStreamIsPutInOrderWithoutRepeats(t *testing.T) {
	const stream = "the quick brown fox"
	segment := func(from, to int) []byte {
		header := testkit.Hex(fmt.Sprintf("9c40 107e %08x 00000000 5018 ffff 0000 0000", uint32(1<<32-5+from)))
		return inet.Append(nil, client.Addr(), server.Addr(), inet.TCP, header, []byte(stream[from:to]))
	}
	packets, warnings := readAll(t, testkit.RawCapture(segment(0, 4), segment(10, 19), segment(0, 6), segment(6, 12)))
	require.Empty(t, warnings)
	var got []byte
	for _, p := range packets {
		got = append(got, p.Data...)
	}
	require.Equal(t, stream, string(got))
}

func TestAReaderEndsQuietlyWithItsContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	r, err := NewReaderContext(ctx, io.MultiReader(bytes.NewReader(testkit.RawCapture()), bytes.NewReader(make([]byte, 5))))
	require.NoError(t, err)
	r.Warn = func(_ int, err error) { t.Error(err) }
	cancel()
	_, ok := r.Next()
	require.False(t, ok)
}

func FuzzReader(f *testing.F) {
	packet := inet.Datagram{Src: client, Dst: server, Data: make([]byte, 24)}.Append(nil)
	f.Add(testkit.RawCapture(packet, testkit.Fragment(packet, 0, 16), testkit.Fragment(packet, 16, 32)))
	f.Fuzz(func(t *testing.T, capture []byte) {
		r, err := NewReader(bytes.NewReader(capture))
		if err != nil {
			return
		}
		frame := 0
		for p, ok := r.Next(); ok; p, ok = r.Next() {
			require.Greater(t, p.Frame, frame)
			frame = p.Frame
		}
	})
}

package wire

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/gtp"
	"github.com/plmn/plmn/internal/testkit"
	"github.com/plmn/plmn/internal/wire/bssgp"
	"github.com/plmn/plmn/internal/wire/gsup"
	"github.com/plmn/plmn/internal/wire/inet"
	"github.com/plmn/plmn/internal/wire/llc"
	"github.com/plmn/plmn/internal/wire/nas"
	"github.com/plmn/plmn/internal/wire/ns"
	"github.com/plmn/plmn/internal/wire/sndcp"
	"github.com/plmn/plmn/pcap"
)

// A codec decodes some bytes and encodes them again. It hands what they carry to the codecs above.
type codec func(b []byte, above func(name string, b []byte)) ([]byte, error)

func nasCodec(dir nas.Direction) codec {
	return func(b []byte, _ func(string, []byte)) ([]byte, error) {
		var m nas.Message
		if err := m.Decode(b, dir); err != nil {
			return nil, err
		}
		return m.Append(nil, dir), nil
	}
}

func llcCodec(signalling string) codec {
	return func(b []byte, above func(string, []byte)) ([]byte, error) {
		var f llc.Frame
		err := f.Decode(b)
		switch {
		case len(f.Info) == 0:
		case f.Kind == llc.XID:
			above("xid", f.Info)
		case f.SAPI == llc.GMM:
			above(signalling, f.Info)
		default:
			above("sndcp", f.Info)
		}
		return f.Append(nil), err
	}
}

var codecs = map[string]codec{
	"nas up": nasCodec(nas.Uplink), "nas down": nasCodec(nas.Downlink), "llc up": llcCodec("nas up"), "llc down": llcCodec("nas down"),
	"gtp": func(b []byte, above func(string, []byte)) ([]byte, error) {
		var m gtp.Message
		err := m.Decode(b)
		above("ip", m.Payload)
		return m.Append(nil), err
	},
	"ip": func(b []byte, _ func(string, []byte)) ([]byte, error) {
		again := append([]byte{}, b...)
		inet.Repair(again)
		return again, nil
	},
	"ns": func(b []byte, above func(string, []byte)) ([]byte, error) {
		var p ns.PDU
		err := p.Decode(b)
		above("bssgp", p.SDU)
		return p.Append(nil), err
	},
	"bssgp": func(b []byte, above func(string, []byte)) ([]byte, error) {
		var p bssgp.PDU
		err := p.Decode(b)
		above(map[bool]string{true: "llc up", false: "llc down"}[p.Type == bssgp.ULUnitdata], p.Get(bssgp.LLC))
		return p.Append(nil), err
	},
	"xid": func(b []byte, _ func(string, []byte)) ([]byte, error) {
		list, err := llc.DecodeXID(b)
		return llc.AppendXID([]byte{}, list), err
	},
	"sndcp": func(b []byte, _ func(string, []byte)) ([]byte, error) {
		var s sndcp.Segment
		err := s.Decode(b)
		return s.Append(nil), err
	},
	"ipa": func(b []byte, above func(string, []byte)) ([]byte, error) {
		f, err := gsup.DecodeFrame(b)
		if f.IsGSUP() {
			above("gsup", f.Data)
		}
		return f.Append(nil), err
	},
	"gsup": func(b []byte, _ func(string, []byte)) ([]byte, error) {
		var m gsup.Message
		err := m.Decode(b)
		return m.Append(nil), err
	},
}

// eachLayer visits every layer of every packet in the captures that match a pattern.
func eachLayer(tb testing.TB, pattern string, visit func(name string, b, again []byte, err error)) {
	tb.Helper()
	var descend func(string, []byte)
	descend = func(name string, b []byte) {
		if len(b) > 0 {
			again, err := codecs[name](b, descend)
			visit(name, b, again, err)
		}
	}
	byPort := map[uint16]string{gtp.ControlPort: "gtp", gtp.UserPort: "gtp", ns.Port: "ns", gsup.Port: "ipa"}
	paths, _ := filepath.Glob(testkit.Data(pattern))
	for _, path := range paths {
		f, err := os.Open(path)
		require.NoError(tb, err)
		r, err := pcap.NewReader(f)
		require.NoError(tb, err)
		for p, ok := r.Next(); ok; p, ok = r.Next() {
			descend(max(byPort[p.Src.Port()], byPort[p.Dst.Port()]), p.Data)
		}
		require.NoError(tb, f.Close())
	}
}

func TestOsmocomsMessagesEncodeToTheSameBytes(t *testing.T) {
	counts := map[string]int{}
	eachLayer(t, "captures/*.pcap", func(name string, b, again []byte, err error) {
		require.NoError(t, err)
		require.Equal(t, b, again, name)
		counts[name]++
	})
	require.Equal(t, 32, counts["gtp"])
	require.Equal(t, 12, counts["gsup"])
	require.Equal(t, 23, counts["nas up"]+counts["nas down"])
}

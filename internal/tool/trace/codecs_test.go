package trace

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/gtp"
	"github.com/plmn/plmn/internal/testkit"
	"github.com/plmn/plmn/internal/wire/bssgp"
	"github.com/plmn/plmn/internal/wire/cacheproto"
	"github.com/plmn/plmn/internal/wire/dblink"
	"github.com/plmn/plmn/internal/wire/gsup"
	"github.com/plmn/plmn/internal/wire/ie"
	"github.com/plmn/plmn/internal/wire/inet"
	"github.com/plmn/plmn/internal/wire/llc"
	"github.com/plmn/plmn/internal/wire/nas"
	"github.com/plmn/plmn/internal/wire/ns"
	"github.com/plmn/plmn/internal/wire/pco"
	"github.com/plmn/plmn/internal/wire/sndcp"
	"github.com/plmn/plmn/internal/wire/um"
	"github.com/plmn/plmn/pcap"
)

// A codec decodes some bytes and encodes them again. It hands what they carry to the codecs above.
type codec func(b []byte, above func(name string, b []byte)) ([]byte, error)

func show(list ie.List) {
	for _, e := range list {
		e.Text()
	}
}

func nasCodec(dir nas.Direction) codec {
	return func(b []byte, _ func(string, []byte)) ([]byte, error) {
		var m nas.Message
		if err := m.Decode(b, dir); err != nil {
			return nil, err
		}
		show(m.List)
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
		for _, e := range m.IEs {
			e.Text()
		}
		above("ip", m.Payload)
		above("pco", m.Get(gtp.TagOptions))
		above("pdp context", m.Get(gtp.TagPDPContext))
		return m.Append(nil), err
	},
	"pdp context": func(b []byte, _ func(string, []byte)) ([]byte, error) {
		c, err := gtp.DecodePDPContext(b)
		return c.IE().Value, err
	},
	"pco": func(b []byte, _ func(string, []byte)) ([]byte, error) {
		s := pco.Decode(b)
		s.Answer(b)
		return b, nil
	},
	"ip": func(b []byte, above func(string, []byte)) ([]byte, error) {
		var p inet.Packet
		if err := p.Decode(b); err != nil {
			return nil, err
		}
		p.Echo()
		p.AdvertisedPrefix()
		if d, ok := p.Datagram(); ok {
			above("cache", d.Data)
		}
		again := append([]byte{}, b...)
		inet.Repair(again)
		return again, nil
	},
	"ns": func(b []byte, above func(string, []byte)) ([]byte, error) {
		var p ns.PDU
		err := p.Decode(b)
		show(p.List)
		above("bssgp", p.SDU)
		return p.Append(nil), err
	},
	"bssgp": func(b []byte, above func(string, []byte)) ([]byte, error) {
		var p bssgp.PDU
		err := p.Decode(b)
		show(p.List)
		above(map[bool]string{true: "llc up", false: "llc down"}[p.Type == bssgp.ULUnitdata], p.Get(bssgp.LLC))
		return p.Append(nil), err
	},
	"xid": func(b []byte, _ func(string, []byte)) ([]byte, error) {
		list, err := llc.DecodeXID(b)
		_, _, _ = new(llc.Link).Receive(&llc.Frame{Kind: llc.XID, CR: true, Info: b}, nil)
		return llc.AppendXID([]byte{}, list), err
	},
	"sndcp": func(b []byte, _ func(string, []byte)) ([]byte, error) {
		var s sndcp.Segment
		err := s.Decode(b)
		_, _ = new(sndcp.Receiver).Add(0, &s)
		return s.Append(nil), err
	},
	"um": func(b []byte, _ func(string, []byte)) ([]byte, error) {
		var u um.Burst
		err := u.Decode(b)
		return u.Append(nil), err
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
		show(m.List)
		m.Vector()
		return m.Append(nil), err
	},
	"cache": func(b []byte, _ func(string, []byte)) ([]byte, error) {
		var m cacheproto.Message
		err := m.Decode(b)
		return m.Append(nil), err
	},
	"database": func(b []byte, _ func(string, []byte)) ([]byte, error) {
		var m dblink.Message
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
	byPort := map[uint16]string{gtp.ControlPort: "gtp", gtp.UserPort: "gtp", ns.Port: "ns", um.Port: "um", gsup.Port: "ipa", dblink.Port: "database"}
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

// fuzz checks that whatever a codec accepts encodes to something that it accepts, and that encodes the same.
func fuzz(f *testing.F, name string) {
	f.Helper()
	seeds := map[int]bool{}
	eachLayer(f, "*/*.pcap", func(layer string, b, _ []byte, _ error) {
		if layer == name && !seeds[len(b)] {
			seeds[len(b)] = true
			f.Add(append([]byte{}, b...))
		}
	})
	require.NotEmpty(f, seeds)
	f.Fuzz(func(t *testing.T, b []byte) {
		first, err := codecs[name](b, func(string, []byte) {})
		if err == nil {
			second, err := codecs[name](first, func(string, []byte) {})
			require.NoError(t, err)
			require.Equal(t, first, second)
		}
	})
}

func FuzzGTP(f *testing.F)          { fuzz(f, "gtp") }
func FuzzPDPContext(f *testing.F)   { fuzz(f, "pdp context") }
func FuzzPCO(f *testing.F)          { fuzz(f, "pco") }
func FuzzIP(f *testing.F)           { fuzz(f, "ip") }
func FuzzNS(f *testing.F)           { fuzz(f, "ns") }
func FuzzBSSGP(f *testing.F)        { fuzz(f, "bssgp") }
func FuzzLLC(f *testing.F)          { fuzz(f, "llc up") }
func FuzzXID(f *testing.F)          { fuzz(f, "xid") }
func FuzzSNDCP(f *testing.F)        { fuzz(f, "sndcp") }
func FuzzNASUp(f *testing.F)        { fuzz(f, "nas up") }
func FuzzNASDown(f *testing.F)      { fuzz(f, "nas down") }
func FuzzUm(f *testing.F)           { fuzz(f, "um") }
func FuzzIPA(f *testing.F)          { fuzz(f, "ipa") }
func FuzzGSUP(f *testing.F)         { fuzz(f, "gsup") }
func FuzzCache(f *testing.F)        { fuzz(f, "cache") }
func FuzzDatabaseLink(f *testing.F) { fuzz(f, "database") }

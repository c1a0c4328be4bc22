package message_test

import (
	"encoding/json"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/internal/testkit"
	"github.com/plmn/plmn/internal/tool/trace"
	"github.com/plmn/plmn/internal/wire/ie"
	"github.com/plmn/plmn/internal/wire/message"
	"github.com/plmn/plmn/internal/wire/nas"
)

var all = []message.Protocol{message.GTP, message.NS, message.BSSGP, message.LLC, message.SNDCP, message.NAS, message.GSUP}

// write makes a message from pairs of a path and a text.
func write(t *testing.T, name string, pairs ...string) message.Message {
	t.Helper()
	kind, err := message.Find(name, nas.Uplink, all...)
	require.NoError(t, err)
	var fields []ie.Field
	for ; len(pairs) > 0; pairs = pairs[2:] {
		path, err := kind.Vocabulary().Path(pairs[0])
		require.NoError(t, err)
		path = path.For(pairs[1])
		value, err := path.Def().Parse(pairs[1])
		require.NoError(t, err)
		fields = append(fields, ie.Field{Path: path, Value: value})
	}
	list, err := ie.List{}.With(fields...)
	require.NoError(t, err)
	return message.Message{Kind: kind, List: list}
}

func TestAGTPMessageFromItsFields(t *testing.T) {
	m := write(t, "create pdp context request", "sequence_number", "258", "rat_type", "GERAN", "imsi", "00101123", "RAI", "001-01-2-3",
		"gsn_address", "10.0.0.1", "gsn_address#2", "10.0.0.2", "teardown_ind", "1", "end_user_address", "ipv4", "msisdn", "+155",
		"qos_profile.traffic_class", "interactive", "protocol_configuration_options.dns", "",
		"protocol_configuration_options.pap.user", "a", "protocol_configuration_options.pap.password", "0x62", "230", "0xabcd")
	require.Equal(t, testkit.Hex(`32 10 0051 00000000 0102 0000  02 00011132ffffffff  03 00f110 0002 03  13 ff  80 0002 f121
		84 000f 80 000d00 c02308 01000008 0161 0162  85 0004 0a000001 85 0004 0a000002  86 0003 9151f5  87 0005 0000000060
		97 0001 02  e6 0002 abcd`)[4:], m.GTP().Append(nil)[4:])
	require.JSONEq(t, `{"sequence_number": 258, "rat_type": 2, "imsi": "00101123", "rai": "001-01-2-3",
		"gsn_address": ["10.0.0.1", "10.0.0.2"], "teardown_ind": 1, "end_user_address": "IPv4", "msisdn": "155",
		"qos_profile": {"allocation_retention_priority": 0, "delay_class": 0, "reliability_class": 0, "peak_throughput": 0,
			"precedence_class": 0, "mean_throughput": 0, "traffic_class": 3, "delivery_order": 0, "delivery_of_erroneous_sdu": 0},
		"protocol_configuration_options": {"dns": "0x", "pap": {"code": 1, "identifier": 0, "user": "a", "password": "1 bytes"}},
		"230": "0xabcd"}`, string(m.AppendJSON(nil)))
}

func TestASingleValueSetsTheMainPartOfASharedByte(t *testing.T) {
	m := write(t, "Detach Request", "p_tmsi", "0xc0000001", "detach_type", "1", "detach_type.power_off", "1")
	require.Equal(t, testkit.Hex("08 05 09 18 05 f4c0000001"), m.NAS().Append(nil, nas.Uplink))
}

func TestAModificationIsFoundByItsDirection(t *testing.T) {
	for dir, want := range map[nas.Direction]nas.Type{nas.Uplink: nas.ModifyRequest, nas.Downlink: nas.ModifyOrder} {
		kind, err := message.Find("Modify PDP Context Request", dir, message.NAS)
		require.NoError(t, err)
		require.EqualValues(t, want, kind.Code)
	}
}

func eachKind(visit func(message.Kind)) {
	for _, protocol := range all {
		for code := range 256 {
			visit(message.Kind{Protocol: protocol, Code: uint8(code)})
		}
	}
}

func TestNoTwoFieldsOfAMessageShareAKey(t *testing.T) {
	var check func(what string, v ie.Vocabulary)
	check = func(what string, v ie.Vocabulary) {
		seen := map[string]bool{}
		for _, d := range v.Defs {
			require.False(t, seen[d.Key] && d.Key != "", "%s: %s", what, d.Key)
			seen[d.Key] = true
			if d.Form.Parts != nil {
				check(d.Key, d.Form.Parts.Vocabulary)
			}
		}
	}
	eachKind(func(k message.Kind) {
		if k.Protocol == message.NAS || k.Code < 3 {
			check(k.String(), k.Vocabulary())
		}
	})
}

func TestEveryFieldOfTheCapturesReadsBackFromItsText(t *testing.T) {
	paths, _ := filepath.Glob(testkit.Data("*/*.pcap"))
	count := 0
	for _, path := range paths {
		f, err := os.Open(path)
		require.NoError(t, err)
		d := trace.Decoder{Name: true, Warn: func(int, error) {}, Emit: func(m *trace.Message) {
			require.True(t, json.Valid(m.AppendJSON(nil)))
			for _, field := range m.Named.Fields() {
				count++
				found, err := m.Named.Vocabulary().Path(field.Path.String())
				require.NoError(t, err, m.Name)
				require.Equal(t, field.Value, m.Named.At(found).Value)
				value, err := found.Def().Parse(field.IE().Written())
				require.NoError(t, err, "%s: %v", m.Name, found)
				require.Equal(t, field.IE().Written(), found.Def().Of(value).Written())
			}
		}}
		require.NoError(t, d.Read(t.Context(), f))
		require.NoError(t, f.Close())
	}
	require.Greater(t, count, 5000)
}

// FuzzForms gives each element any bytes, as a value and as a text.
func FuzzForms(f *testing.F) {
	defs := map[*ie.Def]bool{}
	var collect func(ie.Vocabulary)
	collect = func(v ie.Vocabulary) {
		for _, d := range v.Defs {
			if !defs[d] && d.Form.Parts != nil {
				collect(d.Form.Parts.Vocabulary)
			}
			defs[d] = true
		}
	}
	eachKind(func(k message.Kind) { collect(k.Vocabulary()) })
	for _, seed := range []string{"", "\x01", `a"b\\c`, "\x03a\"b", "001-01-1-1", "0x0102", "10.0.0.1 ::1", "\x80\xc0\x23\x06\x01\x01\x00\x06\x01\"", "\xff\xff\xff\xff\xff\xff\xff\xff\xff"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		for d := range defs {
			e := d.Of(b)
			require.True(t, json.Valid(ie.List{e}.AppendJSON(nil)), d.Name)
			_ = e.Text()
			_, _ = ie.List{}.With(ie.List{e}.Fields()...)
			if value, err := d.Parse(string(b)); err == nil {
				require.NotNil(t, value, d.Name)
			}
		}
	})
}

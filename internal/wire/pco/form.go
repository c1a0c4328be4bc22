package pco

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/plmn/plmn/internal/wire/ie"
)

// Form gives the options their names. An option with an empty value asks for that setting.
// One that has no name here is a container, whose value begins with its identifier.
var Form = &ie.Form{Parts: &ie.Parts{Vocabulary: vocabulary(), Split: split, Join: join}}

// Login is the form of a user name.
var Login = &ie.Form{Write: ie.Words.Write, Read: ie.Words.Read}

var (
	container = ie.NewDef("Container", 2, nil)
	named     = []option{
		{idDNS4, ie.NewDef("DNS", 0, ie.Address)},
		{idDNS6, ie.NewDef("DNS IPv6", 0, ie.Address)},
		{idMTU, ie.NewDef("MTU", 2, ie.Decimal)},
		{idIPCP, ie.NewDef("IPCP", 0, ppp(ie.Rest("Options", ipcpForm)))},
		{idPAP, ie.NewDef("PAP", 0, ppp(ie.Counted("User", Login), ie.Counted("Password", ie.Secret)))},
		{idCHAP, ie.NewDef("CHAP", 0, ppp(ie.Counted("Value", ie.Secret), ie.Rest("User", Login)))},
	}
)

type option struct {
	id  uint16
	def *ie.Def
}

func vocabulary() (v ie.Vocabulary) {
	for _, o := range named {
		v.Defs = append(v.Defs, o.def)
	}
	v.Defs = append(v.Defs, container)
	return v
}

func split(value []byte) ie.List {
	parts := ie.List{}
	size := min(1, len(value))
	each(value, func(id uint16, content []byte) {
		size += 3 + len(content)
		if i := slices.IndexFunc(named, func(o option) bool { return o.id == id }); i >= 0 {
			parts = append(parts, named[i].def.Of(content))
		} else {
			parts = append(parts, container.Of(append(binary.BigEndian.AppendUint16(nil, id), content...)))
		}
	})
	if size != len(value) {
		return nil
	}
	return parts
}

func join(parts ie.List) ([]byte, error) {
	value := []byte{firstByte}
	for _, e := range parts {
		whole := e.Value
		if i := slices.IndexFunc(named, func(o option) bool { return o.def == e.Def }); i >= 0 {
			whole = append(binary.BigEndian.AppendUint16(nil, named[i].id), e.Value...)
		}
		if len(whole) < 2 || len(value)+1+len(whole) > maxSize {
			return nil, fmt.Errorf("need options of up to %d bytes in all, each with its identifier", maxSize)
		}
		value = add(value, binary.BigEndian.Uint16(whole), whole[2:])
	}
	return value, nil
}

// ppp returns the form of a PPP packet. Its length is worked out, and its code defaults to that of a request.
func ppp(body ...ie.Slot) *ie.Form {
	header := []ie.Slot{ie.Fixed("Code", 1, ie.Decimal), ie.Fixed("Identifier", 1, ie.Decimal), ie.Fixed("", 2, nil)}
	form := ie.Layout(append(header, body...)...)
	plain := form.Parts.Join
	form.Parts.Join = func(parts ie.List) ([]byte, error) {
		packet, err := plain(parts)
		packet = append(packet, make([]byte, max(0, pppHeader-len(packet)))...)
		packet[0] = cmp.Or(packet[0], pppRequest)
		binary.BigEndian.PutUint16(packet[2:], uint16(len(packet)))
		return packet, err
	}
	return form
}

var (
	ipcpOptions = ie.NewTable()
	ipcpForm    = &ie.Form{Parts: &ie.Parts{
		Vocabulary: ie.Vocabulary{Numbered: ipcpOptions, Defs: []*ie.Def{
			ipcpOptions.Define(3, "Address", 4, ie.Address),
			ipcpOptions.Define(ipcpPrimaryDNS, "Primary DNS", 4, ie.Address),
			ipcpOptions.Define(ipcpSecondaryDNS, "Secondary DNS", 4, ie.Address),
		}},
		Split: splitIPCP,
		Join:  joinIPCP,
	}}
)

// splitIPCP reads options whose lengths count their own two bytes.
func splitIPCP(b []byte) (parts ie.List) {
	for ; len(b) > 0; b = b[b[1]:] {
		if len(b) < 2 || b[1] < 2 || len(b) < int(b[1]) {
			return nil
		}
		parts = append(parts, ipcpOptions[b[0]].Of(b[2:b[1]]))
	}
	return parts
}

func joinIPCP(parts ie.List) ([]byte, error) {
	b := []byte{}
	for _, e := range parts {
		b = append(b, e.Code, byte(2+len(e.Value)))
		b = append(b, e.Value...)
	}
	return b, nil
}

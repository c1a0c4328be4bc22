package replay

import (
	"fmt"
	"hash/crc32"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/gtp"
	"github.com/plmn/plmn/internal/disk/textfile"
	"github.com/plmn/plmn/internal/tool/recording"
	"github.com/plmn/plmn/internal/wire/ie"
	"github.com/plmn/plmn/internal/wire/inet"
	"github.com/plmn/plmn/internal/wire/message"
	"github.com/plmn/plmn/internal/wire/nas"
)

// A Comparison says which fields are compared. The zero value has the type, the cause, the PDP type and a packet's content.
type Comparison struct {
	// All adds every named field but those that must differ.
	All     bool
	ignored []string
}

// mustDiffer has the fields that a node chooses anew on each run.
var mustDiffer = []string{
	"teid", "sequence_number", "teid_data_i", "teid_control_plane", "gsn_address", "recovery", "charging_id", "charging_gateway_address",
	"end_user_address", "pdp_address", "ipcp.options.address", "tlli", "p_tmsi", "p_tmsi_signature", "udp_port", "extension_header",
}

// The names of the facts that are no fields.
const factType, factCause, factPDPType, factPing, factPacket = "type", "Cause", "PDP type", "ping data", "packet"

// Ignore drops a field, with all its parts. Its name may be a path, or the end of one.
func (c *Comparison) Ignore(field string) error {
	known := fieldNames()
	var words []string
	for word := range strings.SplitSeq(field, ".") {
		name, _, _ := strings.Cut(word, "#")
		name = ie.KeyOf(name)
		if _, err := strconv.ParseUint(name, 10, 8); err != nil && !slices.Contains(known, name) {
			return textfile.Unknown("field", word, known)
		}
		words = append(words, name)
	}
	c.ignored = append(c.ignored, strings.Join(words, "."))
	return nil
}

func fieldNames() []string {
	names := map[string]bool{factType: true, ie.KeyOf(factPDPType): true, ie.KeyOf(factPing): true, factPacket: true}
	var add func(ie.Vocabulary)
	add = func(v ie.Vocabulary) {
		for _, d := range v.Defs {
			names[d.Key] = true
			if d.Form.Parts != nil {
				add(d.Form.Parts.Vocabulary)
			}
		}
	}
	for _, protocol := range []message.Protocol{message.GTP, message.NS, message.BSSGP} {
		add(message.Kind{Protocol: protocol, Code: 1}.Vocabulary())
	}
	for code := range 256 {
		add(message.KindOfNAS(nas.Type(code), nas.Downlink).Vocabulary())
	}
	delete(names, "")
	return slices.Sorted(maps.Keys(names))
}

// isAmong reports whether one of some names is a stretch of a path.
func isAmong(path string, names []string) bool {
	var plain []string
	for word := range strings.SplitSeq(path, ".") {
		name, _, _ := strings.Cut(word, "#")
		plain = append(plain, ie.KeyOf(name))
	}
	whole := "." + strings.Join(plain, ".") + "."
	return slices.ContainsFunc(names, func(name string) bool { return strings.Contains(whole, "."+name+".") })
}

// A fact is a value under its name. Two that differ may be shown alike, as two passwords are.
type fact struct{ name, value, shown string }

func plainFact(name, value string) fact { return fact{name, value, value} }

// facts returns what is compared of a message, apart from some fields.
func (c *Comparison) facts(m message.Message, apart []string) []fact {
	if m.IsData() {
		var p inet.Packet
		_ = p.Decode(inet.Filled(m.Get(message.Packet))) // only pings get here
		e, _ := p.Echo()
		return []fact{plainFact(factPing, digest(e.Data))}
	}
	facts := []fact{plainFact(factType, m.String())}
	for _, e := range m.List {
		switch {
		case e.Key == "cause" && (m.Protocol == message.GTP || m.Protocol == message.NAS):
			facts = append(facts, plainFact(factCause, e.Text()))
		case e.Def == nas.Address, e.Def == message.Element(gtp.TagEndUserAddress):
			address, _ := gsm.DecodePDPAddress(e.Value)
			facts = append(facts, plainFact(factPDPType, address.Type.String()))
		}
	}
	if !c.All {
		return facts
	}
	for _, f := range m.Fields() {
		e, name := f.IE(), f.Path.String()
		switch {
		case name == "cause" || isAmong(name, mustDiffer) || isAmong(name, apart):
		case e.Form.Private || e.Form.Names != nil:
			facts = append(facts, fact{name, e.Written(), e.Text()})
		default:
			facts = append(facts, plainFact(name, e.Written()))
		}
	}
	return facts
}

func digest(data []byte) string {
	return fmt.Sprintf("%d bytes with CRC %08x", len(data), crc32.ChecksumIEEE(data))
}

// compare waits for the answer to a question, and sets it beside a recorded message.
func (p *player) compare(m *recording.Message, q *question) {
	live := p.await(q)
	if !p.hasCome(m, live != nil) {
		return
	}
	recorded := p.facts(m.Message, nil)
	if given := m.Given(); given != m.Address() { // a live node repeats the address, since we ask for a dynamic one
		recorded = append(recorded, plainFact(factPDPType, given.Type.String()))
	}
	p.compareFacts(m, recorded, p.facts(*live, nil))
}

// compareType is [player.compare] for a message that we have brought about, whose fields are therefore of our choosing.
func (p *player) compareType(m *recording.Message, q *question) {
	if live := p.await(q); p.hasCome(m, live != nil) {
		p.compareFacts(m, []fact{plainFact(factType, m.String())}, []fact{plainFact(factType, live.String())})
	}
}

// hasCome counts a comparison, notes a silence, and returns its argument.
func (p *player) hasCome(m *recording.Message, came bool) bool {
	p.result.Compared++
	if came {
		p.silences = 0
	} else {
		p.silences++
		p.differ(m, "answer", "one", "none within "+patience.String())
	}
	return came
}

func (p *player) compareFacts(m *recording.Message, recorded, live []fact) {
	find := func(facts []fact, name string) fact {
		if i := slices.IndexFunc(facts, func(f fact) bool { return f.name == name }); i >= 0 {
			return facts[i]
		}
		return fact{shown: "none"}
	}
	seen := map[string]bool{}
	for _, f := range slices.Concat(recorded, live) {
		was, is := find(recorded, f.name), find(live, f.name)
		if was.value != is.value && !seen[f.name] {
			p.differ(m, f.name, was.shown, is.shown)
		}
		seen[f.name] = true
	}
}

// maxDifferences is how many differences are listed. The replay goes on after that.
const maxDifferences = 100_000

func (p *player) differ(m *recording.Message, field, was, is string) {
	if !isAmong(field, p.ignored) && len(p.result.Differences) < maxDifferences {
		p.result.Differences = append(p.result.Differences, Difference{m.Frame, m.Name, field, was, is})
	}
}

package anonymise

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"net/netip"
	"slices"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/wire/bssgp"
	"github.com/plmn/plmn/internal/wire/gtpie"
	"github.com/plmn/plmn/internal/wire/gtpv2"
	"github.com/plmn/plmn/internal/wire/ie"
	"github.com/plmn/plmn/internal/wire/ns"
	"github.com/plmn/plmn/internal/wire/pco"
	"github.com/plmn/plmn/internal/wire/qos"
)

// harmless has the elements of plain bytes that name nobody. They stay as they are.
var harmless = setOf(
	"ms_network_capability", "ms_radio_access_capability", "replayed_ms_network_capability", "replayed_ms_radio_access_capability",
	"ue_network_capability", "ms_classmark_2", "ms_classmark_3", "supported_codecs", "ps_lcs_capability", "voice_domain_preference",
	"drx_parameter", "drx_parameters", "extended_drx_parameters", "periodic_ra_update_timer", "ready_timer", "gprs_timer",
	"t3302", "t3312_extended", "t3319", "t3323", "t3324", "t3346", "t3396", "back_off_timer", "re_attempt_indicator",
	"pdp_context_status", "mbms_context_status", "uplink_data_status", "receive_n_pdu_numbers", "linked_ti", "transaction_identifier",
	"qos_profile", "bearer_qos", "radio_priority", "radio_priority_sms", "radio_priority_lcs", "priority", "packet_flow_id",
	"packet_flow_identifier", "pfc_flow_control_parameters", "bucket_full_ratio", "bvc_measurement", "llc_frames_discarded",
	"feature_bitmap", "extended_feature_bitmap", "channel_needed", "bss_area_indication", "indication", "ue_ambr", "apn_ambr_with_nsapi",
	"extension_header_type_list", "second_pdp_type", "pdp_info_complete", "freeze_p_tmsi", "supported_rat_types",
	"mbms_session_duration", "mbms_session_information", "mbms_session_identifier", "mbms_session_identity",
	"rim_pdu_indications", "rim_protocol_version_number", "mbms_session_repetition_number", "required_mbms_bearer_capabilities")

// numbered has the numbers that name a BSS, a subscriber or a bill. They are replaced.
var numbered = map[string]string{
	"nsei": "NSEI", "ns_vci": "NS-VCI", "bvci": purposeBVCI,
	"p_tmsi_signature": "signature", "charging_id": "charging", "trace_reference": "trace",
}

const purposeBVCI = "BVCI"

func setOf(keys ...string) map[string]bool {
	set := map[string]bool{}
	for _, k := range keys {
		set[k] = true
	}
	return set
}

// list replaces some elements. One that cannot be made safe is dropped, or filled with zeros if it is mandatory.
func (a *Anonymiser) list(l ie.List, mandatory []*ie.Def) ie.List {
	own := ie.List{}
	for _, e := range l {
		value := a.value(e)
		switch {
		case value != nil:
		case slices.Contains(mandatory, e.Def):
			a.Removed.Add("blanked: " + e.Name)
			value = make([]byte, len(e.Value))
		default:
			a.Removed.Add("dropped: " + e.Name)
			continue
		}
		own = append(own, e.Of(value))
	}
	return own
}

// value returns what takes the place of an element's value, or nil if that is not known to be safe.
func (a *Anonymiser) value(e ie.IE) []byte {
	switch {
	case len(e.Value) == 0:
		return []byte{}
	case len(e.Value) < e.Size:
		return nil
	case e.Form == qos.Form, e.Form == qos.ProfileForm:
		return e.Value[:min(len(e.Value), maxQoS)]
	}
	if value, isKnown := a.byForm(e); isKnown {
		return value
	}
	if value, isKnown := a.byName(e); isKnown {
		return value
	}
	switch {
	case e.Form.IsNumber:
		return e.Value[:e.Size]
	case e.Form.Parts != nil:
		return a.nested(e)
	case harmless[e.Key]:
		return e.Value
	}
	return nil
}

// maxQoS is the size of the longest QoS profile of the standard. What follows it is unknown.
const maxQoS = 21

// nested replaces the parts of an element. Those without a name are spare bits and lengths.
func (a *Anonymiser) nested(e ie.IE) []byte {
	parts := e.Form.Parts.Split(e.Value)
	if parts == nil || e.Form.Parts.Join == nil {
		return nil
	}
	named := slices.DeleteFunc(slices.Clone(parts), func(p ie.IE) bool { return p.Key == "" })
	unnamed := slices.DeleteFunc(parts, func(p ie.IE) bool { return p.Key != "" })
	value, err := e.Form.Parts.Join(append(a.list(named, nil), unnamed...))
	if err != nil {
		return nil
	}
	return value
}

// byForm replaces the values whose form says what they hold.
func (a *Anonymiser) byForm(e ie.IE) (value []byte, isKnown bool) {
	v := e.Value
	switch e.Form {
	case ie.IMSI:
		value = gsm.AppendDigits([]byte{}, a.imsi(gsm.Digits(v)))
	case ie.FilledIMSI:
		value = gsm.AppendDigits(nil, a.imsi(gsm.Digits(v)))
		value = append(value, bytes.Repeat([]byte{0xff}, max(0, e.Size-len(value)))...)
	case ie.Identity:
		value = a.identity(v)
	case ie.IMEI:
		value = gsm.AppendDigits([]byte{}, a.imei(gsm.Digits(v)))
	case ie.CountedIMEI:
		value = counted(a.imei(gsm.Digits(v[1:])))
	case ie.Digits:
		value = gsm.AppendDigits([]byte{}, a.telephone(gsm.Digits(v)))
	case ie.Number:
		value = gsm.AppendDigits([]byte{v[0]}, a.telephone(gsm.Digits(v[1:])))
	case ie.CountedNumber:
		value = counted(a.telephone(gsm.Digits(v[1:])))
	case ie.Temporary:
		value = binary.BigEndian.AppendUint32(nil, a.temporary(binary.BigEndian.Uint32(v)))
	case ie.PLMN, ie.LAI, ie.RAI, ie.Cell:
		value = a.place(v[:e.Size])
	case ie.APN:
		if name, err := gsm.DecodeAPN(v); err == nil {
			value = a.apn(name).Append([]byte{})
		}
	case ie.Address:
		addr, _ := netip.AddrFromSlice(v)
		value = a.Address(addr).AsSlice()
	case ie.PDPAddress, ie.EndUserAddress:
		value = a.typedAddress(v)
	case ie.Words:
		value = append(a.word("node", bytes.TrimRight(v, "\x00")), 0)
	case pco.Login:
		value = a.word("user", v)
	case gtpie.MMContext:
		value = a.mmContext(v)
	case gtpie.Location:
		value = a.location(v)
	default:
		return nil, false
	}
	return value, true
}

// byName replaces the values that only their names tell from harmless ones.
func (a *Anonymiser) byName(e ie.IE) (value []byte, isKnown bool) {
	v, vector := e.Value, a.vector
	if purpose := numbered[e.Key]; purpose != "" {
		return a.number(purpose, v[:min(len(v), 4)]), true
	}
	if isRIMContainer(e) {
		return a.rimContainer(v), true
	}
	switch e.Key {
	case "rand":
		value = vector.RAND[:]
	case "autn":
		value = vector.AUTN[:]
	case "sres":
		value = vector.SRES[:]
	case "res":
		value = vector.RES[:min(len(v), len(vector.RES))]
	case "res_extension":
		value = vector.RES[len(vector.SRES):]
	case "kc":
		value = vector.Kc[:]
	case "ck":
		value = vector.CK[:]
	case "ik":
		value = vector.IK[:]
	case "auts":
		value = a.hash("secret", v)[:min(len(v), sha256.Size)]
	case "password":
		value = a.word("password", v)
	case "value": // of CHAP, or of a cause
		return a.hash("secret", v)[:min(len(v), sha256.Size)], e.Form == ie.Secret
	case "container":
		value = a.option(v)
	case "ran_transparent_container":
		value = a.bssgp(v)
	case "ran_information_request_application_container", "ran_information_application_container":
		value = append(a.place(v[:bssgp.Cell.Size]), make([]byte, e.Size-bssgp.Cell.Size)...)
	case "tmgi":
		value = a.groupIdentity(v)
	case "mbms_service_area", "mbms_service_area_identity_list", "mbms_routing_area_list":
		value = a.areas(e)
	case ns.List4.Key, ns.List6.Key:
		value = a.endpoints(e)
	case gtpv2.Tunnel.Key:
		end := gtpv2.DecodeEnd(v)
		end.V4 = a.Address(end.V4)
		end.V6 = a.Address(end.V6)
		value = end.Append(nil)
	case gtpv2.Allocation.Key:
		value = a.allocation(v)
	default:
		return nil, false
	}
	return value, true
}

package trace

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/plmn/plmn/gtp"
	"github.com/plmn/plmn/internal/disk/textfile"
	"github.com/plmn/plmn/internal/wire/dblink"
	"github.com/plmn/plmn/internal/wire/gsup"
	"github.com/plmn/plmn/internal/wire/ns"
	"github.com/plmn/plmn/internal/wire/um"
	"github.com/plmn/plmn/pcap"
)

// Ports names the protocols on unusual ports. The zero value has none.
type Ports struct{ protocols map[uint16]portProtocol }

type portProtocol string

const (
	portsGTP  portProtocol = "gtp"
	portsGb   portProtocol = "gb"
	portsUm   portProtocol = "um"
	portsGSUP portProtocol = "gsup"
	portsDB   portProtocol = "db"
)

func (p portProtocol) isTCP() bool { return p == portsGSUP || p == portsDB }

// portWords has the names of the protocols, and those of their interfaces.
var portWords = map[string]portProtocol{
	"gtp": portsGTP, "gn": portsGTP, "gb": portsGb, "um": portsUm, "gsup": portsGSUP, "gr": portsGSUP, "db": portsDB,
}

// Add takes a setting such as gb=5500.
func (p *Ports) Add(setting string) error {
	word, digits, _ := strings.Cut(setting, "=")
	port, err := strconv.ParseUint(strings.TrimSpace(digits), 10, 16)
	if err != nil || port == 0 {
		return fmt.Errorf("%.64q: need a protocol and a port from 1 to 65535, as in gb=5500", setting)
	}
	protocol, known := portWords[strings.ToLower(strings.TrimSpace(word))]
	if !known {
		return textfile.Unknown("protocol", word, slices.Sorted(maps.Keys(portWords)))
	}
	if p.protocols == nil {
		p.protocols = map[uint16]portProtocol{}
	}
	p.protocols[uint16(port)] = protocol
	return nil
}

const portDNS, portGTPv0, portOsmocomGb = 53, 3386, 23000

// otherServices are UDP ports whose clients may happen to use one of ours: DHCP, TFTP, NTP,
// NetBIOS, SNMP, QUIC, IKE, syslog, SSDP, SIP and multicast DNS.
var otherServices = []uint16{67, 68, 69, 123, 137, 138, 161, 162, 443, 500, 514, 1900, 4500, 5060, 5353, 5355}

// protocolOf returns the protocol of a packet, or nothing if it is none of ours.
func (d *Decoder) protocolOf(p *pcap.Packet) portProtocol {
	for _, port := range []uint16{p.Dst.Port(), p.Src.Port()} {
		if given, ok := d.Ports.protocols[port]; ok && given.isTCP() == p.TCP {
			return given
		}
	}
	uses := func(port uint16) bool { return p.Src.Port() == port || p.Dst.Port() == port }
	switch {
	case p.TCP && uses(gsup.Port):
		return portsGSUP
	case p.TCP && uses(dblink.Port):
		return portsDB
	case p.TCP || uses(portDNS):
	case uses(gtp.UserPort) || uses(gtp.ControlPort) || uses(portGTPv0):
		if isGTP(p) {
			return portsGTP
		}
	case slices.ContainsFunc(otherServices, uses): // only GTP has a length by which it can be told from those
	case uses(ns.Port) || uses(portOsmocomGb):
		return portsGb
	case uses(um.Port):
		return portsUm
	}
	return ""
}

// IsServer reports whether a port is that of a TCP protocol's server.
func (d *Decoder) IsServer(port uint16) bool {
	return port == gsup.Port || port == dblink.Port || d.Ports.protocols[port].isTCP()
}

// onPort is in the reason for a frame that the right port would have made readable.
const onPort = "P on port "

// skipPort counts a packet under the lower of its ports, which is more likely the server's.
func (d *Decoder) skipPort(p *pcap.Packet) {
	port := strconv.Itoa(int(min(p.Src.Port(), p.Dst.Port())))
	if p.TCP {
		d.Skipped.Add("TCP on port " + port)
	} else {
		d.Skipped.Add("UDP on port " + port)
	}
}

// SkipReport says how many frames were passed over and why, or nothing if none was.
func (d *Decoder) SkipReport() string {
	if d.Skipped.Total() == 0 {
		return ""
	}
	report := fmt.Sprintf("%d frames passed over\n%v", d.Skipped.Total(), &d.Skipped)
	if strings.Contains(report, onPort) {
		report += "If Gb, GTP or GSUP uses such a port, name it, as in --port gb=5500\n"
	}
	return report
}

package bssgp

import (
	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/wire/ie"
)

// RAN information management (§8c) lets one BSS ask another, through their SGSNs. Each PDU has two
// [Routing] elements: its destination, then its source.

const (
	// geranCell begins a [Routing] element that names a cell.
	geranCell = 0
	// assistedCellChange is the application that reports a cell's system information.
	assistedCellChange = 1
	singleReport       = 1 << 1
)

// IsRIM reports whether t is relayed from one BSS to another.
func (t Type) IsRIM() bool { return t >= Information && t <= lastRIM }

// Destination returns the cell that a RIM PDU goes to, if that is a cell of GERAN.
func (p *PDU) Destination() (gsm.Cell, bool) { return routedCell(p.Get(Routing)) }

// Source returns the cell that a RIM PDU comes from, likewise.
func (p *PDU) Source() (gsm.Cell, bool) { return routedCell(p.Nth(Routing, 1)) }

func routedCell(value []byte) (gsm.Cell, bool) {
	if len(value) < 1+Cell.Size || value[0]&0x0f != geranCell {
		return gsm.Cell{}, false
	}
	return gsm.DecodeCell(value[1:]), true
}

var routingForm = ie.Layout(ie.Fixed("Discriminator", 1, ie.Decimal), ie.Fixed("Cell", 8, ie.Cell)).Led("cell")

func newRIM(t Type, to, from gsm.Cell, sequence uint32, container *ie.Def, detail ie.IE) *PDU {
	contents := ie.List{application.Uint(assistedCellChange), sequenceNumber.Uint(sequence), indications.Uint(singleReport), detail}
	return New(t,
		Routing.Of(to.Append([]byte{geranCell})),
		Routing.Of(from.Append([]byte{geranCell})),
		container.Of(contents.Append(nil, ie.Extensible)))
}

// NewInquiry asks a cell for a single report of its system information.
func NewInquiry(to, from gsm.Cell, sequence uint32) *PDU {
	return newRIM(AskInformation, to, from, sequence, requestContainer, requestDetail.Of(to.Append(nil)))
}

// NewReport answers [NewInquiry] for a cell that has no system information messages.
func NewReport(to, from gsm.Cell, sequence uint32) *PDU {
	const count = 0
	return newRIM(Information, to, from, sequence, reportContainer, reportDetail.Of(append(from.Append(nil), count)))
}

// IsInquiry reports whether p asks what [NewInquiry] asks.
func (p *PDU) IsInquiry() bool {
	contents, _ := table.Decode(nil, ie.Extensible, p.Get(requestContainer), 0)
	return p.Type == AskInformation && contents.Uint(application) == assistedCellChange && contents.Uint(indications)&^1 == singleReport
}

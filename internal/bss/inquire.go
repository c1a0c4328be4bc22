package bss

import (
	"errors"
	"fmt"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/wire/bssgp"
	"github.com/plmn/plmn/node"
)

// The model needs neither a terminal's radio capability nor a neighbour's system information.
// A BSS asks for them only when it is told to, as a way to test an SGSN.

// A question is about a terminal or about a cell.
type question struct {
	tlli gsm.TLLI
	cell gsm.Cell
}

type asking struct {
	retry node.Timer
	done  func(string, error)
}

// AskCapability asks the SGSN about a terminal (TS 48.018 §7.2). done gets its IMSI.
func (b *BSS) AskCapability(tlli gsm.TLLI, done func(string, error)) {
	b.serial++
	b.ask(question{tlli: tlli}, b.bvci(), bssgp.New(bssgp.AskCapability, bssgp.TLLI.Uint(uint32(tlli)), bssgp.Tag.Uint(b.serial)), done)
}

// Inquire asks another cell for its system information (§8c). done gets the cell that has reported.
func (b *BSS) Inquire(cell gsm.Cell, done func(string, error)) {
	b.serial++
	b.ask(question{cell: cell}, bssgp.Signalling, bssgp.NewInquiry(cell, b.config.Cell, b.serial), done)
}

func (b *BSS) ask(q question, bvci uint16, request *bssgp.PDU, done func(string, error)) {
	if b.questions[q] != nil {
		done("", errors.New("the same question is under way"))
		return
	}
	a := &asking{done: done}
	b.questions[q] = a
	b.env.Repeat(&a.retry, stepInterval, stepTries, func() { b.send(bvci, request) }, func() {
		b.answer(q, "", fmt.Errorf("no answer to %v", request.Type))
	})
}

func (b *BSS) answer(q question, text string, err error) {
	if a := b.questions[q]; a != nil {
		delete(b.questions, q)
		a.retry.Stop()
		a.done(text, err)
	}
}

func (b *BSS) handleInquiry(p *bssgp.PDU) {
	source, fromCell := p.Source()
	about := question{tlli: gsm.TLLI(p.Uint(bssgp.TLLI))}
	switch {
	case p.Type == bssgp.Capability && p.Uint(bssgp.CapabilityCause) == bssgp.CapabilityPresent:
		b.answer(about, p.Echo(bssgp.IMSI).Text(), nil)
	case p.Type == bssgp.Capability:
		b.answer(about, "", errors.New(p.Echo(bssgp.CapabilityCause).Text()))
	case p.Type == bssgp.Information && fromCell:
		b.answer(question{cell: source}, source.String(), nil)
	case p.IsInquiry() && fromCell:
		b.serial++
		b.send(bssgp.Signalling, bssgp.NewReport(source, b.config.Cell, b.serial))
	default:
		b.env.Drop("unexpected BSSGP PDU")
	}
}

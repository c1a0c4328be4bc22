// Package mmcontext is the MM Context element, in which one SGSN hands a terminal's keys and
// capabilities to the next (TS 29.060 §7.7.28).
package mmcontext

import (
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/wire/gea"
	"github.com/plmn/plmn/internal/wire/ie"
)

// A Context is what we hand on and take over. Unused authentication vectors are passed over.
type Context struct {
	Keys       gea.Keys
	KeyNumber  uint8
	Algorithm  gsm.Cipher
	DRX        [2]byte
	Capability []byte // the MS network capability
	IMEI       string // with its software version; empty if it is not known
}

// The security modes, which say what keys and vectors follow.
const (
	cipherAndUMTSKeys = iota
	gsmKeyAndTriplets
	umtsKeys
	gsmKeyAndQuintuplets
)

const (
	threeBits   = 7
	tripletSize = 28
	// identityTag marks the IMEISV in the container.
	identityTag = 0x23
)

// Append appends the element's value.
func (c *Context) Append(b []byte) []byte {
	b = append(b, ^byte(threeBits)|c.KeyNumber)
	if c.Keys.UMTS {
		b = append(b, cipherAndUMTSKeys<<6|byte(c.Algorithm))
		b = append(b, c.Keys.CK[:]...)
		b = append(b, c.Keys.IK[:]...)
		b = binary.BigEndian.AppendUint16(b, 0) // the length of the quintuplets
	} else {
		b = append(b, gsmKeyAndTriplets<<6|byte(c.Algorithm))
		b = append(b, c.Keys.Kc[:]...)
	}
	b = append(b, c.DRX[:]...)
	b = append(b, byte(len(c.Capability)))
	b = append(b, c.Capability...)
	var container []byte
	if c.IMEI != "" {
		id := gsm.Identity{Kind: gsm.KindIMEISV, Digits: c.IMEI}.Append(nil)
		container = append([]byte{identityTag, byte(len(id))}, id...)
	}
	b = binary.BigEndian.AppendUint16(b, uint16(len(container)))
	return append(b, container...)
}

// Decode reads the element's value. The result does not alias it.
func Decode(b []byte) (c Context, err error) {
	r := reader{data: b}
	head := r.take("security mode", 2)
	mode := head[1] >> 6
	c.KeyNumber = head[0] & threeBits
	if mode != umtsKeys { // that mode comes from a radio of UMTS, and has no cipher in use
		c.Algorithm = gsm.Cipher(head[1] & threeBits)
	}
	if mode == gsmKeyAndTriplets || mode == gsmKeyAndQuintuplets {
		c.Keys.Kc = [8]byte(r.take("Kc", 8))
	} else {
		c.Keys = gea.KeysOfUMTS([16]byte(r.take("CK", 16)), [16]byte(r.take("IK", 16)))
	}
	if mode == gsmKeyAndTriplets {
		r.take("triplets", tripletSize*int(head[1]>>3&threeBits))
	} else {
		r.takeLong("quintuplets")
	}
	c.DRX = [2]byte(r.take("DRX parameter", 2))
	c.Capability = slices.Clone(r.take("MS network capability", int(r.take("MS network capability", 1)[0])))
	if r.err != nil {
		return Context{}, fmt.Errorf("gtp: MM Context: %w", r.err)
	}
	c.IMEI = imeiIn(r.takeLong("container"))
	return c, nil
}

func imeiIn(container []byte) string {
	if len(container) < 2 || container[0] != identityTag || len(container) < 2+int(container[1]) {
		return ""
	}
	id, _ := gsm.DecodeIdentity(container[2 : 2+int(container[1])])
	return id.IMEISV()
}

// A reader returns zeros after the end of its data, and keeps the first error.
type reader struct {
	data []byte
	at   int
	err  error
}

func (r *reader) take(name string, n int) []byte {
	if left := len(r.data) - r.at; left < n {
		if r.err == nil {
			r.err = ie.Short(name, r.at, n, left)
		}
		return make([]byte, n)
	}
	r.at += n
	return r.data[r.at-n : r.at]
}

// takeLong takes a value behind a length of two bytes.
func (r *reader) takeLong(name string) []byte {
	return r.take(name, int(binary.BigEndian.Uint16(r.take(name, 2))))
}

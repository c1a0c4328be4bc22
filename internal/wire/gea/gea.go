// Package gea is the GPRS ciphers GEA3 (TS 55.216) and GEA4 (TS 55.226), which differ only in their key.
package gea

import (
	"crypto/hmac"
	"crypto/sha256"
	"crypto/subtle"
	"encoding/binary"
	"slices"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/wire/milenage"
)

// Keys are what an authentication leaves with the terminal and the SGSN.
type Keys struct {
	Kc [8]byte
	// UMTS says that the card has answered the UMTS challenge, and so has CK and IK too.
	UMTS   bool
	CK, IK milenage.Block
}

// KeysOf returns the keys of a vector.
func KeysOf(v *milenage.Vector, umts bool) Keys {
	if !umts {
		return Keys{Kc: v.Kc}
	}
	return KeysOfUMTS(v.CK, v.IK)
}

// KeysOfUMTS adds Kc as a USIM does, by the function c3 of TS 33.102 §6.8.1.2.
// The Kc that an HLR sends with them may come from a separate 2G key.
func KeysOfUMTS(ck, ik milenage.Block) Keys {
	k := Keys{UMTS: true, CK: ck, IK: ik}
	for _, half := range [][]byte{ck[:8], ck[8:], ik[:8], ik[8:]} {
		subtle.XORBytes(k.Kc[:], k.Kc[:], half)
	}
	return k
}

// Suit reports whether an algorithm is known here and can work with the keys.
func (k Keys) Suit(algorithm gsm.Cipher) bool {
	return algorithm == gsm.GEA0 || algorithm == gsm.GEA3 || algorithm == gsm.GEA4 && k.UMTS
}

// Cipher returns an algorithm with these keys. It is nil for GEA0, and for one that the keys do not suit.
func (k Keys) Cipher(algorithm gsm.Cipher) *Cipher {
	switch {
	case algorithm == gsm.GEA3:
		return New(k.Kc[:])
	case algorithm == gsm.GEA4 && k.UMTS:
		return New(k.kc128())
	}
	return nil
}

// kc128 is TS 33.102 annex B.5.
func (k Keys) kc128() []byte {
	const functionCode = 0x32
	mac := hmac.New(sha256.New, slices.Concat(k.CK[:], k.IK[:]))
	mac.Write([]byte{functionCode})
	return mac.Sum(nil)[:16]
}

// A Cipher is the generator KGCORE with one key.
type Cipher struct{ keyed, modified kasumi }

// New returns GEA3 for a key of 8 bytes, and GEA4 for one of 16.
func New(kc []byte) *Cipher {
	const modifier = 0x55
	var key, modified [16]byte
	for i := range key {
		key[i] = kc[i%len(kc)]
		modified[i] = key[i] ^ modifier
	}
	return &Cipher{newKasumi(key), newKasumi(modified)}
}

// Apply ciphers or deciphers b in place.
func (c *Cipher) Apply(b []byte, input uint32, downlink bool) {
	const forGPRS, directionBit = 0xff << 16, 1 << 26
	register := uint64(input)<<32 | forGPRS
	if downlink {
		register |= directionBit
	}
	register = c.modified.encrypt(register)
	var block uint64
	var stream [8]byte
	for count := uint64(0); len(b) > 0; count++ {
		block = c.keyed.encrypt(register ^ count ^ block)
		binary.BigEndian.PutUint64(stream[:], block)
		b = b[subtle.XORBytes(b, b, stream[:]):]
	}
}

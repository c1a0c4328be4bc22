// Package anonymise replaces all that names a subscriber, a place or a host in a capture's messages.
//
// It builds each message anew from the fields that it knows to be harmless or has replaced. Whatever else there is gets
// blanked or dropped, and counted. The mapping depends on nothing but the key, so it needs no memory.
package anonymise

import (
	"cmp"
	"crypto/aes"
	"crypto/cipher"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/binary"
	"math/bits"

	"github.com/plmn/plmn/internal/tool/trace"
	"github.com/plmn/plmn/internal/wire/milenage"
)

// An Anonymiser is one mapping.
type Anonymiser struct {
	// Removed counts what was blanked or dropped.
	Removed trace.Tally

	key     []byte
	ciphers map[string]cipher.Block // by purpose
	// vector takes the place of every authentication. It fits the test keys, so that the result replays.
	vector *milenage.Vector
}

// New returns the mapping of a key, or a random one if the key is empty.
func New(key string) *Anonymiser {
	a := &Anonymiser{key: []byte(cmp.Or(key, rand.Text())), ciphers: map[string]cipher.Block{}}
	const someSQN = 1 << milenage.IndexBits
	a.vector = milenage.New(milenage.TestK, milenage.TestOPc).Vector(milenage.Block(a.hash("challenge", nil)), someSQN, 0)
	return a
}

// Message returns what takes the place of a message's bytes, or nil if it must be left out.
// The message must come from a decoder with [trace.Decoder.Keep].
func (a *Anonymiser) Message(m *trace.Message) []byte {
	var out []byte
	switch {
	case m.Protocol == trace.GTPv1:
		out = a.gtp(m.Raw, m.Cut)
	case m.Protocol == trace.GTPv2:
		out = a.gtpv2(m.Raw)
	case m.Link == trace.Gb:
		out = a.ns(m.Raw)
	case m.Link == trace.Um:
		out = a.um(m.Raw)
	case m.Link == trace.Gr:
		out = a.ipa(m.Raw)
	case m.Link == trace.Database:
		a.Removed.Add("dropped: a message of the database link")
		return nil
	}
	if out == nil {
		a.Removed.Add("dropped: a message of " + m.Protocol + " that cannot be parsed")
	}
	return out
}

// hash returns 32 bytes that depend on the key, a purpose and a value.
func (a *Anonymiser) hash(purpose string, value []byte) []byte {
	h := hmac.New(sha256.New, a.key)
	h.Write([]byte(purpose + "\x00"))
	h.Write(value)
	return h.Sum(nil)
}

// permute maps the numbers below limit onto themselves, one to one. It passes over the results that usable, if not nil, refuses.
//
// It is a Feistel network over the smallest even number of bits, which is applied again until the result is in range.
func (a *Anonymiser) permute(purpose string, x, limit uint64, usable func(uint64) bool) uint64 {
	const rounds, maxRefusals = 10, 64
	block := a.ciphers[purpose]
	if block == nil {
		block, _ = aes.NewCipher(a.hash("permutation of "+purpose, nil)) // the size is right
		a.ciphers[purpose] = block
	}
	half := (bits.Len64(limit-1) + 1) / 2
	mask := uint64(1)<<half - 1
	var b [aes.BlockSize]byte
	for refusals := 0; ; {
		left, right := x>>half, x&mask
		for round := range uint64(rounds) {
			binary.BigEndian.PutUint64(b[:], right)
			binary.BigEndian.PutUint64(b[8:], round)
			block.Encrypt(b[:], b[:])
			left, right = right, left^binary.BigEndian.Uint64(b[:])&mask
		}
		x = left<<half | right
		if x >= limit {
			continue
		}
		refusals++
		if usable == nil || usable(x) || refusals == maxRefusals {
			return x
		}
	}
}

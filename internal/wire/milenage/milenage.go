// Package milenage is the authentication algorithm of TS 35.206, with its use by an
// authentication centre and by a USIM (TS 33.102 §6.3).
package milenage

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/subtle"
	"encoding/binary"
)

// A Block is a key, a challenge or another value of 128 bits.
type Block = [16]byte

// An SQN is a sequence number of 48 bits: SEQ, then [IndexBits] of IND (TS 33.102 annex C).
type SQN uint64

// IndexBits is the length of IND.
const IndexBits = 5

// Keys is a subscriber's secret, ready for use.
type Keys struct {
	cipher cipher.Block
	opc    Block
	// work is what the cipher reads and writes. A local would escape to the heap on each call.
	work Block
}

// New prepares the subscriber key k with its operator variant opc.
func New(k, opc Block) *Keys {
	c, _ := aes.NewCipher(k[:]) // fails only on a wrong key size
	return &Keys{cipher: c, opc: opc}
}

// OPc derives a subscriber's operator variant from the operator's OP.
func OPc(k, op Block) Block { return xor(New(k, Block{}).encrypt(op), op) }

func (k *Keys) encrypt(b Block) Block {
	k.work = b
	k.cipher.Encrypt(k.work[:], k.work[:])
	return k.work
}

func xor(a, b Block) Block {
	subtle.XORBytes(a[:], a[:], b[:])
	return a
}

func rotate(b Block, bits int) (r Block) {
	n := copy(r[:], b[bits/8:])
	copy(r[n:], b[:])
	return r
}

// A challenge is the functions f1 to f5 for one RAND (TS 35.206 §4.1).
type challenge struct {
	*Keys
	temp Block
}

func (k *Keys) challenge(rand Block) challenge { return challenge{k, k.encrypt(xor(rand, k.opc))} }

// macs returns f1 and f1*.
func (c challenge) macs(sqn SQN, amf uint16) (network, resync [8]byte) {
	var in Block
	binary.BigEndian.PutUint64(in[:], uint64(sqn)<<16|uint64(amf))
	copy(in[8:], in[:8])
	out := xor(c.encrypt(xor(c.temp, rotate(xor(in, c.opc), 64))), c.opc)
	return [8]byte(out[:8]), [8]byte(out[8:])
}

func (c challenge) out(rotation int, constant byte) Block {
	in := rotate(xor(c.temp, c.opc), rotation)
	in[15] ^= constant
	return xor(c.encrypt(in), c.opc)
}

// resAndAK returns f2 and f5.
func (c challenge) resAndAK() (res [8]byte, ak SQN) {
	out := c.out(0, 1)
	return [8]byte(out[8:]), readSQN(out[:])
}

func (c challenge) ck() Block { return c.out(32, 2) } // f3
func (c challenge) ik() Block { return c.out(64, 4) } // f4

func (c challenge) resyncAK() SQN { // f5*
	out := c.out(96, 8)
	return readSQN(out[:])
}

func readSQN(b []byte) SQN { return SQN(binary.BigEndian.Uint64(b) >> 16) }

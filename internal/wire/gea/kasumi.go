package gea

import (
	"encoding/binary"
	"math/bits"
)

// A kasumi is the block cipher of TS 35.202 with one key. The names are the standard's.
type kasumi [8]roundKey

type roundKey struct {
	kl     [2]uint16
	ko, ki [3]uint16
}

// newKasumi is the key schedule (§4.6).
func newKasumi(key [16]byte) (rounds kasumi) {
	constants := [8]uint16{0x0123, 0x4567, 0x89ab, 0xcdef, 0xfedc, 0xba98, 0x7654, 0x3210}
	plain := func(n int) uint16 { return binary.BigEndian.Uint16(key[n%8*2:]) }
	masked := func(n int) uint16 { return plain(n) ^ constants[n%8] }
	rotated := func(n, by int) uint16 { return bits.RotateLeft16(plain(n), by) }
	for n := range rounds {
		rounds[n] = roundKey{
			kl: [2]uint16{rotated(n, 1), masked(n + 2)},
			ko: [3]uint16{rotated(n+1, 5), rotated(n+5, 8), rotated(n+6, 13)},
			ki: [3]uint16{masked(n + 4), masked(n + 3), masked(n + 7)},
		}
	}
	return rounds
}

func (k *kasumi) encrypt(block uint64) uint64 {
	left, right := uint32(block>>32), uint32(block)
	for n := 0; n < len(k); n += 2 {
		odd, even := &k[n], &k[n+1]
		right ^= odd.fo(odd.fl(left))
		left ^= even.fl(even.fo(right))
	}
	return uint64(left)<<32 | uint64(right)
}

func (r *roundKey) fl(in uint32) uint32 {
	left, right := uint16(in>>16), uint16(in)
	right ^= bits.RotateLeft16(left&r.kl[0], 1)
	left ^= bits.RotateLeft16(right|r.kl[1], 1)
	return uint32(left)<<16 | uint32(right)
}

func (r *roundKey) fo(in uint32) uint32 {
	left, right := uint16(in>>16), uint16(in)
	for j := range r.ko {
		left, right = right, fi(left^r.ko[j], r.ki[j])^right
	}
	return uint32(left)<<16 | uint32(right)
}

func fi(in, key uint16) uint16 {
	const sevenBits, nineBits = 0x7f, 0x1ff
	nine, seven := in>>7, in&sevenBits
	nine = s9[nine] ^ seven
	seven = s7[seven] ^ nine&sevenBits
	seven ^= key >> 9
	nine ^= key & nineBits
	nine = s9[nine] ^ seven
	seven = s7[seven] ^ nine&sevenBits
	return seven<<9 | nine
}

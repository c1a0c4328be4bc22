package llc

import (
	"errors"
	"slices"
)

// ErrCiphered is returned for a frame that the link's key, if it has one, does not open.
var ErrCiphered = errors.New("llc: the frame is ciphered with another key")

// input is the cipher's input for a UI frame (annex A.2.1).
func (l *Link) input(sapi SAPI, count uint32) uint32 {
	return (l.offset ^ (1<<31 + uint32(sapi)<<27)) + count
}

// overflows are the errors in a guessed count that a receiver gets over: a frame may be very late, or very many may have been lost.
var overflows = []int64{0, -modulus, modulus, 2 * modulus, 3 * modulus, 4 * modulus}

// decipher puts the clear text in f.Info, and returns the count with which the FCS is right.
func (l *Link) decipher(f *Frame, raw []byte, guess uint32) (uint32, error) {
	if l.Cipher == nil {
		return 0, ErrCiphered
	}
	for _, overflow := range overflows {
		count := int64(guess) + overflow
		if count < 0 {
			continue
		}
		frame := slices.Clone(raw)
		l.Cipher.Apply(frame[uiHeader:], l.input(f.SAPI, uint32(count)), !l.SGSN)
		if body := frame[:len(frame)-fcsSize]; f.fcs(body) == trailer(frame) {
			f.Info = body[uiHeader:]
			return uint32(count), nil
		}
	}
	return 0, ErrCiphered
}

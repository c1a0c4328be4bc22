package milenage

import (
	"crypto/subtle"
	"encoding/binary"
	"errors"
)

// A Vector is what one authentication needs. A GSM triplet has a nil RES, and only RAND, SRES and Kc.
type Vector struct {
	RAND, AUTN, CK, IK Block
	RES                []byte
	SRES               [4]byte
	Kc                 [8]byte
}

// Vector makes the quintuplet for a challenge, and from it the triplet (TS 33.102 §6.8.1.2).
func (k *Keys) Vector(rand Block, sqn SQN, amf uint16) *Vector {
	c := k.challenge(rand)
	res, ak := c.resAndAK()
	mac, _ := c.macs(sqn, amf)
	v := &Vector{RAND: rand, RES: res[:], CK: c.ck(), IK: c.ik()}
	binary.BigEndian.PutUint64(v.AUTN[:], uint64(sqn^ak)<<16|uint64(amf))
	copy(v.AUTN[8:], mac[:])
	subtle.XORBytes(v.SRES[:], res[:4], res[4:])
	both := xor(v.CK, v.IK)
	subtle.XORBytes(v.Kc[:], both[:8], both[8:])
	return v
}

// Resynchronise returns the sequence number that a USIM reports in auts, if it is genuine (TS 33.102 §6.3.5).
func (k *Keys) Resynchronise(rand Block, auts [14]byte) (SQN, bool) {
	c := k.challenge(rand)
	sqn := readSQN(auts[:]) ^ c.resyncAK()
	_, mac := c.macs(sqn, 0)
	return sqn, subtle.ConstantTimeCompare(mac[:], auts[6:]) == 1
}

// Open returns the sequence number in autn, and whether that was made with these keys.
func (k *Keys) Open(rand, autn Block) (SQN, bool) {
	c := k.challenge(rand)
	_, ak := c.resAndAK()
	sqn := readSQN(autn[:]) ^ ak
	mac, _ := c.macs(sqn, binary.BigEndian.Uint16(autn[6:]))
	return sqn, subtle.ConstantTimeCompare(mac[:], autn[8:]) == 1
}

// AUTS returns the token by which a card reports its sequence number.
func (k *Keys) AUTS(rand Block, sqn SQN) []byte {
	c := k.challenge(rand)
	_, mac := c.macs(sqn, 0)
	concealed := binary.BigEndian.AppendUint64(nil, uint64(sqn^c.resyncAK()))[2:]
	return append(concealed, mac[:]...)
}

// A USIM checks the network's challenges and answers them.
type USIM struct {
	*Keys
	highest SQN
	byIndex [1 << IndexBits]SQN
}

// NewUSIM returns a card that has accepted every sequence number up to sqn.
func NewUSIM(k, opc Block, sqn SQN) *USIM {
	u := &USIM{Keys: New(k, opc), highest: sqn}
	for i := range u.byIndex {
		u.byIndex[i] = sqn
	}
	return u
}

// The two ways in which a USIM refuses a challenge.
var (
	ErrMAC      = errors.New("the network's challenge was not made with this key")
	ErrSequence = errors.New("the challenge's sequence number has been used")
)

// Answer returns RES for a UMTS challenge. With [ErrSequence] it returns AUTS instead.
func (u *USIM) Answer(rand, autn Block) ([]byte, error) {
	sqn, genuine := u.Open(rand, autn)
	if !genuine {
		return nil, ErrMAC
	}
	last := &u.byIndex[sqn%(1<<IndexBits)]
	if sqn>>IndexBits <= *last>>IndexBits {
		return u.AUTS(rand, u.highest), ErrSequence
	}
	*last = sqn
	u.highest = max(u.highest, sqn)
	res, _ := u.challenge(rand).resAndAK()
	return res[:], nil
}

// AnswerGSM returns SRES for a GSM challenge.
func (u *USIM) AnswerGSM(rand Block) []byte { return u.Vector(rand, 0, 0).SRES[:] }

// TestK and TestOPc are the keys of test set 1 of TS 35.208, which the default network's subscribers have.
var (
	TestK   = Block{0x46, 0x5b, 0x5c, 0xe8, 0xb1, 0x99, 0xb4, 0x9f, 0xaa, 0x5f, 0x0a, 0x2e, 0xe2, 0x38, 0xa6, 0xbc}
	TestOPc = Block{0xcd, 0x63, 0xcb, 0x71, 0x95, 0x4a, 0x9f, 0x4e, 0x48, 0xa5, 0x99, 0x4e, 0x37, 0xa0, 0x2b, 0xaf}
)

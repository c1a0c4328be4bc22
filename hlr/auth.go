package hlr

import (
	"errors"
	"hash/crc32"

	"github.com/plmn/plmn/internal/wire/gsup"
	"github.com/plmn/plmn/internal/wire/milenage"
)

const (
	// maxVectors is how many vectors an SGSN gets that does not ask for fewer.
	maxVectors = 5
	// sequenceBlock is how many sequence numbers one write to the store reserves. One counter
	// serves all subscribers, and a crash skips the rest of its block, so no number is used twice.
	sequenceBlock = 1 << 16
)

func (h *HLR) sendAuthInfo(c route, s *Subscriber, m *gsup.Message) error {
	count := uint64(m.Uint(gsup.VectorCount))
	if count == 0 || count > maxVectors {
		count = maxVectors
	}
	seq, err := h.takeSequence(count)
	if err != nil {
		return err
	}
	keys := milenage.New(s.K, s.OPc)
	if m.Has(gsup.AUTS) && m.Has(gsup.RAND) {
		if err := h.resynchronise(s, keys, m, seq); err != nil {
			return err
		}
	}
	// Each SGSN draws on an index of its own, so a card accepts their vectors in any order (TS 33.102 §C.3.4).
	index := uint64(crc32.ChecksumIEEE([]byte(c.name()))) % (1 << milenage.IndexBits)
	answer := gsup.New(m.Type.Result(), s.IMSI)
	for n := range count {
		var rand milenage.Block
		h.env.Random(rand[:])
		v := keys.Vector(rand, milenage.SQN((seq+n+s.SQNOffset)<<milenage.IndexBits|index), 0)
		if s.SIM {
			v.RES = nil
		}
		answer.List = append(answer.List, gsup.TupleOf(v))
	}
	h.env.Count("auth info", "sent")
	c.Send(answer)
	return nil
}

// takeSequence returns the first of n unused values of SEQ.
func (h *HLR) takeSequence(n uint64) (uint64, error) {
	if h.nextSEQ+n > h.reservedSEQ {
		if err := h.reserve(); err != nil {
			return 0, err
		}
	}
	h.nextSEQ += n
	return h.nextSEQ - n, nil
}

func (h *HLR) reserve() error {
	last, err := h.config.Store.ReserveSequence(sequenceBlock)
	if err == nil {
		h.nextSEQ = last + 1
		h.reservedSEQ = last + 1 + sequenceBlock
	}
	return err
}

// resynchronise makes a subscriber's numbers go on from its card's, which may be lower if the card is new (TS 33.102 §6.3.5).
func (h *HLR) resynchronise(s *Subscriber, keys *milenage.Keys, m *gsup.Message, seq uint64) error {
	sqn, genuine := keys.Resynchronise(milenage.Block(m.Get(gsup.RAND)), [14]byte(m.Get(gsup.AUTS)))
	if !genuine {
		return errors.New("AUTS was not made with the subscriber's key")
	}
	h.env.Count("auth info", "resynchronised")
	wanted := uint64(sqn>>milenage.IndexBits) + 1
	s.SQNOffset = wanted - seq
	return h.config.Store.SetSQNOffset(s.IMSI, s.SQNOffset)
}

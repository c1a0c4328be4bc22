package replay

import (
	"github.com/plmn/plmn/internal/tool/recording"
	"github.com/plmn/plmn/internal/wire/message"
)

// A key is the same for a question and for the live message that answers it.
type key struct {
	subscriber *recording.Subscriber
	station    *station
	what       string
	number     uint32
}

// A question is something that we have sent or brought about, and what the live node has said to it.
type question struct {
	key
	answer  *message.Message
	settled bool
}

// ask notes that an answer is due. It goes before the request is sent, since it waits for an earlier one with the same key.
// recorded, unless nil, is what the answer will be compared with.
func (p *player) ask(k key, recorded *recording.Message) *question {
	if earlier := p.asked[k]; earlier != nil {
		p.await(earlier)
	}
	q := &question{key: k}
	p.asked[k] = q
	if recorded != nil {
		p.compared[recorded] = q
	}
	return q
}

// hear takes a live message, which is borrowed.
func (p *player) hear(k key, m message.Message) {
	if q := p.asked[k]; q != nil {
		own := m.Clone()
		q.answer = &own
		delete(p.asked, k)
		p.wake()
	}
}

// await returns the live answer to a question, or nil if none comes in time. The question may be nil.
func (p *player) await(q *question) *message.Message {
	if q == nil {
		return nil
	}
	if !p.wait(patience, func() bool { return p.asked[q.key] != q }) {
		delete(p.asked, q.key)
	}
	return q.answer
}

// settle waits for the end of a procedure, so that the live node is in the recorded one's state. The question may be nil.
func (p *player) settle(q *question) {
	if q != nil && !q.settled {
		q.settled = true
		p.await(q)
		p.sleep(calm)
	}
}

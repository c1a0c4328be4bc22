package script

import (
	"cmp"
	"time"

	"github.com/plmn/plmn/internal/lab/stage"
	"github.com/plmn/plmn/internal/peer/role"
	"github.com/plmn/plmn/internal/wire/message"
	"github.com/plmn/plmn/node"
)

// An Exchange is a step that sends, expects, or does both.
type Exchange struct {
	cast  *Cast
	send  *sending  // may be nil
	await *awaiting // may be nil
	// Got is the message that was expected, once the step has been played.
	Got message.Message
}

// Compile checks all the names and values of a step. Either part may be nil. within is 0 for the default.
func (c *Cast) Compile(send *Send, await *Await, within time.Duration) (_ *Exchange, err error) {
	x := &Exchange{cast: c}
	if send != nil {
		if x.send, err = c.compileSend(send); err != nil {
			return nil, err
		}
	}
	if await != nil {
		x.await, err = c.compileAwait(await, x.send, within)
	}
	return x, err
}

// Absent returns a [Skip] if a peer of the step takes no part.
func (x *Exchange) Absent() (err error) {
	if x.send != nil {
		err = x.send.from.absent
	}
	if x.await != nil {
		err = cmp.Or(err, x.await.at.absent)
	}
	return err
}

// Run plays the step. Its value is the message that has come.
func (x *Exchange) Run(done func(stage.Outcome)) {
	c := x.cast
	var sent message.Message
	err := x.Absent()
	if err == nil && x.send != nil {
		c.Act()
		sent, err = c.transmit(x.send)
	}
	if err != nil || x.await == nil {
		done(stage.Outcome{Err: err})
		return
	}
	w, err := c.newWait(x.await)
	if err != nil {
		done(stage.Outcome{Err: err})
		return
	}
	if x.send != nil || w.Silence > 0 {
		w.since = c.acted
	}
	if x.send != nil && x.send.from == w.at {
		w.request = sent
	}
	w.done = func(h *role.Heard, err error) { done(x.outcome(h, err)) }
	w.at.process.Do(func(env *node.Env) { w.at.begin(env, w) })
}

func (c *Cast) transmit(s *sending) (sent message.Message, err error) {
	order, err := c.orderOf(s)
	if err != nil {
		return sent, err
	}
	s.from.process.Do(func(*node.Env) {
		if s.Again {
			sent, err = s.from.peer.Again()
		} else {
			sent, err = s.from.peer.Send(order)
		}
		if err == nil {
			c.arrows.add(s.from.spec.Name+" ──> ", sent, nil)
		}
	})
	return sent, cmp.Or(err, c.save(s.saves, sent))
}

// outcome takes the end of a wait. h is nil if its time has run out.
func (x *Exchange) outcome(h *role.Heard, err error) (o stage.Outcome) {
	if h != nil && err == nil {
		x.Got = h.Message
		o.Value = label(h.Message)
		err = x.cast.save(x.await.saves, h.Message)
	}
	if err != nil {
		o.Err = x.cast.arrows.explain(err)
	}
	return o
}

package mt

import (
	"slices"
	"time"

	"github.com/plmn/plmn/node"
	"github.com/plmn/plmn/scheme"
)

// linger is how many times its patience a terminal still waits for an answer that is on its way.
// The read has failed by then, but the answer fills the cache.
const linger = 4

// An exchange is a request that has not been answered.
type exchange struct {
	message []byte
	began   node.Time
	since   node.Time // when the last read began that may be waiting for it
	giveUp  func(error)
	timer   node.Timer

	underWay bool          // it has been sent, and is not taken for lost
	mayCome  bool          // it has been sent, and no Echo has proved it lost
	behind   uint32        // the number of the last Echo that was sent before it
	quiet    node.Time     // when it was sent, or a piece last came
	silence  time.Duration // the longest wait for a piece
}

// exchanges is the part of a [cacheLink] that gets requests answered, under any scheme.
type exchanges struct {
	open     []*exchange // oldest first
	insisted int         // how many there have been
	pace     pace
	resting  node.Timer

	echoTimer node.Timer
	echoWait  time.Duration // what that was set to
	echoes    []node.Time   // when those were sent that have yet to come back, oldest first
	echoHeard bool          // the server knows Echo, which one of the first release does not
}

// Insist implements [scheme.Link].
func (l *cacheLink) Insist(message []byte, giveUp func(error)) (stop func()) {
	x := &exchange{message: slices.Clone(message), began: l.Now(), since: l.Now(), giveUp: giveUp}
	l.open = append(l.open, x)
	l.insisted++
	if l.hopeless() != nil {
		l.supervise(x, 0)
	} else {
		l.supervise(x, l.Retry())
		l.sendExchanges()
	}
	return func() { l.answered(x) }
}

// hopeless returns why no message can reach the server, if waiting would not help.
func (l *cacheLink) hopeless() error {
	switch {
	case !l.t.wanted:
		return ErrDetached
	case l.t.settled() && l.session() == nil:
		return errNoServer
	}
	return nil
}

// supervise ends an exchange once there is no use in it.
func (l *cacheLink) supervise(x *exchange, after time.Duration) {
	l.Set(&x.timer, after, func() {
		left := l.left(x.since)
		if x.mayCome {
			left = max(left, l.left(x.began)+(linger-1)*l.t.config.Patience)
		}
		err := l.hopeless()
		if err == nil && left > 0 {
			l.supervise(x, min(left, l.Retry()))
			return
		}
		if err == nil {
			err = scheme.ErrNoAnswer
		}
		l.end(x)
		x.giveUp(err)
	})
}

// revive takes a read for which the client has sent nothing, so it waits for an earlier request. Which one
// is not known, so all that linger get their patience back.
func (l *cacheLink) revive() {
	if l.pace.busy(l.Now()) { // they are queued and not lost, and there is no room to repeat them
		return
	}
	for _, x := range l.open {
		if x.mayCome && l.Now().Sub(x.began) < linger*l.t.config.Patience {
			x.since = l.Now()
		}
	}
	l.sendExchanges()
}

// hasten cuts short the long wait for the next Echo that an outage has led to, since a new read is waiting.
func (l *cacheLink) hasten() {
	soon := l.t.config.Patience / 3
	if l.echoTimer.Running() && l.echoWait > soon && !l.pace.busy(l.Now()) {
		l.awaitAnswers(soon)
	}
}

func (l *cacheLink) answered(x *exchange) {
	if x.underWay {
		l.pace.measure(l.Now(), max(x.silence, l.Now().Sub(x.quiet)))
	}
	l.rest()
	l.echoTimer.Stop()
	l.end(x)
}

// rest holds back the next request for about as long as the pace says.
func (l *cacheLink) rest() {
	if rest := l.pace.rest; rest > 0 {
		spread := time.Duration(l.t.env.Rand.Int64N(int64(rest))) // or the terminals of a cell would fall into step
		l.Set(&l.resting, rest/2+spread, l.sendExchanges)
	}
}

func (l *cacheLink) end(x *exchange) {
	x.timer.Stop()
	l.open = slices.DeleteFunc(l.open, func(y *exchange) bool { return y == x })
	l.sendExchanges()
}

// handleProgress notes that a piece of some long answer has come.
func (l *cacheLink) handleProgress() {
	for _, x := range l.open {
		if x.underWay {
			gap := l.Now().Sub(x.quiet)
			l.pace.observe(l.Now(), gap)
			x.silence = max(x.silence, gap)
			x.quiet = l.Now()
		}
	}
	l.echoTimer.Stop()
}

func (l *cacheLink) underWay() (n int) {
	for _, x := range l.open {
		if x.underWay {
			n++
		}
	}
	return n
}

// sendExchanges sends as many requests as the pace allows, and sees that an Echo will follow them.
func (l *cacheLink) sendExchanges() {
	for l.reachable && !l.resting.Running() && l.underWay() < l.pace.window(l.Now()) {
		x := l.next()
		if x == nil {
			break
		}
		x.underWay = true
		x.mayCome = true
		x.behind = l.unicast.Echoes()
		x.quiet = l.Now()
		l.Send(x.message)
	}
	if l.underWay() == 0 {
		l.echoTimer.Stop()
	} else if !l.echoTimer.Running() {
		l.awaitAnswers(l.pace.firstWait(l.Now()))
	}
}

// next returns the request to send, or nil. That is the oldest whose answer can come in time. Failing that
// it is the newest, if it has hardly waited, so that a terminal never stops learning how busy its cell is.
func (l *cacheLink) next() *exchange {
	var fresh *exchange
	for _, x := range l.open {
		left := l.left(x.since)
		switch {
		case x.underWay:
		case left > l.pace.roundTrip(l.Now()):
			return x
		case left >= l.t.config.Patience*9/10:
			fresh = x
		}
	}
	return fresh
}

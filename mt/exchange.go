package mt

import (
	"slices"
	"time"

	"github.com/plmn/plmn/node"
	"github.com/plmn/plmn/scheme"
)

// This file is how a terminal gets its requests answered, under any scheme.
//
// An answer that has not come is either lost or queued in a busy cell. Repeating the request would
// put a second copy into that queue, and keep it full. So the terminal sends a small Echo, whose
// reply queues behind the answer. Only if that reply comes first is the answer lost.

const (
	// linger is how many times its patience a terminal still waits for an answer that is on its way.
	// The read has failed by then, but the answer fills the cache.
	linger = 4
	// maxEchoes is how many unanswered Echoes the terminal remembers.
	maxEchoes = 16
	// echoTrial is how many Echoes go unanswered before the server is taken for one that does not know them.
	echoTrial = 2
)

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

// exchanges is the part of a [cacheLink] that insists.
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
	if rest := l.pace.rest; rest > 0 {
		spread := time.Duration(l.t.env.Rand.Int64N(int64(rest))) // or the terminals of a cell would fall into step
		l.Set(&l.resting, rest/2+spread, l.sendExchanges)
	}
	l.echoTimer.Stop()
	l.end(x)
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
			x.silence = max(x.silence, l.Now().Sub(x.quiet))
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

func (l *cacheLink) awaitAnswers(wait time.Duration) {
	if l.unicast.Receiving() { // much has been spent on this answer, so leave time to mend it more than once
		wait = min(wait, l.t.config.Patience/4)
	}
	l.echoWait = wait
	l.Set(&l.echoTimer, wait, func() {
		if !l.reachable {
			return
		}
		l.awaitAnswers(l.pace.nextWait(l.Now(), wait))
		if !l.echoHeard && len(l.echoes) >= echoTrial {
			l.presumeAllLost()
		}
		l.unicast.Echo()
		if len(l.echoes) == maxEchoes {
			l.echoes = l.echoes[1:]
		}
		l.echoes = append(l.echoes, l.Now())
	})
}

func (l *cacheLink) handleEchoed(number uint32) {
	later := l.unicast.Echoes() - number
	if later >= uint32(len(l.echoes)) { // a copy, or one that a later reply has overtaken
		return
	}
	i := len(l.echoes) - 1 - int(later)
	l.pace.measureEcho(l.Now().Sub(max(l.echoes[i], l.unicast.Progress())))
	l.echoes = l.echoes[i+1:]
	l.echoHeard = true
	if later == 0 {
		l.echoTimer.Stop()
	}
	l.unicast.Repair(number)
	for _, x := range l.lostBefore(number) {
		x.underWay = false
		x.mayCome = false
	}
	l.sendExchanges()
}

// presumeAllLost acts without the proof that an Echo gives.
func (l *cacheLink) presumeAllLost() {
	l.unicast.Prod()
	for _, x := range l.lostBefore(l.unicast.Echoes() + 1) {
		x.underWay = false
	}
	l.sendExchanges()
}

// lostBefore returns the requests that were sent before an Echo. It returns none while a long answer is
// on its way in, since it cannot tell which request that one answers.
func (l *cacheLink) lostBefore(echo uint32) []*exchange {
	if l.unicast.Receiving() {
		return nil
	}
	return slices.DeleteFunc(slices.Clone(l.open), func(x *exchange) bool { return x.behind >= echo })
}

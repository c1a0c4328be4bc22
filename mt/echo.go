package mt

import (
	"slices"
	"time"
)

// This file is how a terminal learns that a request or its answer is lost.
//
// An answer that has not come is either lost or queued in a busy cell. Repeating the request would
// put a second copy into that queue, and keep it full. So the terminal sends a small Echo, whose
// reply queues behind the answer. Only if that reply comes first is the answer lost.

const (
	// maxEchoes is how many unanswered Echoes the terminal remembers.
	maxEchoes = 16
	// echoTrial is how many Echoes go unanswered before the server is taken for one that does not know them.
	echoTrial = 2
)

// awaitAnswers sends an Echo after a wait, and more at longer waits until it is stopped.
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
		if l.pace.blamesLoss(l.Now()) || !l.echoHeard && len(l.echoes) >= echoTrial {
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
	took := l.Now().Sub(max(l.echoes[i], l.unicast.Progress()))
	l.pace.observe(l.Now(), took)
	l.echoes = l.echoes[i+1:]
	l.echoHeard = true
	if later == 0 {
		l.echoTimer.Stop()
	}
	if l.unicast.Repair(number) {
		l.pace.noteLoss(l.Now(), took)
		l.restartSilences()
	}
	lost := l.lostBefore(number)
	if slices.ContainsFunc(lost, func(x *exchange) bool { return x.mayCome }) {
		l.pace.noteLoss(l.Now(), took)
		if l.pace.overrun(l.Now()) { // a full queue has dropped it, and no answer will tell us how full
			l.pace.measure(l.Now(), took)
			l.rest()
		}
	}
	for _, x := range lost {
		x.underWay = false
		x.mayCome = false
	}
	l.sendExchanges()
}

// presumeAllLost acts without the proof that an Echo gives.
func (l *cacheLink) presumeAllLost() {
	if l.unicast.Receiving() {
		l.unicast.Prod()
		l.restartSilences()
	}
	for _, x := range l.lostBefore(l.unicast.Echoes() + 1) {
		x.underWay = false
	}
	l.sendExchanges()
}

// restartSilences keeps the time that a lost piece has cost out of the round trips.
func (l *cacheLink) restartSilences() {
	for _, x := range l.open {
		x.quiet = l.Now()
	}
}

// lostBefore returns the requests that were sent before an Echo. It returns none while a long answer is
// on its way in, since it cannot tell which request that one answers.
func (l *cacheLink) lostBefore(echo uint32) []*exchange {
	if l.unicast.Receiving() {
		return nil
	}
	return slices.DeleteFunc(slices.Clone(l.open), func(x *exchange) bool { return x.behind >= echo })
}

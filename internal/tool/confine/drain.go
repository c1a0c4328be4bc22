package confine

import (
	"fmt"
	"sync/atomic"
	"time"
)

// A moment is when something has last happened. Any goroutine may use it.
type moment struct{ unixNano atomic.Int64 }

func (m *moment) note()              { m.unixNano.Store(time.Now().UnixNano()) }
func (m *moment) time() time.Time    { return time.Unix(0, m.unixNano.Load()) }
func (m *moment) ago() time.Duration { return time.Since(m.time()) }

// stallLimit is how long what the command has written may make no progress, after the command's end.
const stallLimit = time.Minute

// drain lets the command's last bytes arrive: its kernel may hold many when it ends. A signal ends the wait.
func (r *run) drain(out *wayOut) {
	roundTrip := r.Config.RoundTrip()
	slow := r.noticeLater("the command has ended, and what it wrote is still on its way")
	defer slow.Stop()
	out.progress.note()
	look := time.NewTicker(20 * time.Millisecond)
	defer look.Stop()
	for out.uploads.Load() > 0 || r.lastPacket.ago() < roundTrip {
		select {
		case <-look.C:
			if out.progress.ago() < stallLimit {
				continue
			}
		case <-r.Signals:
		}
		if cut := out.uploads.Load(); cut > 0 {
			r.Notice(fmt.Sprintf("connections that were reset before all that the command wrote had arrived: %d", cut))
		}
		return
	}
}

package live

import "time"

// On loopback, a capture shows a run of datagrams that was sent with offload as one. So offload
// is only for a socket that sends bulkCount datagrams within bulkWindow.
const (
	bulkWindow = 100 * time.Millisecond
	bulkCount  = 1000
)

// A meter tells whether a socket is under bulk load.
type meter struct {
	bulk  bool
	since time.Time
	count int
}

func (m *meter) add(now time.Time, datagrams int) {
	if age := now.Sub(m.since); age > bulkWindow {
		m.bulk = m.count >= bulkCount && age < 2*bulkWindow
		m.since = now
		m.count = 0
	}
	m.count += datagrams
	m.bulk = m.bulk || m.count >= bulkCount
}

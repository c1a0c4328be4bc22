package live

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/internal/driver"
	"github.com/plmn/plmn/node"
)

// A machine has clocks that a test sets.
type machine struct {
	monotonic, wall, asleep time.Duration
	asked                   int
}

func (m *machine) clock() *clock {
	return &clock{
		read: func() (monotonic, wall time.Duration) { return m.monotonic, m.wall },
		asleep: func() time.Duration {
			m.asked++
			return m.asleep
		},
	}
}

func TestTheClockCountsASuspensionButNotAChangeOfDate(t *testing.T) {
	m := &machine{monotonic: time.Second, wall: time.Second}
	c := m.clock()
	require.Equal(t, time.Second, c.now())
	require.Zero(t, m.asked)

	m.wall += time.Hour
	m.asleep += time.Hour
	require.Equal(t, time.Hour+time.Second, c.now())

	for _, step := range []time.Duration{24 * time.Hour, -48 * time.Hour, 0} {
		m.wall += step
		require.Equal(t, time.Hour+time.Second, c.now())
	}
	require.Equal(t, 3, m.asked)
}

type idleNode struct{}

func (idleNode) Start(*node.Env) error { return nil }

func TestANodeSeesTheTimeOfASuspensionAtOnce(t *testing.T) {
	m := new(machine)
	d := New(driver.Options{})
	d.clock = m.clock()
	defer d.Close()
	p, err := d.Start("a", idleNode{})
	require.NoError(t, err)

	m.wall = time.Hour
	m.asleep = time.Hour
	var seen node.Time
	p.Inspect(func(env *node.Env) { seen = env.Now() })
	require.Equal(t, time.Hour, seen.Sub(0))
}

func TestThisMachinesClockKeepsWithGos(t *testing.T) {
	c := newClock()
	c.lead.Store(int64(time.Hour)) // which makes it ask the system
	c.now()
	require.Less(t, time.Duration(c.skipped.Load()), tolerance)
}

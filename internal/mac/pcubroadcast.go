package mac

import (
	"net/netip"

	"github.com/plmn/plmn/internal/wire/rlc"
	"github.com/plmn/plmn/internal/wire/rlcmac"
	"github.com/plmn/plmn/internal/wire/um"
)

// MaxBroadcastQueue is how many bytes wait to be broadcast.
const MaxBroadcastQueue = 1 << 20

// broadcast is the bearer that stands for MBMS: see [rlc.BroadcastTFI].
type broadcast struct {
	frames [][]byte
	bytes  int
	blocks []rlcmac.Data // what is left of the frame that is on the air
	turn   uint64
}

// Broadcast queues a frame for all terminals.
func (p *PCU) Broadcast(frame []byte) {
	bearer := &p.broadcast
	if bearer.bytes+len(frame) > MaxBroadcastQueue {
		p.env.Drop("radio queue full")
		return
	}
	bearer.frames = append(bearer.frames, append([]byte(nil), frame...))
	bearer.bytes += len(frame)
	p.wake()
}

func (b *broadcast) hasData() bool { return len(b.frames)+len(b.blocks) > 0 }

// fillBroadcast sends all blocks of a frame before it repeats any, so that a short fade takes only one copy of each.
func (p *PCU) fillBroadcast(b *rlcmac.Block) {
	bearer := &p.broadcast
	if len(bearer.blocks) == 0 {
		frame := bearer.frames[0]
		bearer.frames = bearer.frames[1:]
		bearer.bytes -= len(frame)
		once := rlc.Broadcast(frame, p.Carrier.Coding)
		for range max(p.Carrier.Copies, 1) {
			bearer.blocks = append(bearer.blocks, once...)
		}
		p.cell.Show(rlc.Frame{TLLI: um.Everyone, Data: frame}, netip.AddrPort{})
	}
	b.Data = bearer.blocks[0]
	bearer.blocks = bearer.blocks[1:]
}

package cacheproto

import (
	"fmt"

	"github.com/plmn/plmn/internal/wire/varint"
)

// Echo asks the peer for a reply, which travels behind all that the peer has sent.
func (c *Carrier) Echo() {
	c.echoes++
	c.Emit(varint.Append([]byte{byte(Echo)}, uint64(c.echoes)))
}

// Echoes returns the number of the last Echo.
func (c *Carrier) Echoes() uint32 { return c.echoes }

func (c *Carrier) handleEcho(kind Kind, r *varint.Reader) error {
	number := r.Uint32("number")
	switch {
	case r.Err != nil:
		return fmt.Errorf("cache: %v: %w", kind, r.Err)
	case kind == Echo:
		c.Emit(varint.Append([]byte{byte(Echoed)}, uint64(number)))
	case c.Echoed != nil:
		c.Echoed(number)
	}
	return nil
}

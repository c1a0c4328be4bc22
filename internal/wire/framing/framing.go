// Package framing cuts a byte stream into length-prefixed frames.
package framing

import "fmt"

// A Rule says how long a protocol's frames are.
type Rule struct {
	Header int // bytes needed to know the size
	Max    int
	// Size returns the size of a frame, header included.
	Size func(header []byte) int
}

// A Buffer holds the incomplete frame at the end of what a stream has given so far.
type Buffer struct{ rest []byte }

// Feed hands each complete frame to handle, which borrows it. After an error the stream is beyond repair.
func (b *Buffer) Feed(r Rule, data []byte, handle func(frame []byte) error) error {
	if len(b.rest) > 0 {
		b.rest = append(b.rest, data...)
		data = b.rest
	}
	for len(data) >= r.Header {
		size := r.Size(data)
		if size < r.Header || size > r.Max {
			return fmt.Errorf("a frame of %d bytes: need %d to %d", size, r.Header, r.Max)
		}
		if len(data) < size {
			break
		}
		if err := handle(data[:size]); err != nil {
			return err
		}
		data = data[size:]
	}
	b.rest = append(b.rest[:0], data...)
	return nil
}

package pcap

import (
	"errors"
	"io"
)

// Copy writes the frames from first to last as they are, in the capture's own format, and returns how many there were.
// It takes the place of [Reader.Next].
func (r *Reader) Copy(w io.Writer, first, last int) (count int, err error) {
	for r.frame < last && err == nil {
		r.frame++
		_, fault := r.file.next()
		switch {
		case errors.Is(fault, io.EOF):
			return count, nil
		case errors.Is(fault, errStopped):
			return count, fault
		case errors.As(fault, new(badRecord)):
			r.Warn(r.frame, fault)
		case fault != nil:
			r.Warn(r.frame, fault)
			return count, nil
		case r.frame >= first:
			_, err = w.Write(append(r.file.preamble, r.file.record...))
			r.file.preamble = r.file.preamble[:0]
			count++
		}
	}
	return count, err
}

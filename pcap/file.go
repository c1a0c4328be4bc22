package pcap

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math/bits"
	"slices"
	"time"
)

// The two file formats. gopacket's readers allocate whatever a record declares, and cut a link
// type to eight bits, so these are our own.
const (
	// maxRecord is the longest record that is read. A longer one is passed over.
	maxRecord     = 1 << 20
	maxInterfaces = 1 << 16
	maxPreamble   = 16 << 20

	magicMicro, magicNano, magicModified = 0xa1b2c3d4, 0xa1b23c4d, 0xa1b2cd34
	magicByteOrder                       = 0x1a2b3c4d

	blockSection, blockInterface                = 0x0a0d0d0a, 1
	blockOldPacket, blockSimple, blockEnhanced  = 2, 3, 6
	blockJournal, blockCustom, blockCustomFixed = 9, 0xbad, 0x40000bad
)

// ErrNoCapture is wrapped by the error for input that is neither pcap nor pcapng.
var ErrNoCapture = errors.New("not a capture in pcap or pcapng format")

// A frame is one record. Its data is valid until the next is read.
type frame struct {
	time time.Time
	link uint32
	data []byte
	cut  bool // by the snap length
}

// A badRecord is the error for a record after which the file goes on.
type badRecord struct{ error }

// An iface is an interface on which frames were captured.
type iface struct {
	link, snap uint32
	perSecond  uint64 // units of its timestamps
	offset     int64
}

func (i iface) time(ticks uint64) time.Time {
	high, low := bits.Mul64(ticks%i.perSecond, uint64(time.Second))
	nanoseconds, _ := bits.Div64(high, low, i.perSecond)
	return time.Unix(int64(ticks/i.perSecond)+i.offset, int64(nanoseconds))
}

// A file yields the frames of either format.
type file struct {
	in         *bufio.Reader
	order      binary.ByteOrder
	interfaces []iface
	headerSize int // of a record of the classic format, or 0 for pcapng
	// record is the last frame as the file has it. preamble has the file's header and descriptions, as far as nobody has taken them.
	record, preamble []byte
}

var errStopped = errors.New("reading was stopped")

// A stoppable is a reader that fails once its context has ended.
type stoppable struct {
	ctx    context.Context
	source io.Reader
}

func (s stoppable) Read(b []byte) (int, error) {
	n, err := s.source.Read(b)
	if s.ctx.Err() != nil {
		return 0, fmt.Errorf("%w: %w", errStopped, context.Cause(s.ctx))
	}
	return n, err
}

func openFile(ctx context.Context, r io.Reader) (*file, error) {
	f := &file{in: bufio.NewReaderSize(stoppable{ctx, r}, maxRecord)}
	head, err := f.in.Peek(24)
	if len(head) > 2 && head[0] == 0x1f && head[1] == 0x8b {
		if r, err = gzip.NewReader(f.in); err != nil {
			return nil, fmt.Errorf("%w: %w", ErrNoCapture, err)
		}
		f.in = bufio.NewReaderSize(stoppable{ctx, r}, maxRecord)
		head, err = f.in.Peek(24)
	}
	switch {
	case errors.Is(err, io.EOF):
		return nil, fmt.Errorf("%w: it has only %d bytes", ErrNoCapture, len(head))
	case err != nil:
		return nil, err
	}
	for _, f.order = range []binary.ByteOrder{binary.LittleEndian, binary.BigEndian} {
		classic := iface{link: f.order.Uint32(head[20:]) & 0xffff, perSecond: 1e6}
		magic := f.order.Uint32(head)
		switch {
		case magic == blockSection && f.order.Uint32(head[8:]) == magicByteOrder:
			return f, nil
		case magic == magicNano:
			f.headerSize = 16
			classic.perSecond = 1e9
		case magic == magicMicro:
			f.headerSize = 16
		case magic == magicModified:
			f.headerSize = 24
		default:
			continue
		}
		f.interfaces = []iface{classic}
		f.preamble = slices.Clone(head)
		_, err := f.in.Discard(len(head))
		return f, err
	}
	return nil, fmt.Errorf("%w: it begins with %q", ErrNoCapture, head[:8])
}

var errCutOff = errors.New("the file ends in the middle of this record")

// peek returns the next n bytes, and io.EOF only if there is none.
func (f *file) peek(n int) ([]byte, error) {
	b, err := f.in.Peek(n)
	if errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, io.EOF) && len(b) > 0 {
		err = errCutOff
	}
	return b, err
}

// take consumes a record.
func (f *file) take(size int64) ([]byte, error) {
	if size > maxRecord {
		_, err := io.CopyN(io.Discard, f.in, size)
		if errors.Is(err, errStopped) {
			return nil, err
		}
		if err != nil {
			return nil, fmt.Errorf("the record declares %d bytes, and the file ends before that", size)
		}
		return nil, badRecord{fmt.Errorf("a record of %d bytes: the limit is %d", size, maxRecord)}
	}
	b, err := f.peek(int(size))
	_, _ = f.in.Discard(len(b)) // they are in the buffer
	f.record = b
	return b, err
}

func (f *file) next() (frame, error) {
	if f.headerSize == 0 {
		return f.nextBlock()
	}
	b, err := f.peek(f.headerSize)
	if err == nil {
		b, err = f.take(int64(f.headerSize) + int64(f.order.Uint32(b[8:])))
	}
	if err != nil {
		return frame{}, err
	}
	i, data := f.interfaces[0], b[f.headerSize:]
	ticks := uint64(f.order.Uint32(b))*i.perSecond + uint64(f.order.Uint32(b[4:]))
	return frame{i.time(ticks), i.link, data, int64(f.order.Uint32(b[12:])) > int64(len(data))}, nil
}

func (f *file) nextBlock() (frame, error) {
	for {
		b, err := f.peek(12)
		if err != nil {
			return frame{}, err
		}
		kind := f.order.Uint32(b)
		if kind == blockSection {
			f.order = binary.ByteOrder(binary.LittleEndian)
			f.interfaces = nil
			if f.order.Uint32(b[8:]) != magicByteOrder {
				f.order = binary.BigEndian
			}
		}
		size := int64(f.order.Uint32(b[4:]))
		if size < 12 {
			return frame{}, fmt.Errorf("a block declares %d bytes, so the next cannot be found", size)
		}
		b, err = f.take((size + 3) &^ 3)
		isPacket := kind == blockEnhanced || kind == blockOldPacket || kind == blockSimple
		switch {
		case err != nil && (isPacket || !errors.As(err, new(badRecord))):
			return frame{}, err
		case isPacket:
			return f.packet(kind, b[8:len(b)-4])
		case kind == blockJournal || kind == blockCustom || kind == blockCustomFixed: // Wireshark numbers these too
			return frame{link: linkRaw}, nil
		case kind == blockInterface && len(b) >= 20 && len(f.interfaces) < maxInterfaces && len(f.preamble) < maxPreamble:
			f.interfaces = append(f.interfaces, f.describe(b[8:len(b)-4]))
			f.preamble = append(f.preamble, b...)
		case kind == blockSection && len(b) >= 28:
			f.preamble = append(f.preamble[:0], b...)
			copy(f.preamble[16:24], bytes.Repeat([]byte{0xff}, 8)) // a part of a section has another length
		}
	}
}

func (f *file) describe(b []byte) iface {
	const optionResolution, optionOffset = 9, 14
	i := iface{link: uint32(f.order.Uint16(b)), snap: f.order.Uint32(b[4:]), perSecond: 1e6}
	b = b[8:]
	for len(b) >= 4 && len(b) >= 4+int(f.order.Uint16(b[2:])) {
		code := f.order.Uint16(b)
		value := b[4 : 4+int(f.order.Uint16(b[2:]))]
		switch {
		case code == optionOffset && len(value) == 8:
			i.offset = int64(f.order.Uint64(value))
		case code == optionResolution && len(value) == 1 && value[0] >= 0x80:
			i.perSecond = 1 << min(value[0]&0x7f, 63)
		case code == optionResolution && len(value) == 1:
			i.perSecond = 1
			for range min(value[0], 19) {
				i.perSecond *= 10
			}
		}
		b = b[min(len(b), (4+len(value)+3)&^3):]
	}
	return i
}

func (f *file) packet(kind uint32, b []byte) (frame, error) {
	var id, stored, original uint32
	var ticks uint64
	switch {
	case kind == blockSimple && len(b) >= 4 && len(f.interfaces) > 0:
		original, b = f.order.Uint32(b), b[4:]
		stored = min(original, uint32(len(b)))
		if f.interfaces[0].snap > 0 {
			stored = min(stored, f.interfaces[0].snap)
		}
	case kind != blockSimple && len(b) >= 20:
		id = f.order.Uint32(b)
		if kind == blockOldPacket {
			id = uint32(f.order.Uint16(b))
		}
		ticks = uint64(f.order.Uint32(b[4:]))<<32 | uint64(f.order.Uint32(b[8:]))
		stored = f.order.Uint32(b[12:])
		original = f.order.Uint32(b[16:])
		b = b[20:]
	default:
		return frame{}, badRecord{errors.New("the block is too short, or comes before its interface")}
	}
	if id >= uint32(len(f.interfaces)) || stored > uint32(len(b)) {
		return frame{}, badRecord{fmt.Errorf("the block names interface %d and %d bytes, which it does not have", id, stored)}
	}
	i := f.interfaces[id]
	return frame{i.time(ticks), i.link, b[:stored], original > stored}, nil
}

package cacheproto

import (
	"encoding/binary"
	"errors"
	"hash/crc32"
	"slices"

	"github.com/plmn/plmn/internal/wire/varint"
)

// maxUnsealed is the longest datagram that fits the smallest LLC frame. SNDCP numbers packets from 0
// in each context and at each SGSN, so it can join segments of two longer ones. These end in a CRC-32.
const maxUnsealed = 100

// seal makes its result in scratch, unless that is nil.
func seal(body []byte, scratch *[]byte) []byte {
	if len(body) <= maxUnsealed {
		return body
	}
	if scratch == nil {
		scratch = new([]byte)
	}
	*scratch = slices.Grow((*scratch)[:0], len(body)+crc32.Size)
	return varint.AppendFixed(append(*scratch, body...), crc32.ChecksumIEEE(body))
}

// Unseal checks a datagram, and returns it without its CRC.
func Unseal(datagram []byte) ([]byte, error) {
	end := len(datagram) - crc32.Size
	switch {
	case len(datagram) == 0:
		return nil, errors.New("cache: empty datagram")
	case len(datagram) <= maxUnsealed:
		return datagram, nil
	case crc32.ChecksumIEEE(datagram[:end]) == binary.BigEndian.Uint32(datagram[end:]):
		return datagram[:end], nil
	}
	return nil, errors.New("cache: the datagram's CRC is wrong")
}

// Split cuts a message into datagrams. A broadcast sends them all, and repairs nothing.
func Split(message []byte) (datagrams [][]byte) {
	if len(message) <= maxBody {
		return [][]byte{seal(message, nil)}
	}
	sum := crc32.ChecksumIEEE(message)
	count := (len(message) + pieceSize - 1) / pieceSize
	for data := range slices.Chunk(message, pieceSize) {
		head := varint.Append(varint.AppendFixed([]byte{byte(Piece)}, sum), uint64(len(datagrams)), uint64(count))
		datagrams = append(datagrams, seal(append(head, data...), nil))
	}
	return datagrams
}

package main

import (
	"errors"
	"fmt"
	"io"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/plmn/plmn/pcap"
)

const (
	// flushInterval is how far a capture may lag behind the network.
	flushInterval = 50 * time.Millisecond
	// fileSpool is how many chunks of up to 256 KiB wait for a slow disk or reader, and pageSpool for the page.
	fileSpool = 256
	pageSpool = 32
	// spoolPatience is how long the end of a capture waits for one that takes nothing.
	spoolPatience = 5 * time.Second
)

// A capture is a pcap file that is being written.
type capture struct {
	*pcap.Writer
	log *slog.Logger
	// lossless makes the network wait for the file. Only a simulation can.
	lossless bool

	chunks, spare chan []byte
	dropped       atomic.Int64 // bytes
	written       chan error
	quit, flushed chan struct{}
}

func newCapture(file io.Writer, spoolChunks int, lossless bool, log *slog.Logger) *capture {
	c := &capture{
		log: log, lossless: lossless, chunks: make(chan []byte, spoolChunks), spare: make(chan []byte, spoolChunks),
		written: make(chan error, 1), quit: make(chan struct{}), flushed: make(chan struct{}),
	}
	c.Writer = pcap.NewWriter(c)
	go c.drain(file)
	go func() {
		defer close(c.flushed)
		for c.Flush() == nil {
			select {
			case <-c.quit:
				return
			case <-time.After(flushInterval):
			}
		}
	}()
	return c
}

// Write takes whole records, so the file stays valid when some are dropped.
func (c *capture) Write(records []byte) (int, error) {
	var chunk []byte
	if len(c.spare) > 0 {
		chunk = <-c.spare
	}
	if c.lossless || len(c.chunks) < cap(c.chunks) {
		c.chunks <- append(chunk, records...)
	} else if c.dropped.Add(int64(len(records))) == int64(len(records)) {
		c.log.Warn("the capture cannot keep up, and drops packets")
	}
	return len(records), nil
}

func (c *capture) drain(file io.Writer) {
	var err error
	for chunk := range c.chunks {
		if err == nil {
			if _, err = file.Write(chunk); err != nil {
				c.log.Warn("the capture has stopped, and later packets are not in it", "error", err)
			}
		}
		if len(c.spare) < cap(c.spare) {
			c.spare <- chunk[:0]
		}
	}
	c.written <- err
}

// end writes what is left, once nothing more is captured.
func (c *capture) end() error {
	close(c.quit)
	<-c.flushed
	err := c.Flush()
	close(c.chunks)
	if n := c.dropped.Load(); n > 0 {
		err = fmt.Errorf("%d bytes of packets were dropped, because its file or reader was too slow", n)
	}
	for {
		waiting := len(c.chunks)
		select {
		case failure := <-c.written:
			return errors.Join(err, failure)
		case <-time.After(spoolPatience):
			if !c.lossless && len(c.chunks) == waiting {
				return errors.Join(err, errors.New("its reader takes nothing"))
			}
		}
	}
}

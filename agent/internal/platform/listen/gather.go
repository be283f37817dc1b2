package listen

import (
	"net"
	"sync"

	"webdm/agent/internal/platform/route"
)

var heldStarts = sync.Pool{New: func() any { return new([route.ServerBuffer]byte) }}

// Gather promises that more follows the next write, if that is a full buffer. The two then take one system call.
func (c *counted) Gather() { c.gathering = true }

func (c *counted) Write(p []byte) (int, error) {
	gathering, held := c.gathering, c.held
	if !gathering && held == nil {
		return c.TCPConn.Write(p)
	}
	if c.gathering, c.held = false, nil; held != nil {
		defer heldStarts.Put(held)
		n, err := (&net.Buffers{held[:], p}).WriteTo(c.TCPConn)
		return max(int(n)-route.ServerBuffer, 0), err
	}
	if len(p) != route.ServerBuffer {
		return c.TCPConn.Write(p)
	}
	c.held = heldStarts.Get().(*[route.ServerBuffer]byte)
	return copy(c.held[:], p), nil
}

package wire

import (
	"context"
	"sync"
)

// BufferSize holds a batch of small frames and then one usual 64 KiB block.
const BufferSize = 96 << 10

var pool = sync.Pool{New: func() any { return new([BufferSize]byte) }}

// Buffers lends memory for frames, so that an idle connection holds none.
// It lends only one buffer above BufferSize at a time, whatever the number of
// connections that share it.
type Buffers struct{ large chan struct{} }

// NewBuffers returns a lender. Reading and writing need one each, or two
// agents could wait for each other.
func NewBuffers() Buffers { return Buffers{large: make(chan struct{}, 1)} }

// Borrow returns size bytes, and the function that gives them back.
func (b Buffers) Borrow(ctx context.Context, size int) ([]byte, func(), error) {
	if size <= BufferSize {
		buffer := pool.Get().(*[BufferSize]byte)
		return buffer[:size], func() { pool.Put(buffer) }, nil
	}
	select {
	case b.large <- struct{}{}:
		return make([]byte, size), func() { <-b.large }, nil
	case <-ctx.Done():
		return nil, nil, context.Cause(ctx)
	}
}

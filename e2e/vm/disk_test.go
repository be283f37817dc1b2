//go:build e2e && vm

package vm

import (
	"bufio"
	"encoding/binary"
	"io"
	"maps"
	"math/rand/v2"
	"net"
	"os"
	"slices"
	"sync"
)

const blockSize = 4096

// The words of the Network Block Device protocol that qemu needs.
const (
	nbdGreeting                           = "NBDMAGICIHAVEOPT\x00\x03"
	optionReply                           = 0x3e889045565a9
	optionGo                              = 7
	replyAck, replyInfo, replyUnsupported = 1, 3, 1<<31 + 1
	// canFlush says that the disk has a cache, so the guest sends flushes.
	canFlush                                            = 1 | 4
	commandRead, commandWrite, commandEnd, commandFlush = 0, 1, 2, 3
	commandReply                                        = 0x67446698
)

// disk has a write cache that a power cut empties. qemu's own files would keep every write, flushed or not.
type disk struct {
	image *os.File
	size  int64

	mu sync.Mutex
	// stored has the blocks that differ from the image for good, and cached those written since the last flush.
	stored, cached map[int64][]byte
	// flushesLeft counts down to the flush that is never done, and failed is closed when that has come.
	flushesLeft int
	failed      chan struct{}
}

// failAtFlush stops the disk at a later flush, which is when its cache is fullest. A cut at any other moment mostly finds it empty.
func (d *disk) failAtFlush(number int) <-chan struct{} {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.flushesLeft, d.failed = number, make(chan struct{})
	return d.failed
}

// cut loses the cache. With random, some of its blocks have reached the card, in no order. It gives the number lost.
func (d *disk) cut(random *rand.Rand) (lost int) {
	d.mu.Lock()
	defer d.mu.Unlock()
	for _, number := range slices.Sorted(maps.Keys(d.cached)) {
		if random != nil && random.IntN(2) == 0 {
			d.stored[number] = d.cached[number]
		} else {
			lost++
		}
	}
	clear(d.cached)
	d.flushesLeft = 0
	return lost
}

func (d *disk) block(number int64) []byte {
	for _, layer := range []map[int64][]byte{d.cached, d.stored} {
		if block := layer[number]; block != nil {
			return block
		}
	}
	block := make([]byte, blockSize)
	_, _ = d.image.ReadAt(block, number*blockSize)
	return block
}

// do reports false once the disk has stopped.
func (d *disk) do(command uint16, at int64, data []byte) bool {
	d.mu.Lock()
	defer d.mu.Unlock()
	if command == commandFlush && len(d.cached) > 0 {
		if d.flushesLeft--; d.flushesLeft == 0 {
			close(d.failed)
			return false
		}
		maps.Copy(d.stored, d.cached)
		clear(d.cached)
	}
	for len(data) > 0 {
		number, offset, done := at/blockSize, at%blockSize, 0
		if command == commandRead {
			done = copy(data, d.block(number)[offset:])
		} else {
			d.cached[number] = slices.Clone(d.block(number))
			done = copy(d.cached[number][offset:], data)
		}
		at, data = at+int64(done), data[done:]
	}
	return true
}

func send(to io.Writer, values ...any) {
	var message []byte
	for _, value := range values {
		message, _ = binary.Append(message, binary.BigEndian, value)
	}
	_, _ = to.Write(message) // The next read fails too.
}

// serve answers one run of qemu, until it is gone.
func (d *disk) serve(conn net.Conn) {
	defer conn.Close()
	in := bufio.NewReader(conn)
	send(conn, []byte(nbdGreeting))
	_, _ = in.Discard(4)
	for {
		var option struct {
			Magic        uint64
			Kind, Length uint32
		}
		if binary.Read(in, binary.BigEndian, &option) != nil {
			return
		}
		if _, _ = in.Discard(int(option.Length)); option.Kind == optionGo {
			break
		}
		send(conn, uint64(optionReply), option.Kind, uint32(replyUnsupported), uint32(0))
	}
	send(conn, uint64(optionReply), uint32(optionGo), uint32(replyInfo), uint32(12), uint16(0), d.size, uint16(canFlush))
	send(conn, uint64(optionReply), uint32(optionGo), uint32(replyAck), uint32(0))
	for {
		var request struct {
			Magic          uint32
			Flags, Command uint16
			Handle         uint64
			At             int64
			Length         uint32
		}
		if binary.Read(in, binary.BigEndian, &request) != nil || request.Command == commandEnd {
			return
		}
		data := make([]byte, request.Length)
		if request.Command == commandWrite {
			if _, err := io.ReadFull(in, data); err != nil {
				return
			}
		}
		if !d.do(request.Command, request.At, data) {
			_, _ = io.Copy(io.Discard, in) // The guest hears nothing more, not even an error.
			return
		}
		if request.Command != commandRead {
			data = nil
		}
		send(conn, uint32(commandReply), uint32(0), request.Handle, data)
	}
}

package dattest

import (
	"context"
	"crypto/rand"
	"net"
	"slices"
	"sync"
	"testing"

	"webdm/agent/internal/services/pinning/merkle"
	"webdm/agent/internal/services/pinning/protobuf"
	"webdm/agent/internal/services/pinning/wire"
)

// BlockSize is where files are cut, as by dat.
const BlockSize = 64 << 10

// Author is an archive, and the peers that offer it. It is safe for concurrent use.
type Author struct {
	mu    sync.Mutex
	feeds [2]*Feed // by channel
	links map[*wire.Writer]bool
}

// NewAuthor returns an archive with no files. Equal seeds give equal keys.
func NewAuthor(seed byte) *Author {
	a := &Author{feeds: [2]*Feed{NewFeed(seed), NewFeed(^seed)}, links: map[*wire.Writer]bool{}}
	content := a.feeds[1].Key()
	a.feeds[0].Append(protobuf.AppendBytes(protobuf.AppendBytes(nil, 1, []byte("hyperdrive")), 2, content[:]))
	return a
}

// Key returns the archive's key.
func (a *Author) Key() merkle.Key { return a.feeds[0].Key() }

// Write adds or replaces a file.
func (a *Author) Write(name, content string) { a.WriteStating(name, content, len(content)) }

// WriteStating is Write with a size in the entry that may be a lie.
func (a *Author) WriteStating(name, content string, size int) {
	a.mu.Lock()
	defer a.mu.Unlock()
	blocks := slices.Collect(slices.Chunk([]byte(content), BlockSize))
	var stat []byte
	for _, field := range [][2]uint64{{1, 0o100644}, {4, uint64(size)}, {5, uint64(len(blocks))}, {6, a.feeds[1].Length()}} {
		stat = protobuf.AppendUint(stat, field[0], field[1])
	}
	a.feeds[1].Append(blocks...)
	a.record(name, stat)
}

// Delete removes a file.
func (a *Author) Delete(name string) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.record(name, nil)
}

func (a *Author) record(name string, stat []byte) {
	a.feeds[0].Append(protobuf.AppendBytes(protobuf.AppendBytes(nil, 1, []byte(name)), 2, stat))
	for link := range a.links {
		_ = link.Send(a.haves()...) // Its reader ends a broken link.
	}
}

func (a *Author) haves() []wire.Frame {
	return []wire.Frame{
		{Channel: 1, Message: &wire.Have{Length: a.feeds[1].Length()}},
		{Channel: 0, Message: &wire.Have{Length: a.feeds[0].Length()}},
	}
}

// Fault may change a content block before it is sent, or return false to withhold it.
type Fault func(data *wire.Data) bool

// Serve offers the archive on loopback, as one more peer, until stop or the end of the test.
func (a *Author) Serve(t testing.TB, fault Fault) (address string, stop func()) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	ctx, cancel := context.WithCancel(context.Background())
	id := []byte(rand.Text())
	var serving sync.WaitGroup
	serving.Go(func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			serving.Go(func() { a.answer(ctx, conn, id, fault) })
		}
	})
	stop = func() {
		cancel()
		_ = listener.Close()
		serving.Wait()
	}
	t.Cleanup(stop)
	return listener.Addr().String(), stop
}

func (a *Author) answer(ctx context.Context, conn net.Conn, id []byte, fault Fault) {
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()
	opening, err := wire.ReadOpening(conn)
	if err != nil || opening.DiscoveryKey != a.Key().Discovery() {
		return
	}
	link, err := wire.NewWriter(conn, a.Key())
	if err != nil {
		return
	}
	a.mu.Lock()
	a.links[link] = true
	err = link.Send(append([]wire.Frame{
		{Message: &wire.Handshake{ID: id, Live: true}},
		{Channel: 1, Message: &wire.Feed{DiscoveryKey: a.feeds[1].Key().Discovery()}},
	}, a.haves()...)...)
	a.mu.Unlock()
	for reader := wire.NewReader(conn, a.Key(), opening, wire.NewBuffers()); err == nil; {
		err = reader.Read(ctx, wire.MaxFrameSize, func(frame wire.Frame) error {
			request, ok := frame.Message.(*wire.Request)
			if !ok {
				return nil
			}
			a.mu.Lock()
			feed := a.feeds[frame.Channel]
			data := &wire.Data{Index: request.Index, Value: slices.Clone(feed.Blocks[request.Index]), Proof: feed.Proof(request.Index)}
			a.mu.Unlock()
			if fault != nil && frame.Channel == 1 && !fault(data) {
				return nil
			}
			return link.Send(wire.Frame{Channel: frame.Channel, Message: data})
		})
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	delete(a.links, link)
}

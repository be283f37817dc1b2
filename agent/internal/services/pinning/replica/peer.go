package replica

import (
	"context"
	"errors"
	"fmt"
	"net"
	"sync"
	"time"

	"webdm/agent/internal/services/pinning/merkle"
	"webdm/agent/internal/services/pinning/spans"
	"webdm/agent/internal/services/pinning/wire"
)

const (
	// HandshakeWait is how long a new connection has to show that it knows the key.
	HandshakeWait    = 10 * time.Second
	maxHandshakeSize = 16 << 10
	maxIDSize        = 64

	// The JavaScript peer hangs up after 7.5 s of silence.
	keepAliveInterval = 2 * time.Second
	// frameWait bounds the sending or receiving of one frame, and the wait for any block that was asked for.
	frameWait = 30 * time.Second
)

var (
	// ErrHandshake reports a peer that did not show that it has the archive's key.
	ErrHandshake = errors.New("the handshake failed")

	errStalled = fmt.Errorf("it sent none of the blocks asked for in %s", frameWait)
)

// channel is what we and a peer have told each other of one feed.
type channel struct {
	opened bool
	// has is what the peer announced, and asked what we await from it.
	has   spans.Set
	asked map[uint64]struct{}
	// wantedThrough is the end of the windows that we sent a Want for.
	wantedThrough uint64
	// told is what we announced, as of toldEdition; nothing is before the peer's first Want.
	listening   bool
	told        spans.Set
	toldEdition uint64
	saidDone    bool
}

// errand is a Want or a Request that awaits our answer.
type errand struct {
	channel int
	message wire.Message
}

// peer is one connection. Its fields below wake belong to the archive's lock.
type peer struct {
	archive *Archive
	conn    net.Conn
	dialled bool
	ctx     context.Context
	end     context.CancelCauseFunc
	reader  *wire.Reader
	writer  *wire.Writer
	id      string
	live    bool
	wake    chan struct{}

	Peer
	channels [feedCount]channel
	// theirs has the feed of each channel that the peer opened, by its own numbers.
	theirs  map[uint64]merkle.Hash
	errands []errand
	// awaiting is when the peer last delivered, or was given work after having none.
	awaiting time.Time
}

// Replicate exchanges blocks over conn until either side stops, and closes it.
// opening is the first frame of a peer that called us, and nil if we dialled.
// It reports whether the peer was of use: it got through the handshake, and broke no rule.
func (a *Archive) Replicate(conn net.Conn, opening *wire.Opening) (useful bool, err error) {
	defer conn.Close()
	if !a.enter() {
		return false, ErrClosed
	}
	defer a.running.Done()
	p := &peer{archive: a, conn: conn, dialled: opening == nil, wake: make(chan struct{}, 1)}
	p.Address = conn.RemoteAddr().String()
	p.theirs = map[uint64]merkle.Hash{0: a.options.Key.Discovery()}
	p.channels = [feedCount]channel{metadata: {opened: true, asked: map[uint64]struct{}{}}, content: {asked: map[uint64]struct{}{}}}
	p.ctx, p.end = context.WithCancelCause(a.ctx)
	defer p.end(nil)
	context.AfterFunc(p.ctx, func() { _ = conn.Close() })

	if err := p.shakeHands(opening); err != nil {
		return false, fmt.Errorf("%w: %w", ErrHandshake, err)
	}
	if err := a.join(p); err != nil {
		return false, err
	}
	var helpers sync.WaitGroup
	helpers.Go(func() { p.end(p.send()) })
	helpers.Go(func() { p.end(p.keepAlive()) })
	p.end(p.receive())
	helpers.Wait()

	err = context.Cause(p.ctx)
	atFault := errors.Is(err, merkle.ErrBadProof) || errors.Is(err, wire.ErrProtocol) || errors.Is(err, errStalled)
	a.leave(p, atFault)
	if atFault {
		a.Report(fmt.Errorf("dropped the peer %s: %w", p.Address, err))
	}
	return !atFault, err
}

func (p *peer) shakeHands(opening *wire.Opening) (err error) {
	key, node := p.archive.options.Key, p.archive.options.Node
	_ = p.conn.SetReadDeadline(time.Now().Add(HandshakeWait))
	if p.writer, err = wire.NewWriter(deadlineWriter{p.conn}, key); err != nil {
		return err
	}
	if err := p.writer.Send(wire.Frame{Message: &wire.Handshake{ID: []byte(node.id), Live: true}}); err != nil {
		return err
	}
	if opening == nil {
		theirs, err := wire.ReadOpening(p.conn)
		if err != nil {
			return err
		}
		opening = &theirs
	}
	if opening.DiscoveryKey != key.Discovery() {
		return fmt.Errorf("%w: it offered another archive", wire.ErrProtocol)
	}
	p.reader = wire.NewReader(p.conn, key, *opening, node.reading)
	for err == nil && p.id == "" {
		err = p.reader.Read(p.ctx, maxHandshakeSize, p.onHandshake)
	}
	return err
}

func (p *peer) onHandshake(frame wire.Frame) error {
	if frame.Message == nil {
		return nil
	}
	handshake, ok := frame.Message.(*wire.Handshake)
	if !ok || len(handshake.ID) > maxIDSize {
		return fmt.Errorf("%w: it sent no handshake", wire.ErrProtocol)
	}
	if p.id, p.live = string(handshake.ID), handshake.Live; p.id == "" {
		p.id = p.Address
	}
	return nil
}

// keepAlive has a goroutine of its own, so that a slow disk cannot silence it.
func (p *peer) keepAlive() error {
	tick := time.NewTicker(keepAliveInterval)
	defer tick.Stop()
	for {
		select {
		case <-tick.C:
		case <-p.ctx.Done():
			return nil
		}
		if p.stalled() {
			return errStalled
		}
		if err := p.write(wire.AppendFrame(nil, wire.Frame{})); err != nil {
			return err
		}
	}
}

func (p *peer) stalled() bool {
	p.archive.mu.Lock()
	defer p.archive.mu.Unlock()
	return p.outstanding() > 0 && time.Since(p.awaiting) > frameWait
}

func (p *peer) outstanding() int {
	return len(p.channels[metadata].asked) + len(p.channels[content].asked)
}

func (p *peer) write(frames []byte) error {
	if len(frames) == 0 {
		return nil
	}
	return p.writer.SendEncoded(frames)
}

// deadlineWriter gives each write frameWait to finish.
type deadlineWriter struct{ net.Conn }

func (w deadlineWriter) Write(frames []byte) (int, error) {
	_ = w.SetWriteDeadline(time.Now().Add(frameWait))
	return w.Conn.Write(frames)
}

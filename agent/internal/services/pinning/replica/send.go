package replica

import (
	"slices"
	"time"

	"webdm/agent/internal/services/pinning/hypercore"
	"webdm/agent/internal/services/pinning/merkle"
	"webdm/agent/internal/services/pinning/spans"
	"webdm/agent/internal/services/pinning/wire"
	"webdm/internal/await"
)

const (
	// requestWindow is how many blocks of a feed one peer is asked for at once.
	requestWindow = 64
	// wantWindow is the range of one Want; the JavaScript peer needs a multiple of 8192.
	wantWindow = 1 << 20
	// errandsPerTurn keeps a long queue from holding up our own requests.
	errandsPerTurn = 16
	// flushAt leaves room in a buffer for one more usual block and its proof.
	flushAt = wire.BufferSize - 72<<10
)

func (p *peer) send() error {
	for {
		select {
		case <-p.wake:
		case <-p.ctx.Done():
			return nil
		}
		if err := p.takeTurn(); err != nil {
			return err
		}
	}
}

// outbox gathers frames, so that small ones share a packet.
type outbox struct{ frames []byte }

func (o *outbox) add(channel int, message wire.Message) {
	o.frames = wire.AppendFrame(o.frames, wire.Frame{Channel: uint64(channel), Message: message})
}

func (p *peer) takeTurn() error {
	buffer, giveBack, err := p.archive.options.Node.writing.Borrow(p.ctx, wire.BufferSize)
	if err != nil {
		return err
	}
	defer giveBack()
	out := &outbox{buffer[:0]}
	flush := func() error {
		err := p.write(out.frames)
		out.frames = buffer[:0]
		return err
	}
	errands, feeds := p.compose(out)
	for _, errand := range errands {
		if request, ok := errand.message.(*wire.Request); ok {
			err = p.upload(out, flush, errand.channel, feeds[errand.channel], request)
		} else {
			p.answerWant(out, errand.channel, errand.message.(*wire.Want))
		}
		if err == nil && len(out.frames) > flushAt {
			err = flush()
		}
		if err != nil {
			return err
		}
	}
	return flush()
}

// compose writes all that needs no disk, and takes the errands of this turn.
func (p *peer) compose(out *outbox) (errands []errand, feeds [feedCount]*hypercore.Feed) {
	a := p.archive
	a.mu.Lock()
	defer a.mu.Unlock()
	for number := range a.lanes {
		lane, c := &a.lanes[number], &p.channels[number]
		if lane.feed == nil {
			continue
		}
		if feeds[number] = lane.feed; !c.opened {
			c.opened = true
			out.add(number, &wire.Feed{DiscoveryKey: lane.discovery})
		}
		// The JavaScript peer hangs up on much talk in a channel that it has not opened.
		if !p.hasOpened(lane.discovery) {
			continue
		}
		for ; c.wantedThrough <= min(max(c.has.End(), lane.feed.Length()), merkle.MaxBlocks-1); c.wantedThrough += wantWindow {
			out.add(number, &wire.Want{Start: c.wantedThrough, Length: wantWindow})
		}
		c.announce(out, number, lane)
		p.request(out, number)
		if !p.live && !c.saidDone && a.status.Whole && p.outstanding() == 0 {
			c.saidDone = true
			out.add(number, &wire.Info{Uploading: true})
		}
	}
	// An errand for a feed that is not open yet waits for it.
	p.errands = slices.DeleteFunc(p.errands, func(next errand) bool {
		if feeds[next.channel] == nil || len(errands) == errandsPerTurn {
			return false
		}
		errands = append(errands, next)
		return true
	})
	if len(errands) == errandsPerTurn {
		await.Wake(p.wake)
	}
	return errands, feeds
}

func (p *peer) hasOpened(discovery merkle.Hash) bool {
	for _, opened := range p.theirs {
		if opened == discovery {
			return true
		}
	}
	return false
}

// announce tells the peer what we have gained and lost.
func (c *channel) announce(out *outbox, number int, lane *lane) {
	if !c.listening || c.toldEdition == lane.edition {
		return
	}
	for _, lost := range c.told.Minus(lane.held) {
		out.add(number, &wire.Unhave{Start: lost.Start, Length: lost.End - lost.Start})
	}
	for _, gained := range lane.held.Minus(c.told) {
		out.add(number, &wire.Have{Start: gained.Start, Length: gained.End - gained.Start})
	}
	c.told, c.toldEdition = lane.held, lane.edition
}

// request fills the peer's window with the first blocks that it has and nobody was asked for.
func (p *peer) request(out *outbox, number int) {
	lane, c := &p.archive.lanes[number], &p.channels[number]
	if len(c.asked) > requestWindow/2 {
		return
	}
	for from := uint64(0); len(c.asked) < requestWindow; {
		block, anyUnasked := lane.unasked.Next(from)
		offered, anyOffered := c.has.Next(block)
		if !anyUnasked || !anyOffered {
			return
		}
		if from = offered; offered != block {
			continue
		}
		if p.outstanding() == 0 {
			p.awaiting = time.Now()
		}
		lane.unasked.Remove(spans.One(block))
		c.asked[block] = struct{}{}
		out.add(number, &wire.Request{Index: block})
	}
}

func (p *peer) answerWant(out *outbox, number int, want *wire.Want) {
	p.archive.mu.Lock()
	defer p.archive.mu.Unlock()
	lane, c := &p.archive.lanes[number], &p.channels[number]
	if !c.listening {
		c.listening, c.told, c.toldEdition = true, lane.held, lane.edition
		// The last block tells the peer how many more windows to ask for.
		if end := c.told.End(); end > 0 {
			out.add(number, &wire.Have{Start: end - 1, Length: 1})
		}
	}
	window := blockRange(want.Start, want.Length)
	if want.Length == 0 {
		window.End = merkle.MaxBlocks
	}
	out.add(number, &wire.Have{Start: want.Start, Length: want.Length, Bitfield: wire.EncodeBitfield(c.told.Within(window), window.Start)})
}

// upload leaves a request for a missing or damaged block unanswered; an Unhave follows.
func (p *peer) upload(out *outbox, flush func() error, number int, store *hypercore.Feed, request *wire.Request) error {
	data := wire.Data{Index: request.Index}
	if request.Bytes != 0 {
		if index, known := store.BlockAt(request.Bytes); known {
			data.Index = index
		}
	}
	block, err := store.Block(data.Index)
	if err == nil {
		data.Proof, err = block.Proof()
	}
	if err != nil {
		return nil
	}
	if request.HashOnly {
		data.Proof.Nodes = slices.Insert(data.Proof.Nodes, 0, block.Leaf)
		out.add(number, &data)
		return nil
	}
	buffer, giveBack, err := p.archive.options.Node.writing.Borrow(p.ctx, int(block.Leaf.Size))
	if err != nil {
		return err
	}
	defer giveBack()
	if data.Value, err = block.Read(buffer); err != nil {
		return nil
	}
	out.add(number, &data)
	p.countUpload(len(data.Value))
	// A large block leaves before its buffer is given back, so that only one is in memory.
	if len(out.frames) > flushAt {
		return flush()
	}
	return nil
}

func (p *peer) countUpload(bytes int) {
	a := p.archive
	a.mu.Lock()
	p.Uploaded += int64(bytes)
	a.status.Uploaded += int64(bytes)
	a.mu.Unlock()
	a.options.Changed()
}

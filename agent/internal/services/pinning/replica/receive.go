package replica

import (
	"errors"
	"fmt"
	"maps"
	"time"

	"webdm/agent/internal/services/pinning/hypercore"
	"webdm/agent/internal/services/pinning/merkle"
	"webdm/agent/internal/services/pinning/spans"
	"webdm/agent/internal/services/pinning/wire"
	"webdm/internal/await"
)

const (
	maxChannels = 128
	maxErrands  = 1024
)

// receive never waits for the peer to read, or two busy agents could wait for each other.
func (p *peer) receive() error {
	for {
		_ = p.conn.SetReadDeadline(time.Now().Add(frameWait))
		if err := p.reader.Read(p.ctx, wire.MaxFrameSize, p.onFrame); err != nil {
			return err
		}
	}
}

func (p *peer) onFrame(frame wire.Frame) error {
	if frame.Message == nil {
		return nil
	}
	if data, ok := frame.Message.(*wire.Data); ok {
		return p.onData(frame.Channel, data)
	}
	p.archive.mu.Lock()
	defer p.archive.mu.Unlock()
	defer await.Wake(p.wake)
	if opened, ok := frame.Message.(*wire.Feed); ok {
		if frame.Channel >= maxChannels {
			return fmt.Errorf("%w: it opened more than %d channels", wire.ErrProtocol, maxChannels)
		}
		p.theirs[frame.Channel] = opened.DiscoveryKey
		return nil
	}
	number, known := p.ourNumber(frame.Channel)
	if !known {
		return nil
	}
	switch message := frame.Message.(type) {
	case *wire.Have:
		return p.channels[number].onHave(message)
	case *wire.Unhave:
		return p.onUnhave(&p.channels[number], blockRange(message.Start, message.Length))
	case *wire.Want, *wire.Request:
		if len(p.errands) >= maxErrands {
			return fmt.Errorf("%w: it has more than %d requests open", wire.ErrProtocol, maxErrands)
		}
		p.errands = append(p.errands, errand{number, message})
	}
	return nil
}

// ourNumber translates the peer's number of a channel. The peer may open the
// content feed before we know its key, so until then any other feed is taken for it.
func (p *peer) ourNumber(theirs uint64) (int, bool) {
	discovery, opened := p.theirs[theirs]
	lanes := &p.archive.lanes
	if theirs == 0 {
		return metadata, true
	}
	return content, opened && (lanes[content].feed == nil || discovery == lanes[content].discovery)
}

// blockRange cuts a peer's range to the blocks that can exist.
func blockRange(start, length uint64) spans.Span {
	start = min(start, merkle.MaxBlocks)
	return spans.Span{Start: start, End: start + min(length, merkle.MaxBlocks-start)}
}

func (c *channel) onHave(have *wire.Have) error {
	if have.Bitfield == nil {
		c.has.Add(blockRange(have.Start, have.Length))
		return c.checkScatter()
	}
	blocks, err := wire.DecodeBitfield(have.Bitfield, have.Start)
	if err != nil {
		return fmt.Errorf("%w: %w", wire.ErrProtocol, err)
	}
	c.has = spans.Union(append(blocks, c.has...))
	return c.checkScatter()
}

func (p *peer) onUnhave(c *channel, gone spans.Span) error {
	c.has.Remove(gone)
	before := len(c.asked)
	maps.DeleteFunc(c.asked, func(block uint64, _ struct{}) bool { return block >= gone.Start && block < gone.End })
	if len(c.asked) < before {
		await.Wake(p.archive.review)
	}
	return c.checkScatter()
}

func (c *channel) checkScatter() error {
	if len(c.has) > wire.MaxSpans {
		return fmt.Errorf("%w: it announced more than %d separate ranges", wire.ErrProtocol, wire.MaxSpans)
	}
	return nil
}

// onData ignores a block that was not asked for: it may have crossed an Unhave.
func (p *peer) onData(theirs uint64, data *wire.Data) error {
	a := p.archive
	a.mu.Lock()
	number, known := p.ourNumber(theirs)
	asked, store := p.channels[number].asked, a.lanes[number].feed
	if _, awaited := asked[data.Index]; !known || !awaited {
		a.mu.Unlock()
		return nil
	}
	fits := a.spend(int64(len(data.Value)) + hypercore.SlotSize)
	a.mu.Unlock()

	if fits {
		err := store.Put(data.Index, data.Value, data.Proof)
		if errors.Is(err, merkle.ErrBadProof) {
			return err
		}
		a.checkDisk(err)
	}

	a.mu.Lock()
	defer a.mu.Unlock()
	delete(asked, data.Index)
	p.awaiting = time.Now()
	p.Downloaded += int64(len(data.Value))
	a.status.Downloaded += int64(len(data.Value))
	await.Wake(a.review)
	if len(asked) <= requestWindow/2 {
		await.Wake(p.wake)
	}
	return nil
}

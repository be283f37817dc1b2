package drive

import (
	"io"

	"webdm/agent/internal/services/pinning/hypercore"
	"webdm/agent/internal/services/pinning/spans"
)

// Open returns a reader of file that checks each block before it yields a byte
// of it. Missing and damaged blocks give hypercore.ErrNotHeld, here or in a read.
// The reader is for one goroutine.
func (d *Drive) Open(file File) (*io.SectionReader, error) {
	reader := &blockReader{content: d.content, blocks: file.Blocks}
	if file.Blocks.Start == file.Blocks.End {
		return io.NewSectionReader(reader, 0, 0), nil
	}
	if !d.content.Holds(file.Blocks) {
		return nil, hypercore.ErrNotHeld
	}
	first, err := d.content.Block(file.Blocks.Start)
	if err != nil {
		return nil, err
	}
	last, err := d.content.Block(file.Blocks.End - 1)
	if err != nil {
		return nil, err
	}
	return io.NewSectionReader(reader, int64(first.Offset), int64(last.Offset+last.Leaf.Size-first.Offset)), nil
}

// blockReader reads a run of blocks by their offsets in the feed.
type blockReader struct {
	content *hypercore.Feed
	blocks  spans.Span

	// open is the block that was checked last, which starts at openOffset.
	open       *io.SectionReader
	openOffset int64
}

func (r *blockReader) ReadAt(into []byte, offset int64) (done int, err error) {
	for done < len(into) {
		if r.open == nil || offset < r.openOffset || offset >= r.openOffset+r.open.Size() {
			if err := r.openBlockAt(uint64(offset)); err != nil {
				return done, err
			}
		}
		part := into[done:]
		part = part[:min(int64(len(part)), r.openOffset+r.open.Size()-offset)]
		if _, err := r.open.ReadAt(part, offset-r.openOffset); err != nil {
			return done, err
		}
		done, offset = done+len(part), offset+int64(len(part))
	}
	return done, nil
}

// openBlockAt searches by halves, since only the tree knows the blocks' sizes.
func (r *blockReader) openBlockAt(offset uint64) error {
	for low, high := r.blocks.Start, r.blocks.End; low < high; {
		middle := low + (high-low)/2
		block, err := r.content.Block(middle)
		switch {
		case err != nil:
			return err
		case offset < block.Offset:
			high = middle
		case offset >= block.Offset+block.Leaf.Size:
			low = middle + 1
		default:
			r.open, err = block.Open()
			r.openOffset = int64(block.Offset)
			return err
		}
	}
	return io.ErrUnexpectedEOF
}

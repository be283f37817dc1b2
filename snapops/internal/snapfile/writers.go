package snapfile

import (
	"context"
	"errors"
	"os"
	"runtime"
	"sync"
	"sync/atomic"

	"webdm/internal/writeback"
)

const (
	// maxWriters bounds the memory of an unpacking, since each writer holds two blocks.
	maxWriters = 8
	// queuedBlocks lets the walk run ahead. It also bounds the files that are open.
	queuedBlocks = 32
	// A smaller file is left to the sync, which writes neighbours together.
	minSentEarly = 256 << 10
)

// writers expand blocks and write them, one on each core.
type writers struct {
	image   *Image
	root    *os.Root
	queue   chan queuedBlock
	running sync.WaitGroup
	// fail ends the unpacking, which reports the first cause.
	fail context.CancelCauseFunc
}

type queuedBlock struct {
	extent
	to *openFile
}

// An openFile is finished by whoever is the last to release it: the walk, or the writer of a block.
type openFile struct {
	*os.File
	name    string
	node    *inode
	holders atomic.Int32
}

func (w *writers) start(ctx context.Context) {
	w.queue = make(chan queuedBlock, queuedBlocks)
	for range min(runtime.GOMAXPROCS(0), maxWriters) {
		w.running.Go(func() {
			var reader blockReader
			for block := range w.queue {
				w.write(ctx, &reader, block)
			}
		})
	}
}

// wait returns once every file is closed.
func (w *writers) wait() {
	close(w.queue)
	w.running.Wait()
}

// add writes a tail at once, since its bytes do not last.
func (w *writers) add(ctx context.Context, block queuedBlock) {
	block.to.holders.Add(1)
	if block.tail != nil {
		w.write(ctx, nil, block)
	} else {
		w.queue <- block
	}
}

func (w *writers) write(ctx context.Context, reader *blockReader, block queuedBlock) {
	defer w.release(block.to)
	if ctx.Err() != nil {
		return
	}
	data, err := reader.content(w.image, block.extent)
	if err == nil {
		_, err = block.to.WriteAt(data, int64(block.offset))
	}
	if err != nil {
		w.fail(err)
	}
	// The stretch before the last, since other writers may still be in that one.
	if block.offset%writeback.Stretch == 0 && block.offset >= 2*writeback.Stretch {
		writeback.Start(block.to.File, int64(block.offset)-2*writeback.Stretch, writeback.Stretch)
	}
}

func (w *writers) release(file *openFile) {
	if file.holders.Add(-1) > 0 {
		return
	}
	if file.node.size >= minSentEarly {
		writeback.Start(file.File, 0, 0)
	}
	err := errors.Join(file.Chmod(file.node.mode&permissionMask|0o400), file.Close())
	if err == nil {
		// Python's bytecode is valid only while its source keeps this time.
		err = w.root.Chtimes(file.name, file.node.modified, file.node.modified)
	}
	if err != nil {
		w.fail(err)
	}
}

package snapfile

import (
	"bytes"
	"errors"
	"io"
	"sync"

	"github.com/klauspost/compress/zlib"
	"github.com/klauspost/compress/zstd"

	"webdm/snapops/internal/snapfile/expand"
)

// The compression IDs of squashfs.
const (
	compressionGzip = 1
	compressionLZO  = 3
	compressionXZ   = 4
	compressionZstd = 6
)

// maxWindow bounds what a block's header can make a decoder allocate.
const maxWindow = 2 << maxBlockLog

// spareBytes of capacity after a block let zstd take its quick way, which copies too much.
const spareBytes = 64

// A decompressor expands one block into dst, and fails if it does not fit. It
// may spoil the capacity beyond dst, and is safe for concurrent use.
type decompressor func(src, dst []byte) (int, error)

// Decoders are large, so images share them until the next collections.
var zlibReaders, zstdDecoders sync.Pool

func newDecompressor(id uint16) (decompressor, error) {
	switch id {
	case compressionGzip:
		return decompressZlib, nil
	case compressionLZO:
		return expand.LZO, nil
	case compressionXZ:
		return expand.XZ, nil
	case compressionZstd:
		return decompressZstd, nil
	}
	return nil, invalid("its compression (number %d) is none of xz, LZO, zstd and gzip", id)
}

func decompressZlib(src, dst []byte) (_ int, err error) {
	reader, used := zlibReaders.Get().(io.Reader)
	if used {
		err = reader.(zlib.Resetter).Reset(bytes.NewReader(src), nil)
	} else {
		reader, err = zlib.NewReader(bytes.NewReader(src))
	}
	if err != nil {
		return 0, err
	}
	defer zlibReaders.Put(reader)
	return readToEnd(reader, dst)
}

func decompressZstd(src, dst []byte) (_ int, err error) {
	decoder, used := zstdDecoders.Get().(*zstd.Decoder)
	if !used {
		// Without a stream the decoder starts no goroutine, so it needs no Close.
		decoder, err = zstd.NewReader(nil, zstd.WithDecoderConcurrency(1), zstd.WithDecoderLowmem(true), zstd.WithDecoderMaxMemory(maxWindow))
		if err != nil {
			return 0, err
		}
	}
	defer zstdDecoders.Put(decoder)
	out, err := decoder.DecodeAll(src, dst[:0])
	if err == nil && len(out) > len(dst) {
		err = expand.ErrTooLong
	}
	return copy(dst, out), err
}

// readToEnd goes on to the end of the stream, where its checksum is verified.
func readToEnd(reader io.Reader, dst []byte) (int, error) {
	var spare [1]byte
	for filled := 0; ; {
		into := dst[filled:]
		if len(into) == 0 {
			into = spare[:]
		}
		n, err := reader.Read(into)
		switch filled += n; {
		case filled > len(dst):
			return 0, expand.ErrTooLong
		case errors.Is(err, io.EOF):
			return filled, nil
		case err != nil:
			return 0, err
		}
	}
}

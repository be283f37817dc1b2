package snapfile

import (
	"bytes"
	"errors"
	"io"
	"sync"

	"github.com/anchore/go-lzo"
	"github.com/klauspost/compress/zlib"
	"github.com/klauspost/compress/zstd"
	"github.com/ulikunitz/xz"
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

// A decompressor expands one block into dst, and fails if it does not fit.
type decompressor func(src, dst []byte) (int, error)

var errBlockTooLong = errors.New("block is too long")

func newDecompressor(id uint16) (decompressor, error) {
	switch id {
	case compressionGzip:
		return newZlibDecompressor(), nil
	case compressionLZO:
		return lzo.Decompress, nil
	case compressionXZ:
		return decompressXZ, nil
	case compressionZstd:
		return newZstdDecompressor(), nil
	}
	return nil, invalid("its compression (number %d) is none of xz, LZO, zstd and gzip", id)
}

func newZlibDecompressor() decompressor {
	var reader io.ReadCloser
	return func(src, dst []byte) (n int, err error) {
		if reusable, ok := reader.(zlib.Resetter); ok {
			err = reusable.Reset(bytes.NewReader(src), nil)
		} else {
			reader, err = zlib.NewReader(bytes.NewReader(src))
		}
		if err != nil {
			reader = nil
			return 0, err
		}
		return readToEnd(reader, dst)
	}
}

func decompressXZ(src, dst []byte) (int, error) {
	reader, err := xz.ReaderConfig{DictCap: maxWindow, SingleStream: true}.NewReader(bytes.NewReader(src))
	if err != nil {
		return 0, err
	}
	return readToEnd(reader, dst)
}

func newZstdDecompressor() decompressor {
	// Without a stream the decoder starts no goroutine, so it needs no Close.
	newDecoder := sync.OnceValues(func() (*zstd.Decoder, error) {
		return zstd.NewReader(nil, zstd.WithDecoderConcurrency(1), zstd.WithDecoderLowmem(true),
			zstd.WithDecoderMaxMemory(maxWindow))
	})
	return func(src, dst []byte) (int, error) {
		decoder, err := newDecoder()
		if err != nil {
			return 0, err
		}
		out, err := decoder.DecodeAll(src, dst[:0:len(dst)])
		if err == nil && len(out) > len(dst) {
			err = errBlockTooLong
		}
		return copy(dst, out), err
	}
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
			return 0, errBlockTooLong
		case errors.Is(err, io.EOF):
			return filled, nil
		case err != nil:
			return 0, err
		}
	}
}

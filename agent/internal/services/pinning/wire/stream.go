package wire

import (
	"bufio"
	"context"
	"crypto/rand"
	"encoding/binary"
	"fmt"
	"io"
	"sync"

	"webdm/agent/internal/services/pinning/merkle"
)

// Opening is a connection's first frame, the only one sent in the clear.
type Opening struct {
	DiscoveryKey merkle.Hash
	Nonce        [NonceSize]byte
}

// ReadOpening reads the first frame and nothing after it.
func ReadOpening(from io.Reader) (Opening, error) {
	var buffer [0x7f]byte
	if _, err := io.ReadFull(from, buffer[:1]); err != nil {
		return Opening{}, err
	}
	if int(buffer[0]) > len(buffer) {
		return Opening{}, fmt.Errorf("%w: the first frame is too long", ErrProtocol)
	}
	body := buffer[:buffer[0]]
	if _, err := io.ReadFull(from, body); err != nil {
		return Opening{}, err
	}
	frame, err := decodeFrame(body)
	if err != nil {
		return Opening{}, err
	}
	feed, ok := frame.Message.(*Feed)
	if !ok || frame.Channel != 0 || len(feed.Nonce) != NonceSize {
		return Opening{}, fmt.Errorf("%w: the first frame opens no feed", ErrProtocol)
	}
	return Opening{DiscoveryKey: feed.DiscoveryKey, Nonce: [NonceSize]byte(feed.Nonce)}, nil
}

// Reader decrypts and decodes the frames that follow the opening.
type Reader struct {
	clear   *bufio.Reader
	buffers Buffers
}

// NewReader returns a reader for the archive with the given key.
func NewReader(from io.Reader, key merkle.Key, opening Opening, buffers Buffers) *Reader {
	return &Reader{clear: bufio.NewReader(decrypter{from, newKeystream(key, opening.Nonce)}), buffers: buffers}
}

type decrypter struct {
	from   io.Reader
	stream *keystream
}

func (d decrypter) Read(into []byte) (int, error) {
	n, err := d.from.Read(into)
	d.stream.xor(into[:n])
	return n, err
}

// Read passes the next frame, of at most limit bytes, to handle. The byte
// slices of its message are valid only until handle returns.
func (r *Reader) Read(ctx context.Context, limit uint64, handle func(Frame) error) error {
	size, err := binary.ReadUvarint(r.clear)
	if err != nil {
		return err
	}
	if size == 0 {
		return handle(Frame{})
	}
	if size > limit {
		return fmt.Errorf("%w: a frame of %d bytes is past the limit of %d", ErrProtocol, size, limit)
	}
	body, giveBack, err := r.buffers.Borrow(ctx, int(size))
	if err != nil {
		return err
	}
	defer giveBack()
	if _, err := io.ReadFull(r.clear, body); err != nil {
		return err
	}
	frame, err := decodeFrame(body)
	if err != nil {
		return err
	}
	return handle(frame)
}

// Writer encrypts frames. It is safe for concurrent use.
type Writer struct {
	mu     sync.Mutex
	to     io.Writer
	stream *keystream
}

// NewWriter sends the opening for the archive with the given key.
func NewWriter(to io.Writer, key merkle.Key) (*Writer, error) {
	var nonce [NonceSize]byte
	rand.Read(nonce[:])
	opening := Frame{Message: &Feed{DiscoveryKey: key.Discovery(), Nonce: nonce[:]}}
	if _, err := to.Write(AppendFrame(nil, opening)); err != nil {
		return nil, err
	}
	return &Writer{to: to, stream: newKeystream(key, nonce)}, nil
}

// Send writes frames in one piece.
func (w *Writer) Send(frames ...Frame) error {
	var encoded []byte
	for _, frame := range frames {
		encoded = AppendFrame(encoded, frame)
	}
	return w.SendEncoded(encoded)
}

// SendEncoded writes what AppendFrame built, encrypting it in place.
func (w *Writer) SendEncoded(frames []byte) error {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.stream.xor(frames)
	_, err := w.to.Write(frames)
	return err
}

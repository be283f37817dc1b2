package wire

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"webdm/agent/internal/services/pinning/protobuf"
)

// MaxFrameSize is the protocol's limit on a frame's header and body.
const MaxFrameSize = 8 << 20

// ErrProtocol reports bytes that are not the protocol. A wrong key and the
// newer hyper:// protocol both look like this.
var ErrProtocol = errors.New("peer does not speak the Dat protocol")

// Frame is a message on one of its sender's channels. Message is nil for a
// keep-alive, and for a type that this package ignores.
type Frame struct {
	Channel uint64
	Message Message
}

// AppendFrame appends frame, with its length and not yet encrypted.
func AppendFrame(to []byte, frame Frame) []byte {
	if frame.Message == nil {
		return append(to, 0)
	}
	// Leaving room for the length of a 64 KiB block saves moving that block.
	const room = 3
	start := len(to)
	to = append(to, make([]byte, room)...)
	to = binary.AppendUvarint(to, frame.Channel<<4|frame.Message.typeNumber())
	to = frame.Message.appendFields(to)
	var scratch [binary.MaxVarintLen64]byte
	length := binary.AppendUvarint(scratch[:0], uint64(len(to)-start-room))
	if len(length) == room {
		copy(to[start:], length)
		return to
	}
	return slices.Replace(to, start, start+room, length...)
}

// decodeFrame decodes what follows a frame's length. The result aliases body.
func decodeFrame(body []byte) (Frame, error) {
	header, n := binary.Uvarint(body)
	if n <= 0 {
		return Frame{}, fmt.Errorf("%w: malformed frame header", ErrProtocol)
	}
	frame := Frame{Channel: header >> 4, Message: newMessage(header & 15)}
	if frame.Message == nil {
		return frame, nil
	}
	if err := protobuf.Each(body[n:], frame.Message.setField); err != nil {
		return Frame{}, fmt.Errorf("%w: %w", ErrProtocol, err)
	}
	return frame, nil
}

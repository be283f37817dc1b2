// Package protobuf reads and writes the two kinds of Protocol Buffers field that Dat uses: varints and byte
// strings. It does no I/O.
package protobuf

import (
	"encoding/binary"
	"errors"
)

const (
	typeVarint  = 0
	typeFixed64 = 1
	typeBytes   = 2
	typeFixed32 = 5
)

// ErrMalformed reports bytes that are not a series of fields.
var ErrMalformed = errors.New("malformed protobuf field")

// Field is one field of a message. Bytes aliases the message, and is nil
// unless the field is a byte string.
type Field struct {
	Number uint64
	Uint   uint64
	Bytes  []byte
}

// Each calls visit for every field of message, in order.
func Each(message []byte, visit func(Field) error) error {
	for len(message) > 0 {
		field, rest, ok := cut(message)
		if !ok {
			return ErrMalformed
		}
		if err := visit(field); err != nil {
			return err
		}
		message = rest
	}
	return nil
}

func cut(message []byte) (field Field, rest []byte, ok bool) {
	tag, n := binary.Uvarint(message)
	if n <= 0 {
		return field, nil, false
	}
	field.Number, rest = tag>>3, message[n:]
	var size uint64
	switch tag & 7 {
	case typeVarint:
		field.Uint, n = binary.Uvarint(rest)
		return field, rest[max(n, 0):], n > 0
	case typeBytes:
		if size, n = binary.Uvarint(rest); n <= 0 {
			return field, nil, false
		}
		rest = rest[n:]
	case typeFixed64:
		size = 8
	case typeFixed32:
		size = 4
	default:
		return field, nil, false
	}
	if size > uint64(len(rest)) {
		return field, nil, false
	}
	if tag&7 == typeBytes {
		field.Bytes = rest[:size:size]
	}
	return field, rest[size:], true
}

// AppendUint appends a varint field.
func AppendUint(to []byte, number, value uint64) []byte {
	return binary.AppendUvarint(binary.AppendUvarint(to, number<<3|typeVarint), value)
}

// AppendBool appends a boolean field.
func AppendBool(to []byte, number uint64, value bool) []byte {
	if value {
		return AppendUint(to, number, 1)
	}
	return AppendUint(to, number, 0)
}

// AppendBytes appends a byte string field, or nothing when value is nil.
func AppendBytes(to []byte, number uint64, value []byte) []byte {
	if value == nil {
		return to
	}
	to = binary.AppendUvarint(to, number<<3|typeBytes)
	return append(binary.AppendUvarint(to, uint64(len(value))), value...)
}

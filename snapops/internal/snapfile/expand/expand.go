// Package expand decodes xz and LZO from one buffer into another, which is all
// that squashfs needs. That spares the window and the streams of a general
// decoder, which took most of an install's time. It trusts nothing in its input.
package expand

import (
	"encoding/binary"
	"errors"
)

var (
	// ErrTooLong says that the content does not fit the buffer given for it.
	ErrTooLong = errors.New("block is too long")

	errDamaged  = errors.New("block does not decode")
	errChecksum = errors.New("block has the wrong checksum")
)

// repeat copies length bytes to dst[at:] from distance bytes before, where the
// two may overlap. It may spoil a few bytes after them.
func repeat(dst []byte, at, distance, length int) {
	from, end := at-distance, at+length
	if distance >= 8 && length <= 32 && end+8 <= len(dst) {
		for ; at < end; at, from = at+8, from+8 {
			binary.LittleEndian.PutUint64(dst[at:], binary.LittleEndian.Uint64(dst[from:]))
		}
		return
	}
	for at < end {
		at += copy(dst[at:end], dst[from:at])
	}
}

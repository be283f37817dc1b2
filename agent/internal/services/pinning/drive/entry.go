// Package drive reads a hyperdrive 9: a feed of entries that name files, and a feed of those files' bytes. It
// reads the disk only through package hypercore.
package drive

import (
	"errors"
	"fmt"
	"math"
	"path"
	"time"

	"webdm/agent/internal/services/pinning/merkle"
	"webdm/agent/internal/services/pinning/protobuf"
	"webdm/agent/internal/services/pinning/spans"
)

const (
	maxNameLength = 4096

	modeType   = 0o170000
	modeFolder = 0o040000
)

// ErrNotDrive reports a feed that holds something other than files.
var ErrNotDrive = errors.New("the key names a feed that is not a Dat archive of files")

// File is one version of a file, or a folder that the author recorded.
type File struct {
	// Entry is the number of the metadata block that made this version.
	Entry uint64
	// Size is what the author states. The reader from Open has the true size.
	Size   uint64
	Blocks spans.Span
	Folder bool

	modifiedMilli int64
}

// Modified is when the author last changed the file.
func (f File) Modified() time.Time { return time.UnixMilli(f.modifiedMilli) }

// Entry is a change to one name.
type Entry struct {
	// Name is clean and starts with a slash.
	Name    string
	Deleted bool
	File
}

// ContentKey reads the first metadata block, which names the content feed.
func ContentKey(block []byte) (merkle.Key, error) {
	var kind, key []byte
	err := protobuf.Each(block, func(field protobuf.Field) error {
		switch field.Number {
		case 1:
			kind = field.Bytes
		case 2:
			key = field.Bytes
		}
		return nil
	})
	if err != nil || string(kind) != "hyperdrive" || len(key) != len(merkle.Key{}) {
		return merkle.Key{}, ErrNotDrive
	}
	return merkle.Key(key), nil
}

// DecodeEntry reads any later metadata block.
func DecodeEntry(number uint64, block []byte) (Entry, error) {
	var name, stat []byte
	err := protobuf.Each(block, func(field protobuf.Field) error {
		switch field.Number {
		case 1:
			name = field.Bytes
		case 2:
			stat = field.Bytes
		}
		return nil
	})
	if err == nil && (len(name) == 0 || len(name) > maxNameLength) {
		err = fmt.Errorf("its name is empty or over %d bytes", maxNameLength)
	}
	var file File
	if err == nil {
		file, err = decodeStat(stat)
	}
	if err != nil {
		return Entry{}, fmt.Errorf("cannot read entry %d of the archive: %w", number, err)
	}
	file.Entry = number
	return Entry{Name: path.Clean("/" + string(name)), Deleted: stat == nil, File: file}, nil
}

func decodeStat(stat []byte) (File, error) {
	const mode, size, blocks, offset, modified = 1, 4, 5, 6, 8
	var values [modified + 1]uint64
	err := protobuf.Each(stat, func(field protobuf.Field) error {
		if field.Number < uint64(len(values)) {
			values[field.Number] = field.Uint
		}
		return nil
	})
	if err != nil {
		return File{}, err
	}
	file := File{Folder: values[mode]&modeType == modeFolder, modifiedMilli: int64(min(values[modified], math.MaxInt64))}
	if file.Folder || values[blocks] == 0 {
		return file, nil
	}
	if values[size] > merkle.MaxBytes || values[offset] > merkle.MaxBlocks || values[blocks] > merkle.MaxBlocks-values[offset] {
		return File{}, errors.New("its file lies past the end of the largest feed")
	}
	file.Size, file.Blocks = values[size], spans.Span{Start: values[offset], End: values[offset] + values[blocks]}
	return file, nil
}

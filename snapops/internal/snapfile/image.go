// Package snapfile reads snaps: squashfs images, and the folders that they
// unpack or mount to. It trusts nothing in either.
package snapfile

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"syscall"
)

// What can be wrong with a file, for errors.Is.
var (
	// ErrNotSnap covers other kinds of file, damaged images and those past a limit.
	ErrNotSnap      = errors.New("not a valid snap")
	ErrTruncated    = errors.New("the file is incomplete")
	ErrArchitecture = errors.New("wrong architecture")
)

func invalid(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrNotSnap, fmt.Sprintf(format, args...))
}

const (
	magic          = "hsqs"
	superblockSize = 96
	minBlockLog    = 12
	maxBlockLog    = 20
	imagePadding   = 4096
)

type superblock struct {
	Magic                                       [4]byte
	Inodes, Modified, BlockSize, Fragments      uint32
	Compression, BlockLog, Flags, IDs           uint16
	Major, Minor                                uint16
	Root, BytesUsed, IDTable, XattrTable        uint64
	InodeTable, DirTable, FragTable, Exportable uint64
}

// Image is an open .snap file. It is not safe for concurrent use.
type Image struct {
	file       io.ReaderAt
	close      func() error
	super      superblock
	decompress decompressor

	metadata map[uint64]metadataBlock
	blocks   blockReader
	fragment cachedFragment
}

// Open checks that path is a whole squashfs image, and reads no more than its header.
func Open(path string) (*Image, error) {
	// Without O_NONBLOCK, opening a named pipe would hang.
	file, err := os.OpenFile(path, os.O_RDONLY|syscall.O_NONBLOCK, 0)
	if err != nil {
		return nil, err
	}
	image, err := FromFile(file)
	if err != nil {
		_ = file.Close()
		return nil, err
	}
	image.close = file.Close
	return image, nil
}

// FromFile is Open for a file that the caller keeps open, and closes.
func FromFile(file *os.File) (*Image, error) {
	stat, err := file.Stat()
	if err != nil {
		return nil, err
	}
	if !stat.Mode().IsRegular() {
		return nil, invalid("it is not a regular file")
	}
	return newImage(file, uint64(stat.Size()))
}

func newImage(file io.ReaderAt, size uint64) (*Image, error) {
	header := make([]byte, superblockSize)
	n, err := file.ReadAt(header, 0)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	if !bytes.HasPrefix([]byte(magic), header[:min(n, len(magic))]) {
		return nil, invalid("it is not a squashfs image")
	}
	image := &Image{file: file, metadata: map[uint64]metadataBlock{}}
	if _, err := binary.Decode(header[:n], binary.LittleEndian, &image.super); err != nil {
		return nil, fmt.Errorf("%w: it has only %d bytes", ErrTruncated, n)
	}
	if err := image.super.check(size); err != nil {
		return nil, err
	}
	if image.decompress, err = newDecompressor(image.super.Compression); err != nil {
		return nil, err
	}
	return image, nil
}

func (s *superblock) check(size uint64) error {
	if s.Major != 4 || s.Minor != 0 {
		return invalid("it is squashfs %d.%d, and a snap is 4.0", s.Major, s.Minor)
	}
	if s.BlockLog < minBlockLog || s.BlockLog > maxBlockLog || s.BlockSize != 1<<s.BlockLog {
		return invalid("its block size is damaged")
	}
	if s.InodeTable >= s.DirTable || s.DirTable > s.BytesUsed || s.BytesUsed > maxUnpackedBytes {
		return invalid("its header is damaged")
	}
	// An image has all of its padding or none.
	padded := (s.BytesUsed + imagePadding - 1) / imagePadding * imagePadding
	if size < padded && size != s.BytesUsed {
		return fmt.Errorf("%w: it has %d of %d bytes", ErrTruncated, size, padded)
	}
	return nil
}

// Close releases the file.
func (im *Image) Close() error {
	if im.close == nil {
		return nil
	}
	return im.close()
}

// Info reads what the snap says about itself. It does not judge the
// architecture: see Info.CheckArch.
func (im *Image) Info() (Info, error) { return readInfo(im) }

// Icon gives the snap's icon, or nil if it has none of at most 1 MiB.
func (im *Image) Icon() ([]byte, error) { return readIcon(im) }

func (im *Image) readAt(buffer []byte, offset uint64) error {
	if offset > im.super.BytesUsed || uint64(len(buffer)) > im.super.BytesUsed-offset {
		return invalid("it points past its own end")
	}
	_, err := im.file.ReadAt(buffer, int64(offset))
	if errors.Is(err, io.EOF) {
		return fmt.Errorf("%w: it shrank while it was read", ErrTruncated)
	}
	return err
}

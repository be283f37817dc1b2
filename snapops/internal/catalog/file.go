package catalog

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"

	"webdm/snapops/internal/snapfile"
)

// A file is what was learnt from reading one file once.
type file struct {
	name, path string
	// label is the name that callers see: name, unless the other folder has that too.
	label   string
	trusted bool
	stamp   stamp
	// isAssertions tells the two kinds apart, even when err is set.
	isAssertions bool
	err          error

	info     snapfile.Info
	iconHash string
	// component is set in a .comp file, which has no info.
	component *snapfile.Component
	digest    string
	// arrived is in nanoseconds since 1970, and 0 until a scan has seen the file whole.
	arrived int64

	assertions []assertion
	// plain is the text as snapd needs it, if it was saved in another way.
	plain []byte
}

// A stamp changes whenever a file's content may have.
type stamp struct {
	size, modified, changed int64
	inode                   uint64
}

func stampOf(stat fs.FileInfo) stamp {
	system := stat.Sys().(*syscall.Stat_t)
	return stamp{stat.Size(), stat.ModTime().UnixNano(), system.Ctim.Nano(), system.Ino}
}

// sniffBytes is enough to tell what a file is.
const sniffBytes = 64

// classify goes by content first, since browsers and mail programs rename files.
func classify(name string, head []byte) (isAssertions bool, err error) {
	extension := strings.ToLower(filepath.Ext(name))
	isImage := extension == ".snap" || extension == ".comp"
	switch {
	case bytes.HasPrefix(head, []byte("hsqs")):
		return false, nil
	case extension == ".assert", !isImage && bytes.HasPrefix(plainText(head), []byte("type: ")):
		return true, nil
	case isImage && bytes.HasPrefix([]byte("hsqs"), head):
		return false, nil // A copy that has only just begun.
	}
	return false, fmt.Errorf("%w: it is not a squashfs image", snapfile.ErrNotSnap)
}

func (f *file) read(content *os.File) error {
	head, err := io.ReadAll(io.NewSectionReader(content, 0, sniffBytes))
	if err != nil {
		return err
	}
	if f.isAssertions, err = classify(f.name, head); err != nil {
		return err
	}
	if f.isAssertions {
		return f.readAssertions(content)
	}
	image, err := snapfile.FromFile(content)
	if err != nil {
		return err
	}
	if image.IsComponent() {
		component, err := image.Component()
		f.component = &component
		return err
	}
	if f.info, err = image.Info(); err != nil {
		return err
	}
	icon, err := image.Icon()
	if err != nil {
		return err
	}
	if icon != nil {
		sum := sha256.Sum256(icon)
		f.iconHash = hex.EncodeToString(sum[:])
	}
	return f.info.CheckArch()
}

func (f *file) readAssertions(content *os.File) error {
	if f.stamp.size > maxAssertionBytes {
		return errAssertionsTooLarge
	}
	saved, err := io.ReadAll(io.NewSectionReader(content, 0, maxAssertionBytes))
	if err != nil {
		return err
	}
	text := plainText(saved)
	if !bytes.Equal(text, saved) {
		f.plain = text
	}
	f.assertions, err = parseAssertions(string(text))
	return err
}

const plainPrefix = ".plain-"

// usablePath is where an engine finds the file's assertions.
func (f *file) usablePath(dir string) string {
	if f.plain == nil {
		return f.path
	}
	return filepath.Join(dir, fmt.Sprintf("%s%x.assert", plainPrefix, sha256.Sum256(f.plain)))
}

// stem is the same for a snap and its assertions, also where a phone has added .txt to their name.
func (f *file) stem() string {
	stem := strings.ToLower(strings.TrimSuffix(f.path, filepath.Ext(f.name)))
	return strings.TrimSuffix(strings.TrimSuffix(stem, ".assert"), ".snap")
}

func (f *file) isSnap() bool { return !f.isAssertions && f.component == nil }

// subject is what the assertion that signs the file is about.
func (f *file) subject() string {
	if f.component != nil {
		return "component " + f.digest
	}
	return "digest " + f.digest
}

// withSuffix puts suffix before the extension of name.
func withSuffix(name, suffix string) string {
	extension := filepath.Ext(name)
	return strings.TrimSuffix(name, extension) + suffix + extension
}

// Package tarball reads a pilet from the npm package that "pilet pack" makes. It writes only to the pack that
// it is given.
package tarball

import (
	"archive/tar"
	"compress/gzip"
	"errors"
	"io"
	"path"
	"strings"

	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/services/feed/pack"
)

const (
	top = "package/"
	// entryOverhead is room for an entry's headers and padding in the tar stream.
	entryOverhead = 4 << 10
)

// Pilet is what a package says of itself.
type Pilet struct {
	Manifest
	Format
	// Entry is the entry file's name. Its folder is the root of what is served.
	Entry string
}

// Unpack checks the whole package, and then adds the files that are to be served to files.
func Unpack(source *io.SectionReader, limits pack.Limits, files *pack.Writer) (pilet Pilet, err error) {
	names := map[string]bool{}
	err = walk(source, limits, func(name string, content io.Reader) (err error) {
		if names[name] {
			return route.BadRequest("the package holds %q twice: pack it again", top+name)
		}
		if names[name] = true; name == "package.json" {
			pilet.Manifest, err = readManifest(content)
		}
		return err
	})
	if err != nil {
		return pilet, err
	}
	if !names["package.json"] {
		return pilet, route.BadRequest(`the package has no package/package.json: make it with "pilet pack"`)
	}
	entry, found := findEntry(pilet.main, names)
	if !found {
		return pilet, route.BadRequest(`the package has no entry file, neither at "main" (%q) nor at dist/index.js: run "pilet build" before "pilet pack"`, pilet.main)
	}
	var root string
	root, pilet.Entry = path.Split(entry)
	err = walk(source, limits, func(name string, content io.Reader) error {
		if served, beneath := strings.CutPrefix(name, root); beneath {
			return files.Add(served, content)
		}
		return nil
	})
	if err == nil {
		pilet.Format, err = detectFormat(pilet.Entry, files.Read(pilet.Entry))
	}
	return pilet, err
}

func findEntry(main string, names map[string]bool) (string, bool) {
	main = strings.ReplaceAll(main, `\`, "/")
	for _, candidate := range []string{main, "dist/" + main, main + "/index.js", "dist/" + main + "/index.js", "index.js", "dist/index.js"} {
		if candidate = path.Clean(candidate); names[candidate] {
			return candidate, true
		}
	}
	return "", false
}

// walk visits each file beneath package/, by its path from there.
func walk(source *io.SectionReader, limits pack.Limits, visit func(name string, content io.Reader) error) error {
	unzipped, err := gzip.NewReader(io.NewSectionReader(source, 0, source.Size()))
	if err != nil {
		return route.BadRequest(`the file is not a gzipped tar: make it with "pilet pack"`)
	}
	// Headers and padding are bounded too, or they could keep the processor busy for free.
	stream := &io.LimitedReader{R: unzipped, N: limits.Bytes + int64(limits.Files+16)*entryOverhead}
	archive, room := tar.NewReader(stream), limits.Bytes
	for entries := 1; ; entries++ {
		header, err := archive.Next()
		if errors.Is(err, io.EOF) {
			// Only the end of the stream has the checksum. Some tars pad the file after it.
			if _, err = io.Copy(io.Discard, stream); stream.N > 0 && (err == nil || errors.Is(err, gzip.ErrHeader)) {
				return nil
			}
		}
		switch {
		case stream.N == 0 || err == nil && header.Size > room:
			return tooLarge("the package unpacks to more than the limit of %d bytes: make it smaller, or raise feed.max_unpacked_size", limits.Bytes)
		case err != nil:
			return damaged(err)
		case entries > limits.Files:
			return tooLarge("the package has more than the limit of %d entries: leave some out, or raise feed.max_files", limits.Files)
		}
		room -= max(header.Size, 0)
		name, err := fileName(header)
		if err == nil && name != "" {
			err = visit(name, archive)
		}
		if err != nil {
			return err
		}
	}
}

// fileName is empty for an entry that is no file of the package.
func fileName(header *tar.Header) (string, error) {
	if header.Typeflag == tar.TypeDir || header.Typeflag == tar.TypeXGlobalHeader {
		return "", nil
	}
	name := strings.TrimPrefix(strings.ReplaceAll(header.Name, `\`, "/"), "./")
	if !pack.ValidPath(name) {
		return "", route.BadRequest("the package holds the path %.100q: a path must stay inside it, and be plain UTF-8 of up to %d bytes", header.Name, pack.MaxPathLength)
	}
	if header.Typeflag != tar.TypeReg && header.Typeflag != tar.TypeGNUSparse {
		return "", route.BadRequest("%q in the package is a link or a device: pack the file itself", header.Name)
	}
	if inside, found := strings.CutPrefix(name, top); found {
		return inside, nil
	}
	return "", nil
}

func damaged(cause error) error {
	return route.BadRequest(`the package is damaged or cut short (%v): make it again with "pilet pack"`, cause)
}

func tooLarge(format string, limit any) error {
	return route.TooLarge(format, limit)
}

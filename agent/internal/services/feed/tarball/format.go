package tarball

import (
	"bytes"
	"cmp"
	"crypto/sha1"
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"encoding/json"
	"errors"
	"io"
	"strings"

	"webdm/agent/internal/platform/route"
	"webdm/internal/usertext"
)

const (
	// maxMarker bounds the first line of an entry file, when it is a marker.
	maxMarker     = 64 << 10
	maxSpecLength = 64
	wordLetters   = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_"
)

// containerSigns are texts of which a module federation container has one, however it is minified: webpack's own
// error, and the global of the runtime that rspack and @module-federation/enhanced use.
const containerSigns = "Container initialization failed as it has already been initialized with a different share scope\n__FEDERATION__\ninitContainer"

// Format is what a loader needs to know to run an entry file.
type Format struct {
	Spec, RequireRef string
	// Hash is set for v0, and Integrity for every other Spec.
	Hash, Integrity string
	// Dependencies are as the file gives them: paths beside it, or absolute URLs.
	Dependencies map[string]string
}

func detectFormat(name string, entry *io.SectionReader) (Format, error) {
	head := make([]byte, min(entry.Size(), maxMarker))
	if _, err := entry.ReadAt(head, 0); err != nil && !errors.Is(err, io.EOF) {
		return Format{}, err
	}
	start := usertext.TrimMark(string(head))
	line, _, ended := strings.Cut(start, "\n")
	format, err := parseMarker(line)
	if format.Spec != "" && format.Spec != "v0" && !ended && entry.Size() > maxMarker {
		err = route.BadRequest("the @pilet line of the entry file is over the limit of %d bytes", maxMarker)
	}
	if err != nil {
		return format, err
	}
	old, current, container := sha1.New(), sha256.New(), &finder{wanted: containerSigns}
	if _, err := io.Copy(io.MultiWriter(old, current, container), entry); err != nil {
		return format, err
	}
	if format.Spec == "" && container.found && declaresGlobal(start) {
		format.Spec = "mf"
	}
	if format.Spec == "" && strings.HasSuffix(name, ".json") { // Native Federation's remoteEntry.json.
		format.Spec = "nf"
	}
	if format.Spec = cmp.Or(format.Spec, "v0"); format.Spec == "v0" {
		format.Hash = hex.EncodeToString(old.Sum(nil))
	} else {
		format.Integrity = "sha256-" + base64.StdEncoding.EncodeToString(current.Sum(nil))
	}
	return format, nil
}

// parseMarker reads a line such as `//@pilet v:2(REF,{…})`. Spec stays empty when it is no marker.
func parseMarker(line string) (format Format, err error) {
	rest := line
	for _, word := range []string{"//", "@pilet", "v:"} {
		var found bool
		if rest, found = strings.CutPrefix(strings.TrimLeft(rest, " \t"), word); !found {
			return format, nil
		}
	}
	after := strings.TrimLeft(rest, wordLetters)
	schema, arguments := rest[:len(rest)-len(after)], ""
	if inner, opened := strings.CutPrefix(strings.TrimSpace(after), "("); opened {
		arguments = inner[:max(0, strings.LastIndexByte(inner, ')'))]
	}
	reference, dependencies, _ := strings.Cut(arguments, ",")
	reference, _, _ = strings.Cut(reference, ")")
	if reference = strings.TrimSpace(reference); strings.Trim(reference, wordLetters+":-") != "" {
		reference = ""
	}
	switch format.Spec = "v" + schema; schema {
	case "0":
	case "1":
		if format.RequireRef = reference; reference == "" {
			err = route.BadRequest(`the entry file's marker names no require function: a v1 pilet starts with "//@pilet v:1(NAME)"`)
		}
	case "2", "3":
		format.RequireRef = reference
		if json.Unmarshal([]byte(dependencies), &format.Dependencies) != nil {
			format.Dependencies = nil
		}
	case "x":
		if format.Spec = cmp.Or(strings.TrimSpace(arguments), format.Spec); len(format.Spec) > maxSpecLength {
			err = route.BadRequest("the format's name in the entry file's marker is over the limit of %d bytes", maxSpecLength)
		}
	default:
		err = route.BadRequest("the entry file has the format %.20q, which this feed does not know: build it as v0, v1, v2, v3 or mf", "v:"+schema)
	}
	return format, err
}

// declaresGlobal reports whether a script opens with "var NAME;", after any banner.
func declaresGlobal(script string) bool {
	for _, preamble := range [][2]string{{"/*", "*/"}, {"//", "\n"}, {`"use strict"`, ";"}} {
		for script = strings.TrimSpace(script); strings.HasPrefix(script, preamble[0]); script = strings.TrimSpace(script) {
			_, script, _ = strings.Cut(script, preamble[1])
		}
	}
	name, declares := strings.CutPrefix(script, "var ")
	rest := strings.TrimLeft(name, wordLetters+"$")
	return declares && rest != name && strings.HasPrefix(rest, ";")
}

// finder looks for any of the lines of wanted in what is written to it.
type finder struct {
	wanted string
	tail   []byte
	found  bool
}

func (f *finder) Write(piece []byte) (int, error) {
	if !f.found {
		f.tail = append(f.tail, piece...)
		for line := range strings.SplitSeq(f.wanted, "\n") {
			f.found = f.found || bytes.Contains(f.tail, []byte(line))
		}
		f.tail = append(f.tail[:0], f.tail[max(0, len(f.tail)-len(f.wanted)):]...)
	}
	return len(piece), nil
}

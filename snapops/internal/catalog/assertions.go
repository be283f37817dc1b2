package catalog

import (
	"bytes"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

const maxAssertionBytes = 1 << 20

var errAssertionsTooLarge = fmt.Errorf("%w: an .assert file may have %d MiB", ErrTooLarge, maxAssertionBytes>>20)

// An assertion is reduced to how it links to others. Only snapd checks its signature.
type assertion struct {
	subject string
	needs   []string
	// snapSize is set in a snap-revision.
	snapSize int64
}

// plainText undoes what an editor may do to text: UTF-16, a byte order mark,
// CRLF and blank lines at the ends.
func plainText(saved []byte) []byte {
	text, _, err := transform.Bytes(unicode.BOMOverride(transform.Nop), saved)
	if err != nil {
		return saved
	}
	text = bytes.ReplaceAll(text, []byte("\r\n"), []byte("\n"))
	return append(bytes.TrimSpace(text), '\n')
}

// parseAssertions reads a stream of headers, optional body and signature, with
// an empty line after each.
func parseAssertions(text string) ([]assertion, error) {
	var all []assertion
	for text != "" {
		head, rest, _ := strings.Cut(text, "\n\n")
		headers := map[string]string{}
		for line := range strings.SplitSeq(head, "\n") {
			if name, value, ok := strings.Cut(line, ": "); ok {
				headers[name] = value
			}
		}
		if headers["type"] == "" {
			return nil, fmt.Errorf("%w: assertion %d in it has no type", ErrInvalid, len(all)+1)
		}
		if length, _ := strconv.Atoi(headers["body-length"]); length > 0 {
			rest = rest[min(length, len(rest)):]
		}
		signature, rest, _ := strings.Cut(strings.TrimLeft(rest, "\n"), "\n\n")
		if signature == "" || headers["sign-key-sha3-384"] == "" {
			return nil, fmt.Errorf("%w: assertion %d in it ends before its signature", ErrInvalid, len(all)+1)
		}
		all, text = append(all, link(headers)), strings.TrimLeft(rest, "\n")
	}
	return all, nil
}

func link(headers map[string]string) assertion {
	a := assertion{needs: []string{"key " + headers["sign-key-sha3-384"]}}
	switch headers["type"] {
	case "snap-revision":
		a.subject = "digest " + headers["snap-sha3-384"]
		a.needs = append(a.needs, "account "+headers["developer-id"], "snap "+headers["snap-id"])
		a.snapSize, _ = strconv.ParseInt(headers["snap-size"], 10, 64)
	case "snap-declaration":
		a.subject = "snap " + headers["snap-id"]
		a.needs = append(a.needs, "account "+headers["publisher-id"])
	case "account":
		a.subject = "account " + headers["account-id"]
	case "account-key":
		a.subject = "key " + headers["public-key-sha3-384"]
		a.needs = append(a.needs, "account "+headers["account-id"])
	}
	return a
}

// assertionIndex finds the .assert files that speak of a snap.
type assertionIndex struct {
	bySubject map[string]*file
	sizes     map[int64]bool
	// byStem has damaged files too.
	byStem map[string]*file
}

func indexAssertions(files []*file) assertionIndex {
	index := assertionIndex{map[string]*file{}, map[int64]bool{}, map[string]*file{}}
	for _, f := range files {
		if f.isAssertions {
			index.byStem[f.stem()] = f
		}
		for _, a := range f.assertions {
			if index.bySubject[a.subject] == nil {
				index.bySubject[a.subject] = f
			}
			index.sizes[a.snapSize] = true
		}
	}
	return index
}

// chain gives the files that sign a snap, each after those that it relies on.
func (index assertionIndex) chain(snap *file) (ordered []*file) {
	seen := map[*file]bool{}
	var visit func(f *file)
	visit = func(f *file) {
		if f == nil || seen[f] {
			return
		}
		seen[f] = true
		for _, a := range f.assertions {
			for _, need := range a.needs {
				if !slices.ContainsFunc(f.assertions, func(own assertion) bool { return own.subject == need }) {
					visit(index.bySubject[need])
				}
			}
		}
		ordered = append(ordered, f)
	}
	if snap.digest != "" {
		visit(index.bySubject["digest "+snap.digest])
	}
	return ordered
}

package catalog

import (
	"bytes"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"webdm/internal/usertext"
)

const maxAssertionBytes = 1 << 20

var errAssertionsTooLarge = fmt.Errorf("%w: an .assert file may have %d MiB", ErrTooLarge, maxAssertionBytes>>20)

// An assertion is reduced to how it links to others. Only snapd checks its signature.
type assertion struct {
	subject string
	needs   []string
	// signs is what a snap-revision, snap-resource-revision or snap-resource-pair is about.
	signs signed
}

// signed names a revision of a snap, a revision of one of its components, or a pair of both.
type signed struct {
	snapID, component               string
	snapRevision, componentRevision int
}

// plainText undoes what an editor may do to text: UTF-16, a byte order mark,
// CRLF and blank lines at the ends.
func plainText(saved []byte) []byte {
	text, err := usertext.Decode(saved)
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
	a.signs = signed{snapID: headers["snap-id"], component: headers["resource-name"]}
	a.signs.snapRevision, _ = strconv.Atoi(headers["snap-revision"])
	a.signs.componentRevision, _ = strconv.Atoi(headers["resource-revision"])
	publisher := []string{"account " + headers["developer-id"], "snap " + headers["snap-id"]}
	switch headers["type"] {
	case "snap-revision":
		a.subject = "digest " + headers["snap-sha3-384"]
		a.needs = append(a.needs, publisher...)
	case "snap-resource-revision":
		a.subject = "component " + headers["resource-sha3-384"]
		a.needs = append(a.needs, publisher...)
	case "snap-resource-pair":
		a.subject = pairSubject(a.signs)
		a.needs = append(a.needs, publisher...)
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

func pairSubject(pair signed) string { return fmt.Sprint("pair ", pair) }

// assertionIndex finds the .assert files that speak of a snap.
type assertionIndex struct {
	bySubject map[string]*file
	signs     map[string]signed
	// paired has the component revisions that go with a component of a snap's revision.
	paired map[signed][]int
	// byStem has damaged files too.
	byStem map[string]*file
}

func indexAssertions(files []*file) assertionIndex {
	index := assertionIndex{map[string]*file{}, map[string]signed{}, map[signed][]int{}, map[string]*file{}}
	for _, f := range files {
		if f.isAssertions {
			index.byStem[f.stem()] = f
		}
		for _, a := range f.assertions {
			if index.bySubject[a.subject] == nil {
				index.bySubject[a.subject], index.signs[a.subject] = f, a.signs
			}
			if slot := a.signs; a.subject == pairSubject(slot) {
				slot.componentRevision = 0
				index.paired[slot] = append(index.paired[slot], a.signs.componentRevision)
			}
		}
	}
	return index
}

// chain gives the files that speak of the subjects, each after those that it relies on.
func (index assertionIndex) chain(subjects ...string) (ordered []*file) {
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
	for _, subject := range subjects {
		visit(index.bySubject[subject])
	}
	return ordered
}

package documents

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"unicode/utf8"

	"webdm/internal/usertext"
)

const maxFileBytes = 128 << 20

// Sourced is a document, and where in which file it begins.
type Sourced struct {
	json json.RawMessage
	file string
	line int
}

// ReadFile reads the documents of one resource from a JSON or JSON Lines file.
func ReadFile(path, resource string) ([]Sourced, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return Read(file, path, resource)
}

// Read is ReadFile for a stream, which errors call by name.
func Read(source io.Reader, name, resource string) ([]Sourced, error) {
	text, err := io.ReadAll(io.LimitReader(usertext.Reader(source), maxFileBytes+1))
	if err != nil {
		return nil, err
	}
	if len(text) > maxFileBytes {
		return nil, fmt.Errorf("%s is over the limit of %d MiB: split it", name, maxFileBytes>>20)
	}
	documents, err := splitDocuments(text, name, resource)
	if err != nil {
		return nil, fmt.Errorf("cannot read %s: %w", name, err)
	}
	return documents, nil
}

// splitDocuments reads JSON values one after another. Each is a document, an array of them, or {"RESOURCE": [...]}.
func splitDocuments(text []byte, file, resource string) (documents []Sourced, err error) {
	line, counted := 1, 0
	lineAt := func(offset int) int {
		offset = max(counted, min(offset, len(text)))
		line, counted = line+bytes.Count(text[counted:offset], []byte("\n")), offset
		return line
	}
	if bad := firstBadByte(text); bad >= 0 {
		return nil, fmt.Errorf("line %d is not UTF-8: save the file as UTF-8, or as UTF-16 with a byte-order mark", lineAt(bad))
	}
	add := func(value json.RawMessage, offset int) {
		documents = append(documents, Sourced{value, file, lineAt(offset)})
	}
	decoder := json.NewDecoder(bytes.NewReader(text))
	for values := 0; ; values++ {
		start := len(text) - len(bytes.TrimLeft(text[decoder.InputOffset():], " \t\r\n"))
		var value json.RawMessage
		if err := decoder.Decode(&value); errors.Is(err, io.EOF) && values > 0 {
			break
		} else if err != nil {
			return nil, syntaxError(text, start, lineAt, err)
		}
		value, offset := unwrap(text[start:start+len(value)], resource)
		if start += offset; value[0] == '[' {
			eachMember(value, func(_ string, element json.RawMessage, offset int) { add(element, start+offset) })
		} else {
			add(value, start)
		}
	}
	if i := slices.IndexFunc(documents, func(d Sourced) bool { return d.json[0] != '{' }); i >= 0 {
		return nil, fmt.Errorf("line %d has %.40s where a JSON object belongs", documents[i].line, documents[i].json)
	}
	return documents, nil
}

func firstBadByte(text []byte) int {
	for at := 0; at < len(text); {
		r, size := utf8.DecodeRune(text[at:])
		if r == 0 || r == utf8.RuneError && size == 1 {
			return at
		}
		at += size
	}
	return -1
}

// syntaxError explains why the value that begins at start cannot be read.
func syntaxError(text []byte, start int, lineAt func(int) int, cause error) error {
	if errors.Is(cause, io.EOF) {
		return errors.New("it is empty")
	}
	// The decoder's own offset leaves out the white space between values.
	fault, ok := errors.AsType[*json.SyntaxError](json.Unmarshal(text[start:], new(json.RawMessage)))
	if !ok || errors.Is(cause, io.ErrUnexpectedEOF) {
		return fmt.Errorf("it ends in the middle of the JSON that begins on line %d", lineAt(start))
	}
	return fmt.Errorf("line %d is not JSON: %w", lineAt(start+int(fault.Offset)-1), fault)
}

// unwrap gives what an object holds under the resource's name and its offset, or else the value itself.
func unwrap(value json.RawMessage, resource string) (inner json.RawMessage, offset int) {
	inner, other := value, false
	if value[0] == '{' {
		eachMember(value, func(key string, member json.RawMessage, at int) {
			if strings.EqualFold(key, resource) && offset == 0 {
				inner, offset = member, at
			} else if key != "meta" && key != "linked" {
				other = true
			}
		})
	}
	if other {
		return value, 0
	}
	return inner, offset
}

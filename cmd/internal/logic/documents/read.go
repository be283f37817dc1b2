package documents

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"unicode/utf8"

	"webdm/agent/client"
	"webdm/internal/usertext"
)

const maxFileBytes = 128 << 20

// Sourced is a document, and where in which file it begins.
type Sourced struct {
	json json.RawMessage
	file string
	line int
	// unit is what line counts.
	unit string
}

func (s Sourced) place() string { return fmt.Sprintf("%s %d of %s", s.unit, s.line, s.file) }

// Reader reads the documents of a request's resource from JSON, JSON Lines or CSV.
type Reader struct {
	Agent   *client.Client
	Request Request
	// Note is told what was assumed about a file, or left out of it.
	Note func(name, note string)
}

// ReadFile reads a file.
func (r Reader) ReadFile(ctx context.Context, path string) ([]Sourced, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return r.Read(ctx, file, path)
}

// Read reads a stream, which errors call by name.
func (r Reader) Read(ctx context.Context, source io.Reader, name string) (documents []Sourced, err error) {
	saved, err := io.ReadAll(io.LimitReader(source, maxFileBytes+1))
	switch {
	case err != nil:
		return nil, err
	case len(saved) > maxFileBytes:
		return nil, fmt.Errorf("%s is over the limit of %d MiB: split it", name, maxFileBytes>>20)
	case !isJSON(name, saved):
		documents, err = r.readCSV(ctx, saved, name)
	default:
		if saved, err = usertext.Decode(saved); err == nil {
			documents, err = splitDocuments(saved, name, r.Request.Resource)
		}
	}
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
		documents = append(documents, Sourced{value, file, lineAt(offset), "line"})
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

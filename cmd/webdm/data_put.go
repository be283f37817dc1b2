package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/spf13/cobra"

	"webdm/agent/client"
)

const (
	maxDataFileBytes = 128 << 20
	// batchBytes is half of the agent's limit on a body.
	batchBytes = 1 << 20
)

// sourced is a document, and where in which file it begins.
type sourced struct {
	json json.RawMessage
	file string
	line int
}

func (c *cli) putDataCommand() *cobra.Command {
	const example = "  webdm data put contents films.jsonl\n" + `  echo '{"name": "intro", "title": "Welcome"}' | webdm data put contents`
	return c.dataCommand("put RESOURCE [FILE...]", "Store documents from JSON or JSON Lines files, or from standard input", example,
		func(ctx context.Context, s *session, request dataRequest) error {
			if len(request.parameters) > 0 {
				return usagef("put takes no query: write a file whose name has = in it as ./NAME")
			}
			if len(request.rest) == 0 {
				request.rest = []string{"-"}
			}
			// All files are read first, so that one which is cut short stores nothing.
			var documents []sourced
			for _, file := range request.rest {
				found, err := c.readDataFile(file, request.resource)
				if err != nil {
					return err
				}
				documents = append(documents, found...)
			}
			return storeData(ctx, s, request, documents)
		})
}

func (c *cli) readDataFile(name, resource string) ([]sourced, error) {
	var source io.Reader
	var err error
	if name == "-" {
		name = "standard input"
		source, err = c.stdin()
	} else {
		var file *os.File
		file, err = os.Open(name)
		source = file
		defer file.Close()
	}
	if err != nil {
		return nil, err
	}
	text, err := io.ReadAll(io.LimitReader(decodeText(source), maxDataFileBytes+1))
	if err != nil {
		return nil, err
	}
	if len(text) > maxDataFileBytes {
		return nil, fmt.Errorf("%s is over the limit of %d MiB: split it", name, maxDataFileBytes>>20)
	}
	documents, err := splitDocuments(text, name, resource)
	if err != nil {
		return nil, fmt.Errorf("cannot read %s: %w", name, err)
	}
	return documents, nil
}

// splitDocuments reads JSON values one after another. Each is a document, an array of them, or {"RESOURCE": [...]}.
func splitDocuments(text []byte, file, resource string) (documents []sourced, err error) {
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
		documents = append(documents, sourced{value, file, lineAt(offset)})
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
	if i := slices.IndexFunc(documents, func(d sourced) bool { return d.json[0] != '{' }); i >= 0 {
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

// withOwner gives an owner to a document that has neither one nor a ref.
func withOwner(document json.RawMessage, owner string) json.RawMessage {
	keys := keysOf(document)
	if slices.ContainsFunc(keys, func(key string) bool {
		return slices.Contains([]string{"ref", "owner"}, strings.ToLower(strings.TrimSpace(key)))
	}) {
		return document
	}
	quoted, _ := json.Marshal(owner)
	return slices.Concat([]byte(`{"owner":`), quoted, []byte(",")[:min(len(keys), 1)], document[1:])
}

func storeData(ctx context.Context, s *session, request dataRequest, documents []sourced) error {
	owner, err := request.defaultOwner(ctx, s)
	refs := []string{}
	send := func(part []sourced) error {
		var batch []json.RawMessage
		for _, document := range part {
			batch = append(batch, withOwner(document.json, owner))
		}
		page, err := s.StoreData(ctx, request.resource, request.query("fields=ref"), batch, "")
		for _, stored := range page.Documents {
			refs = append(refs, cell(membersOf(stored)["ref"]))
		}
		return locate(err, part)
	}
	for rest := documents; err == nil && len(rest) > 0; {
		count, size := 1, len(rest[0].json)
		for ; count < min(len(rest), client.MaxDataBatch) && size+len(rest[count].json) <= batchBytes; count++ {
			size += len(rest[count].json)
		}
		err, rest = inFittingParts(rest[:count], send), rest[count:]
	}
	switch {
	case err != nil && len(refs) > 0:
		next := documents[len(refs)]
		return fmt.Errorf("%w\nThe first %d were stored, and none from line %d of %s on", err, len(refs), next.line, next.file)
	case err != nil:
		return err
	}
	return s.show(map[string][]string{"refs": refs}, func() {
		if len(refs) == 1 {
			s.println("Stored %s.", refs[0])
		} else {
			s.println("Stored %d %s.", len(refs), request.resource)
		}
	})
}

// locate turns a refusal's place in the batch into a place in a file.
func locate(err error, batch []sourced) error {
	refusal, refused := errors.AsType[*client.Error](err)
	if !refused {
		return err
	}
	steps := append(strings.SplitN(refusal.Field, ".", 3), "", "")
	index, notNumeric := strconv.Atoi(steps[1])
	if notNumeric != nil || index < 0 || index >= len(batch) {
		return err
	}
	place := fmt.Sprintf("the document on line %d of %s", batch[index].line, batch[index].file)
	if steps[2] != "" {
		place += ": " + steps[2]
	}
	located := *refusal
	located.Message = strings.Replace(refusal.Message, refusal.Field, place, 1)
	return &located
}

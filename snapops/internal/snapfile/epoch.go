package snapfile

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"
)

// Epoch numbers the formats of data that a revision reads and writes. An empty
// list stands for format 0.
type Epoch struct{ Read, Write []uint32 }

// CanRead reports whether a revision of epoch e can take over the data of one of epoch written.
func (e Epoch) CanRead(written Epoch) bool {
	return slices.ContainsFunc(orZero(written.Write), func(format uint32) bool { return slices.Contains(orZero(e.Read), format) })
}

// String gives the epoch as snap.yaml would spell it.
func (e Epoch) String() string {
	read, write := orZero(e.Read), orZero(e.Write)
	switch only := write[0]; {
	case len(write) == 1 && slices.Equal(read, write):
		return fmt.Sprint(only)
	case len(write) == 1 && slices.Equal(read, []uint32{only - 1, only}):
		return fmt.Sprint(only, "*")
	}
	list := func(formats []uint32) string { return strings.ReplaceAll(fmt.Sprint(formats), " ", ", ") }
	return fmt.Sprintf("{read: %s, write: %s}", list(read), list(write))
}

func orZero(formats []uint32) []uint32 {
	if len(formats) == 0 {
		return []uint32{0}
	}
	return formats
}

// UnmarshalYAML reads "1", "1*" (which reads 0 too), or lists under read and write.
func (e *Epoch) UnmarshalYAML(node *yaml.Node) error {
	if node.Kind == yaml.ScalarNode {
		return e.parse(node)
	}
	var lists struct{ Read, Write []epochNumber }
	if err := node.Decode(&lists); err != nil {
		return err
	}
	*e = Epoch{}
	for _, format := range lists.Read {
		e.Read = append(e.Read, uint32(format))
	}
	for _, format := range lists.Write {
		e.Write = append(e.Write, uint32(format))
	}
	if e.Read == nil {
		e.Read = e.Write
	} else if e.Write == nil {
		e.Write = e.Read[len(e.Read)-1:]
	}
	if !e.CanRead(*e) {
		return fmt.Errorf("line %d: its epoch reads nothing that it writes", node.Line)
	}
	return nil
}

func (e *Epoch) parse(node *yaml.Node) error {
	text := strings.TrimSpace(node.Value)
	if *e = (Epoch{}); text == "" || text == "0" {
		return nil
	}
	digits, readsEarlier := strings.CutSuffix(text, "*")
	number, err := strconv.ParseUint(digits, 10, 32)
	if err != nil || number == 0 {
		return fmt.Errorf("line %d: its epoch %.60q is not like 1 or 1*", node.Line, text)
	}
	format := uint32(number)
	e.Read, e.Write = []uint32{format}, []uint32{format}
	if readsEarlier {
		e.Read = []uint32{format - 1, format}
	}
	return nil
}

// An epochNumber may be quoted.
type epochNumber uint32

func (n *epochNumber) UnmarshalYAML(node *yaml.Node) error {
	number, err := strconv.ParseUint(node.Value, 10, 32)
	if err != nil {
		return fmt.Errorf("line %d: %.60q in its epoch is not a number", node.Line, node.Value)
	}
	*n = epochNumber(number)
	return nil
}

// Package unixfs computes the CIDs that IPFS gives to files and directories: version 1, SHA-256, raw leaves,
// chunks of 256 KiB in a balanced tree. It does no I/O, and serves both the Underlay server and the client.
package unixfs

import (
	"crypto/sha256"
	"encoding/base32"
	"encoding/binary"
	"strings"
)

const (
	codecRaw, codecNode = 0x55, 0x70
	cidLength           = 59
	alphabet            = "abcdefghijklmnopqrstuvwxyz234567"
)

var lowerBase32 = base32.NewEncoding(alphabet).WithPadding(base32.NoPadding)

// CID is a content identifier in its base32 form.
type CID string

func newCID(codec byte, digest []byte) CID {
	return CID("b" + lowerBase32.EncodeToString(append([]byte{1, codec, 0x12, sha256.Size}, digest...)))
}

// IsCID reports whether text has the shape of a CID that this package makes.
func IsCID(text string) bool {
	return len(text) == cidLength && (strings.HasPrefix(text, "bafkrei") || strings.HasPrefix(text, "bafybei")) &&
		strings.Trim(text, alphabet) == ""
}

// Link points to a block.
type Link struct {
	Name string
	CID  CID
	// TreeSize is the bytes of that block and of all blocks beneath it.
	TreeSize int64
}

// Directory links to a node that holds entries, which are sorted by name. It is never sharded.
func Directory(entries []Link) Link { return node(entries, appendNumber(nil, 1, typeDirectory)) }

const typeDirectory, typeFile = 1, 2

// node hashes a dag-pb block, which has its links before its data.
func node(links []Link, data []byte) Link {
	digest := sha256.New()
	var size int64
	var raw, link, field []byte
	for _, child := range links {
		raw, _ = lowerBase32.AppendDecode(raw[:0], []byte(child.CID[1:]))
		link = appendNumber(appendBytes(appendBytes(link[:0], 1, raw), 2, child.Name), 3, child.TreeSize)
		field = appendBytes(field[:0], 2, link)
		digest.Write(field)
		size += int64(len(field)) + child.TreeSize
	}
	field = appendBytes(field[:0], 1, data)
	digest.Write(field)
	return Link{CID: newCID(codecNode, digest.Sum(nil)), TreeSize: size + int64(len(field))}
}

func appendNumber(message []byte, field byte, value int64) []byte {
	return binary.AppendUvarint(append(message, field<<3), uint64(value))
}

func appendBytes[T string | []byte](message []byte, field byte, value T) []byte {
	return append(binary.AppendUvarint(append(message, field<<3|2), uint64(len(value))), value...)
}

package upstream

import (
	"bytes"
	"crypto"
	_ "crypto/sha1" // These register the hashes.
	_ "crypto/sha256"
	_ "crypto/sha512"
	"encoding/base64"
	"encoding/hex"
	"fmt"
	"io"
	"strings"
)

// checksum is met by a file that has any one of the sums.
type checksum struct {
	field     string
	algorithm crypto.Hash
	sums      [][]byte
}

// parseIntegrity keeps the strongest algorithm of a Subresource Integrity value, as a browser does.
func parseIntegrity(value string) checksum {
	strongest := checksum{field: "integrity"}
	for token := range strings.FieldsSeq(value) {
		name, encoded, _ := strings.Cut(token, "-")
		algorithm := map[string]crypto.Hash{"sha256": crypto.SHA256, "sha384": crypto.SHA384, "sha512": crypto.SHA512}[strings.ToLower(name)]
		if algorithm == 0 || algorithm < strongest.algorithm {
			continue
		}
		if algorithm > strongest.algorithm {
			strongest.algorithm, strongest.sums = algorithm, nil
		}
		encoded, _, _ = strings.Cut(encoded, "?")
		sum, _ := base64.RawStdEncoding.DecodeString(strings.NewReplacer("-", "+", "_", "/", "=", "").Replace(encoded))
		strongest.sums = append(strongest.sums, sum)
	}
	return strongest
}

// Fixed reports whether the item's own words settle its code, so that a change would show in the feed.
func (item *Item) Fixed() bool { return item.link == nil || len(item.checksums()) > 0 }

func (item *Item) checksums() (checksums []checksum) {
	if item.integrity != "" {
		checksums = append(checksums, parseIntegrity(item.integrity))
	}
	// The specification lets a hash be any text, so only these shapes can be checked.
	for _, algorithm := range []crypto.Hash{crypto.SHA1, crypto.SHA256, crypto.SHA384, crypto.SHA512} {
		if sum, err := hex.DecodeString(item.hash); err == nil && len(sum) == algorithm.Size() {
			checksums = append(checksums, checksum{"hash", algorithm, [][]byte{sum}})
		}
	}
	return checksums
}

// verify checks the entry file. The loader would not: it checks integrity for v1 alone, and hash never.
func (item *Item) verify(entry *io.SectionReader) error {
	for _, wanted := range item.checksums() {
		if err := wanted.check(io.NewSectionReader(entry, 0, entry.Size())); err != nil {
			return err
		}
	}
	return nil
}

func (c checksum) check(content io.Reader) error {
	if c.algorithm == 0 {
		return &Error{message: "its integrity has no sha256, sha384 or sha512 sum"}
	}
	digest := c.algorithm.New()
	if _, err := io.Copy(digest, content); err != nil {
		return err
	}
	for _, sum := range c.sums {
		if bytes.Equal(sum, digest.Sum(nil)) {
			return nil
		}
	}
	return &Error{message: fmt.Sprintf("its entry file does not match the %s that the upstream states", c.field)}
}

package catalog

import (
	"errors"
	"testing"
)

func FuzzAssertions(f *testing.F) {
	f.Add([]byte("type: snap-revision\nsnap-size: 9\nsign-key-sha3-384: k\n\nAcLB\n\ntype: account-key\nbody-length: 4\nsign-key-sha3-384: k\n\nbody\n\nAcLB\n"))
	f.Fuzz(func(t *testing.T, saved []byte) {
		all, err := parseAssertions(string(plainText(saved)))
		if err == nil && len(all) == 0 || err != nil && !errors.Is(err, ErrInvalid) {
			t.Fatalf("got %v (%v)", all, err)
		}
	})
}

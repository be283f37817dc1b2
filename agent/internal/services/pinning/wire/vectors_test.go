//go:build vectors

package wire

import (
	"bytes"
	"encoding/json"
	"os"
	"reflect"
	"slices"
	"testing"

	"webdm/agent/internal/services/pinning/drive"
	"webdm/agent/internal/services/pinning/merkle"
	"webdm/agent/internal/services/pinning/spans"
)

type hexBytes []byte

func (h *hexBytes) UnmarshalText(text []byte) error {
	*h = unhex(string(text))
	return nil
}

type feedVector struct {
	Key, DiscoveryKey hexBytes
	Length            uint64
	Blocks            []struct {
		Index            uint64
		Value, Signature hexBytes
		Nodes            []struct {
			Index, Size uint64
			Hash        hexBytes
		}
	}
}

// TestVectors reads values that the JavaScript implementation gave, from a folder beside the checkout.
func TestVectors(t *testing.T) {
	var vectors struct {
		Feed      feedVector
		Drive     struct{ Metadata, Content feedVector }
		Keystream struct{ Key, Nonce, Bytes hexBytes }
		RLE       []struct{ Bits, Encoded hexBytes }
	}
	text, err := os.ReadFile("../../../../../../shared/vectors/hypercore.json")
	if err == nil {
		err = json.Unmarshal(text, &vectors)
	}
	if err != nil || len(vectors.RLE) == 0 {
		t.Fatalf("cannot read the vectors: %v", err)
	}
	for _, feed := range []feedVector{vectors.Feed, vectors.Drive.Metadata, vectors.Drive.Content} {
		checkFeed(t, feed)
	}
	metadata := vectors.Drive.Metadata.Blocks
	if key, err := drive.ContentKey(metadata[0].Value); err != nil || key != merkle.Key(vectors.Drive.Content.Key) {
		t.Errorf("the content key differs (%v)", err)
	}
	if entry, err := drive.DecodeEntry(3, metadata[3].Value); err != nil || entry.Name != "/dir/b.txt" || entry.Size != 3 || entry.Blocks != spans.One(1) {
		t.Errorf("entry 3 is %+v (%v)", entry, err)
	}
	stream := make([]byte, len(vectors.Keystream.Bytes))
	if newKeystream(merkle.Key(vectors.Keystream.Key), [NonceSize]byte(vectors.Keystream.Nonce)).xor(stream); !bytes.Equal(stream, vectors.Keystream.Bytes) {
		t.Errorf("the keystream is %x", stream)
	}
	for _, run := range vectors.RLE {
		var want spans.Set
		addLiteral(&want, run.Bits, 0)
		if got, err := DecodeBitfield(run.Encoded, 0); err != nil || !slices.Equal(got, want) {
			t.Errorf("%x decodes to %v (%v), want %v", run.Encoded, got, err, want)
		}
	}
}

func checkFeed(t *testing.T, feed feedVector) {
	verifier := &merkle.Verifier{Key: merkle.Key(feed.Key)}
	if verifier.Key.Discovery() != merkle.Hash(feed.DiscoveryKey) {
		t.Errorf("the discovery key of %x differs", feed.Key)
	}
	for _, block := range feed.Blocks {
		proof := merkle.Proof{Signature: block.Signature}
		for _, node := range block.Nodes {
			proof.Nodes = append(proof.Nodes, merkle.Node{Index: node.Index, Size: node.Size, Hash: merkle.Hash(node.Hash)})
		}
		verified, err := verifier.Verify(block.Index, block.Value, proof)
		if err != nil || verified.Head.Length != feed.Length {
			t.Fatalf("block %d of %x: %v", block.Index, feed.Key, err)
		}
		rebuilt, _ := merkle.Prove(block.Index, verified.Head, func(index uint64) (merkle.Node, bool) {
			return verified.Nodes[slices.IndexFunc(verified.Nodes, func(node merkle.Node) bool { return node.Index == index })], true
		})
		if !reflect.DeepEqual(rebuilt, proof) {
			t.Errorf("our proof of block %d of %x differs", block.Index, feed.Key)
		}
	}
}

package merkle_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"webdm/agent/internal/services/pinning/dattest"
	"webdm/agent/internal/services/pinning/merkle"
)

func TestCheckValuesOfTheJavaScriptImplementation(t *testing.T) {
	feed := dattest.NewFeed(1)
	feed.Append([]byte("a"), []byte("b"), []byte("c"))
	for want, got := range map[string]any{
		"c1feb82a2b3ba065ffed9f6addcf19ac250793bcab748986a1b4272c62da20e6": feed.Key().Discovery(),
		"ab27d45f509274ce0d08f4f09ba2d0e0d8df61a0c2a78932e81b5ef26ef398df": merkle.Leaf(0, []byte("a")).Hash,
		"dfebd1fb95b4c3a1c550cd06d384868d977314bf5b515a07565121d87fe2d404": feed.Proof(0).Signature[:32],
	} {
		if fmt.Sprintf("%x", got) != want {
			t.Errorf("got %x, want %s", got, want)
		}
	}
	if roots := merkle.Roots(7); !slices.Equal(roots, []uint64{3, 9, 12}) {
		t.Errorf("the roots of 7 blocks are %v", roots)
	}
	if printed := fmt.Sprint(feed.Key()); strings.Contains(feed.Key().Hex(), printed) {
		t.Errorf("a key prints as %s, which is part of it", printed)
	}
}

func TestEveryProofVerifiesAndNoAlteredOneDoes(t *testing.T) {
	random, feed := rand.New(rand.NewPCG(2, 2)), dattest.NewFeed(1)
	verifier := &merkle.Verifier{Key: feed.Key()}
	for length := range uint64(70) {
		feed.Append(fmt.Append(nil, "block ", length*length))
		block := random.Uint64N(length + 1)
		verified, err := verifier.Verify(block, feed.Blocks[block], feed.Proof(block))
		if want := len(slices.Concat(feed.Blocks[:block]...)); err != nil || verified.Head.Length != length+1 || verified.Offset != uint64(want) {
			t.Fatalf("block %d of %d: %+v, %v", block, length+1, verified, err)
		}
		type attempt struct {
			block uint64
			value []byte
			merkle.Proof
		}
		alterations := map[string]func(*attempt){
			"value":        func(a *attempt) { a.value[0] ^= 1 },
			"number":       func(a *attempt) { a.block ^= 1 },
			"huge number":  func(a *attempt) { a.block += 1 << 63 },
			"signature":    func(a *attempt) { a.Signature[random.IntN(64)] ^= 1 },
			"no signature": func(a *attempt) { a.Signature = nil },
			"extra node":   func(a *attempt) { a.Nodes = append(a.Nodes, merkle.Node{Index: 2*length + 2}) },
		}
		if count := len(feed.Proof(block).Nodes); count > 0 {
			i := random.IntN(count)
			alterations["hash"] = func(a *attempt) { a.Nodes[i].Hash[3] ^= 1 }
			alterations["size"] = func(a *attempt) { a.Nodes[i].Size++ }
			alterations["index"] = func(a *attempt) { a.Nodes[i].Index += 1 + random.Uint64N(9) }
			alterations["lost node"] = func(a *attempt) { a.Nodes = slices.Delete(a.Nodes, i, i+1) }
		}
		for name, alter := range alterations {
			a := attempt{block, slices.Clone(feed.Blocks[block]), feed.Proof(block)}
			alter(&a)
			if _, err := verifier.Verify(a.block, a.value, a.Proof); !errors.Is(err, merkle.ErrBadProof) {
				t.Errorf("block %d of %d with altered %s: %v", block, length+1, name, err)
			}
		}
	}
}

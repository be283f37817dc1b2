package wire

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"
	"testing/iotest"

	"golang.org/x/crypto/salsa20"

	"webdm/agent/internal/services/pinning/merkle"
	"webdm/agent/internal/services/pinning/spans"
)

func unhex(text string) []byte {
	decoded, _ := hex.DecodeString(text)
	return decoded
}

var samples = []Frame{
	{},
	{1, &Feed{DiscoveryKey: merkle.Hash{1}}},
	{0, &Handshake{ID: []byte("id"), Live: true}},
	{0, &Info{Uploading: true}},
	{1, &Have{Start: 8192, Length: 1 << 20, Bitfield: unhex("070280")}},
	{1, &Unhave{Start: 3, Length: 4}},
	{9, &Want{Length: 1 << 20}},
	{0, &Request{Index: 7, Bytes: 9, HashOnly: true}},
	{1, &Data{Index: 1, Value: []byte("b"), Proof: merkle.Proof{Nodes: []merkle.Node{{Index: 4, Size: 1}}, Signature: make([]byte, 64)}}},
}

func TestKeystreamCarriesOnAcrossCalls(t *testing.T) {
	key := merkle.Key(unhex("8a88e3dd7409f195fd52db2d3cba5d72ca6709bf1d94121bf3748801b40f6f5c"))
	nonce := bytes.Repeat([]byte{3}, NonceSize)
	got, want := make([]byte, 20_000), make([]byte, 20_000)
	salsa20.XORKeyStream(want, want, nonce, (*[32]byte)(&key))
	random, stream := rand.New(rand.NewPCG(3, 3)), newKeystream(key, [NonceSize]byte(nonce))
	for rest := got; len(rest) > 0; {
		size := min(random.IntN(200), len(rest))
		stream.xor(rest[:size])
		rest = rest[size:]
	}
	if !bytes.Equal(got, want) || !bytes.HasPrefix(got, unhex("3ac8cc38437fbc3d4f20151d5c9d6aec")) {
		t.Errorf("the keystream differs; it starts %x", got[:16])
	}
}

func TestFramesSurviveAStreamThatTrickles(t *testing.T) {
	var link bytes.Buffer
	frames := append(slices.Clone(samples), Frame{1, &Data{Value: make([]byte, 64<<10)}}, Frame{1, &Data{Value: make([]byte, 2*BufferSize)}})
	writer, err := NewWriter(&link, merkle.Key{5})
	if err = errors.Join(err, writer.Send(frames...)); err != nil || !bytes.HasPrefix(link.Bytes(), unhex("3d000a20")) {
		t.Fatalf("the stream starts %x (%v)", link.Bytes()[:4], err)
	}
	opening, err := ReadOpening(&link)
	if err != nil {
		t.Fatal(err)
	}
	reader := NewReader(iotest.HalfReader(&link), merkle.Key{5}, opening, NewBuffers())
	for i, want := range frames {
		err := reader.Read(t.Context(), MaxFrameSize, func(got Frame) error {
			if !reflect.DeepEqual(got, want) {
				t.Errorf("frame %d arrived changed", i)
			}
			return nil
		})
		if err != nil {
			t.Fatal(err)
		}
	}
}

func TestAnOversizedFrameIsRefusedBeforeItsBody(t *testing.T) {
	var link bytes.Buffer
	writer, _ := NewWriter(&link, merkle.Key{})
	_ = writer.SendEncoded(binary.AppendUvarint(nil, MaxFrameSize+1))
	opening, _ := ReadOpening(&link)
	if err := NewReader(&link, merkle.Key{}, opening, NewBuffers()).Read(t.Context(), MaxFrameSize, nil); !errors.Is(err, ErrProtocol) {
		t.Errorf("got %v", err)
	}
}

func TestBitfields(t *testing.T) {
	if got, err := DecodeBitfield(unhex("070280"), 16); err != nil || !slices.Equal(got, spans.Set{{Start: 16, End: 25}}) {
		t.Errorf("07 02 80 from block 16 is %v (%v)", got, err)
	}
	random := rand.New(rand.NewPCG(4, 4))
	for range 500 {
		var set spans.Set
		for range random.IntN(12) {
			start := 8192 + random.Uint64N(400)
			set.Add(spans.Span{Start: start, End: start + random.Uint64N(40)})
		}
		if got, err := DecodeBitfield(EncodeBitfield(set, 8192), 8192); err != nil || !slices.Equal(got, set) {
			t.Fatalf("%v came back as %v (%v)", set, got, err)
		}
	}
	scattered := append(binary.AppendUvarint(nil, MaxSpans<<1), bytes.Repeat([]byte{0xaa}, MaxSpans)...)
	for name, encoded := range map[string][]byte{"endless": unhex("ffffffffffffffffff01"), "cut short": unhex("08ff"), "scattered": scattered} {
		if _, err := DecodeBitfield(encoded, 0); err == nil {
			t.Errorf("the %s bitfield was accepted", name)
		}
	}
}

// malformedFrames each stand at one of the decoder's bounds.
var malformedFrames = map[string][]byte{
	"header that never ends":   unhex("80"),
	"varint over 64 bits":      unhex("0308ffffffffffffffffffff01"),
	"length that wraps around": unhex("0912ffffffffffffffffff01"),
	"field past the frame":     unhex("091205aa"),
	"group field":              unhex("030b"),
	"short discovery key":      unhex("000a01ff"),
	"node with a short hash":   unhex("091a031201ff"),
	"proof with endless nodes": append([]byte{9}, bytes.Repeat(unhex("1a00"), maxProofNodes+1)...),
}

func TestMalformedFramesAreRefused(t *testing.T) {
	for name, body := range malformedFrames {
		if _, err := decodeFrame(body); !errors.Is(err, ErrProtocol) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func bodyOf(frame Frame) []byte {
	encoded := AppendFrame(nil, frame)
	_, n := binary.Uvarint(encoded)
	return encoded[n:]
}

// FuzzFrame holds that whatever decodes also encodes to the same, and is safe to act on.
func FuzzFrame(f *testing.F) {
	for _, frame := range samples {
		f.Add(bodyOf(frame))
	}
	for _, body := range malformedFrames {
		f.Add(body)
	}
	f.Fuzz(func(t *testing.T, body []byte) {
		_, _ = ReadOpening(bytes.NewReader(body))
		frame, err := decodeFrame(body)
		if err != nil || frame.Message == nil {
			return
		}
		if again, err := decodeFrame(bodyOf(frame)); err != nil || !reflect.DeepEqual(again, frame) {
			t.Fatalf("%+v came back as %+v (%v)", frame.Message, again.Message, err)
		}
		switch message := frame.Message.(type) {
		case *Have:
			if blocks, _ := DecodeBitfield(message.Bitfield, message.Start); blocks.End() > merkle.MaxBlocks || len(blocks) > MaxSpans {
				t.Fatalf("the bitfield escapes its bounds: %d ranges up to %d", len(blocks), blocks.End())
			}
		case *Data:
			if _, err := (&merkle.Verifier{Key: merkle.Key{9}}).Verify(message.Index, message.Value, message.Proof); err == nil {
				t.Fatal("a block that nobody signed was accepted")
			}
		}
	})
}

package expand

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"os"
	"slices"
	"testing"

	"github.com/anchore/go-lzo"
	"github.com/ulikunitz/xz"
	otherlzma "github.com/ulikunitz/xz/lzma"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// mixture has machine code, noise that does not compress, and runs that repeat at short distances.
func mixture(t testing.TB, random *rand.Rand, size int) []byte {
	self, err := os.Executable()
	must(t, err)
	program, err := os.ReadFile(self)
	must(t, err)
	var content []byte
	for len(content) < size {
		piece := make([]byte, 1+random.IntN(size))
		switch random.IntN(3) {
		case 0:
			copy(piece, program[random.IntN(len(program)):])
		case 1:
			for i := range piece {
				piece[i] = byte(random.Uint32())
			}
		default:
			copy(piece, bytes.Repeat([]byte("abcdefghijk")[:1+random.IntN(11)], len(piece)))
		}
		content = append(content, piece...)
	}
	return content[:size]
}

func packXZ(t testing.TB, config xz.WriterConfig, content []byte) []byte {
	var packed bytes.Buffer
	config.DictCap = 1 << 18
	writer, err := config.NewWriter(&packed)
	must(t, err)
	_, err = writer.Write(content)
	must(t, errors.Join(err, writer.Close()))
	return packed.Bytes()
}

func TestXZReadsWhatAnotherEncoderWrites(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for name, config := range map[string]xz.WriterConfig{
		"CRC32": {CheckSum: xz.CRC32}, "CRC64": {CheckSum: xz.CRC64}, "SHA-256": {CheckSum: xz.SHA256}, "no check": {NoCheckSum: true},
		"several blocks": {BlockSize: 50_000},
		"by position":    {Properties: &otherlzma.Properties{LP: 4, PB: 4}},
		"by last byte":   {Properties: &otherlzma.Properties{LC: 4}},
		"by both":        {Properties: &otherlzma.Properties{LC: 1, LP: 2, PB: 1}},
	} {
		for _, size := range []int{1, 7, 3000, 200_000} {
			content := mixture(t, random, size)
			packed, got := packXZ(t, config, content), make([]byte, size)
			if n, err := XZ(packed, got); err != nil || !bytes.Equal(got[:n], content) {
				t.Errorf("%s, %d bytes: got %d (%v)", name, size, n, err)
			}
			if _, err := XZ(packed, got[:size-1]); !errors.Is(err, ErrTooLong) {
				t.Errorf("%s, %d bytes, with room for one less: %v", name, size, err)
			}
		}
	}
}

func TestDamagedXZNeverGivesOtherContent(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for range 4 {
		content := mixture(t, random, 1500)
		packed, got := packXZ(t, xz.WriterConfig{CheckSum: xz.CRC32}, content), make([]byte, 2*len(content))
		for at := range packed {
			if _, err := XZ(packed[:at], got); err == nil {
				t.Fatalf("took %d of %d bytes", at, len(packed))
			}
			damaged := bytes.Clone(packed)
			damaged[at] ^= byte(1 + random.IntN(255))
			if n, err := XZ(damaged, got); err == nil && !bytes.Equal(got[:n], content) {
				t.Fatalf("damage at byte %d went unnoticed", at)
			}
		}
	}
}

// agreeOnLZO compares with another decoder, and reports whether both took the stream.
func agreeOnLZO(t *testing.T, stream []byte, room int) bool {
	got, want := make([]byte, room), make([]byte, room)
	n, err := LZO(stream, got)
	wantN, wantErr := lzo.Decompress(stream, want)
	if (err == nil) != (wantErr == nil) || err == nil && !bytes.Equal(got[:n], want[:wantN]) {
		t.Fatalf("…%x: got %d bytes (%v), want %d (%v)", stream[max(0, len(stream)-30):], n, err, wantN, wantErr)
	}
	return err == nil
}

func TestLZOAgreesWithAnotherDecoder(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	// A run of literals so long that every distance is within it.
	const zeros = 200
	long := slices.Concat(make([]byte, 1+zeros), []byte{1}, mixture(t, random, 3+15+255*zeros+1))
	taken := 0
	for i := range 6000 {
		stream, room := []byte{21, 'a', 'b', 'c', 'd'}, random.IntN(60)
		if i%2 == 0 {
			stream, room = bytes.Clone(long), len(long)+random.IntN(600)-zeros
		}
		for range random.IntN(12) {
			stream = append(stream, byte(random.Uint32())&[]byte{0xff, 0x3f, 0x1c, 0}[random.IntN(4)])
		}
		if agreeOnLZO(t, append(stream, 0x11, 0, 0), room) {
			taken++
		}
	}
	if taken < 600 {
		t.Errorf("only %d streams were valid", taken)
	}
}

func FuzzLZO(f *testing.F) {
	f.Add([]byte{21, 'a', 'b', 'c', 'd', 0x4c, 0, 0x11, 0, 0})
	f.Fuzz(func(t *testing.T, stream []byte) { agreeOnLZO(t, stream, 1<<16) })
}

func FuzzXZ(f *testing.F) {
	f.Add(packXZ(f, xz.WriterConfig{NoCheckSum: true}, mixture(f, rand.New(rand.NewPCG(7, 8)), 600)))
	f.Fuzz(func(t *testing.T, stream []byte) {
		room := make([]byte, 1<<12)
		if n, err := XZ(stream, room); err == nil && n > len(room) {
			t.Fatalf("gave %d bytes", n)
		}
	})
}

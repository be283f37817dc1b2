package vault

import (
	"bytes"
	"io"
	"math/rand/v2"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"pgregory.net/rapid"

	"webdm/agent/internal/api"
	"webdm/agent/internal/services/backup/target"
)

func TestTheRecoveryKeyIsReadHoweverItWasKept(t *testing.T) {
	key, text, err := NewKey()
	if err != nil {
		t.Fatal(err)
	}
	for _, kept := range []string{
		text, "\ufeff " + strings.ToLower(text) + "\r\n", "# created: 2030\n# public key: " + key.Public() + "\n" + text + "\n# end",
		text[:30] + "\n" + text[30:50] + " " + text[50:], `"` + strings.ReplaceAll(text, "-", "–") + `"`, strings.NewReplacer("0", "O", "8", "B").Replace(text),
	} {
		if read, err := ParseRecoveryKey(kept); err != nil || read.Public() != key.Public() {
			t.Errorf("%q gave %v", kept, err)
		}
	}
	for kept, says := range map[string]string{"": "not a whole", key.Public(): "not a whole", text[:70]: "not a whole", text[:40] + "I" + text[41:]: "wrong character"} {
		if _, err := ParseRecoveryKey(kept); err == nil || !strings.Contains(err.Error(), says) || strings.Contains(err.Error(), text[20:30]) {
			t.Errorf("%q gave %v", kept, err)
		}
	}
}

func TestAnyStreamComesBackAndIsSentOnceHoweverItIsRead(t *testing.T) {
	key, _, _ := NewKey()
	place, _ := target.Open(t.Context(), api.BackupTarget{URL: t.TempDir()}, time.Minute, nil)
	defer place.Close()
	if err := Create(t.Context(), place, key); err != nil {
		t.Fatal(err)
	}
	v, random := newVault(place, key), rand.New(rand.NewPCG(1, 2))
	sizes := []int{0, 1, 511, minPiece - 1, minPiece, minPiece + 1, maxPiece - 1, maxPiece, maxPiece + 1, 3 * maxPiece}
	for round := range 8 {
		var files [][]byte
		for range random.IntN(5) {
			file := make([]byte, sizes[random.IntN(len(sizes))])
			if random.IntN(3) > 0 {
				_, _ = rand.NewChaCha8([32]byte{byte(random.Uint32())}).Read(file)
			}
			files = append(files, []byte("a header"), file)
		}
		for i, wrap := range []func(io.Reader) io.Reader{iotest.DataErrReader, iotest.HalfReader} {
			made, err := v.BackUp(t.Context(), "1", new(Progress), func(w *Writer) (err error) {
				for j := 0; err == nil && j < len(files); j++ {
					err = w.Content("", int64(len(files[j])), wrap(bytes.NewReader(files[j])))
				}
				return err
			})
			if err != nil || v.Prune(t.Context(), 1) != nil || i == 1 && made.Sent > 0 {
				t.Fatalf("round %d sent %d bytes (%v)", round, made.Sent, err)
			}
			stream, _, _ := v.Read(t.Context(), Latest)
			if got, err := io.ReadAll(stream); err != nil || !bytes.Equal(got, bytes.Join(files, nil)) {
				t.Fatalf("round %d came back as %d other bytes (%v)", round, len(got), err)
			}
		}
	}
}

func TestOnlyAPiecesOwnNameIsReadAsIt(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p := piece{pieceID(rapid.SliceOfN(rapid.Byte(), 16, 16).Draw(t, "id")), rapid.Uint32().Draw(t, "size"), rapid.Uint32().Draw(t, "checksum")}
		if read, ok := parsePiece(p.name()); !ok || read != p {
			t.Fatalf("%s is read as %v", p.name(), read)
		}
		at := rapid.IntRange(0, len(p.name())).Draw(t, "at")
		if _, ok := parsePiece(p.name()[:at] + rapid.StringN(1, 3, -1).Draw(t, "extra") + p.name()[at:]); ok {
			t.Fatal("another name is read as a piece")
		}
	})
}

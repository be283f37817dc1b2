package unixfs

import (
	"math/rand/v2"
	"testing"
)

// pattern hashes size bytes, of which byte i is i mod 251, in writes of random lengths.
func pattern(size int, random *rand.Rand) Link {
	const period, longest = 251, 3 * chunkSize
	bytes := make([]byte, longest+period)
	for i := range bytes {
		bytes[i] = byte(i % period)
	}
	file := NewFile()
	for written := 0; written < size; {
		n, _ := file.Write(bytes[written%period:][:min(size-written, random.IntN(longest))])
		written += n
	}
	return file.Finish()
}

func text(content string) Link {
	file := NewFile()
	_, _ = file.Write([]byte(content))
	return file.Finish()
}

func TestTheSpecificationsExample(t *testing.T) {
	const want = "bafkreigsvbhuxc3fbe36zd3tzwf6fr2k3vnjcg5gjxzhiwhnqiu5vackey"
	if got := text("Hello World\n"); got.CID != want || got.TreeSize != 12 {
		t.Errorf("got %+v", got)
	}
	for name, isCID := range map[string]bool{want: true, string(Directory(nil).CID): true, want[:58]: false, want[:30] + "." + want[31:]: false} {
		if IsCID(name) != isCID {
			t.Errorf("IsCID(%q) is not %v", name, isCID)
		}
	}
}

func TestHowWritesAreSplitNeverMatters(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	seen := map[CID]bool{}
	for _, size := range []int{0, 1, chunkSize - 1, chunkSize, chunkSize + 1, 2 * chunkSize, 5*chunkSize + 7} {
		first := pattern(size, random)
		if seen[first.CID] || (first.TreeSize > int64(size)) != (size > chunkSize) {
			t.Errorf("%d bytes gave %+v", size, first)
		}
		seen[first.CID] = true
		for range 5 {
			if again := pattern(size, random); again != first {
				t.Errorf("%d bytes gave %+v and %+v", size, first, again)
			}
		}
	}
}

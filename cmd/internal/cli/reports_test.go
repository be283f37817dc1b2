package cli

import (
	"math/rand/v2"
	"strings"
	"sync"
	"testing"
)

func TestEveryLineIsLabelledHoweverItIsWritten(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 100 {
		var out strings.Builder
		w := &labelledWriter{mu: new(sync.Mutex), out: &out, label: "a: "}
		for rest := "one\n\ntwo\nthree"; rest != ""; {
			n, _ := w.Write([]byte(rest[:1+random.IntN(len(rest))]))
			rest = rest[n:]
		}
		if w.finish(); out.String() != "a: one\na: \na: two\na: three\n" {
			t.Fatalf("printed %q", out.String())
		}
	}
}

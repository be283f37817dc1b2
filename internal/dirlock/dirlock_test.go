package dirlock

import (
	"errors"
	"testing"
	"testing/synctest"
	"time"
)

func TestAHolderIsRefusedUnlessTheOtherIsAboutToLeave(t *testing.T) {
	dir := t.TempDir()
	synctest.Test(t, func(t *testing.T) {
		first, err := Take(dir)
		if err != nil {
			t.Fatal(err)
		}
		if _, err := Take(dir); !errors.Is(err, ErrHeld) {
			t.Fatalf("a second Take = %v, want ErrHeld", err)
		}
		time.AfterFunc(patience/2, func() { _ = first.Close() })
		second, err := Take(dir)
		if err != nil {
			t.Fatalf("Take did not wait for the holder to leave: %v", err)
		}
		_ = second.Close()
	})
}

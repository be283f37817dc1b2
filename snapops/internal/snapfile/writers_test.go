package snapfile

import (
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"webdm/internal/writeback"
	"webdm/snapops/internal/snapfile/snaptest"
)

func TestALargeFileIsWholeThoughItsBlocksAreWrittenInAnyOrder(t *testing.T) {
	var content strings.Builder
	for content.Len() < 3*writeback.Stretch {
		fmt.Fprintf(&content, "%1000d", content.Len())
	}
	files, dir := snaptest.Files{"meta/snap.yaml": minimalYAML, "large": content.String()}, t.TempDir()
	must(t, unpackBytes(snaptest.Bytes(t, files), dir))
	if !maps.Equal(describe(t, dir), describe(t, snaptest.Tree(t, files))) {
		t.Error("the tree changed")
	}
}

func TestAWritersFailureEndsTheUnpackingAndClosesEveryFile(t *testing.T) {
	content, dir := sample(t, "xz"), t.TempDir()
	image, err := fromBytes(content)
	must(t, err)
	text, err := image.lookup("text")
	must(t, err)
	const withinTheStream = 30
	content[text.start+withinTheStream]++
	if err := image.Unpack(t.Context(), dir, nil); !errors.Is(err, ErrNotSnap) || !strings.Contains(err.Error(), fmt.Sprint("at byte ", text.start)) {
		t.Errorf("got %v", err)
	}
	descriptors, err := filepath.Glob("/proc/self/fd/*")
	must(t, err)
	for _, descriptor := range descriptors {
		if target, _ := os.Readlink(descriptor); strings.HasPrefix(target, dir) {
			t.Errorf("%s is still open", target)
		}
	}
}

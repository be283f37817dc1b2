package snapfiles

import (
	"fmt"
	"os"
	"testing"
)

func TestAssertionsAreKnownByTheirContent(t *testing.T) {
	t.Chdir(t.TempDir())
	for name, content := range map[string]string{
		"app_42.snap": "hsqs", "app_42.assert.txt": "\uFEFFtype: account-key\r\n", "other_1.snap": "hsqs", "saved.txt": "\xff\xfet\x00y\x00p\x00e\x00:\x00 \x00a\x00", "hello": "",
	} {
		if err := os.WriteFile(name, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	if !IsFile("app_42.assert.txt") || IsFile("hello") {
		t.Error("a file is taken for a snap's name, or a snap's name for a file")
	}
	for want, paths := range map[string][]string{
		"[[other_1.snap saved.txt]]":                        {"saved.txt", "other_1.snap"},
		"[[app_42.snap app_42.assert.txt] [other_1.snap ]]": {"app_42.snap", "app_42.assert.txt", "other_1.snap"},
	} {
		if pairs, err := PairWithAssertions(paths); err != nil || fmt.Sprint(pairs) != want {
			t.Errorf("%v pair up as %v (%v)", paths, pairs, err)
		}
	}
}

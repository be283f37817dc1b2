//go:build e2e

package unattended

import (
	"os/exec"
	"strings"
	"testing"

	"webdm/e2e/rig"
)

const idles = "exec sleep 3600"

func service(name, version, script string) rig.Snap {
	return rig.Snap{Name: name, Version: version, Services: map[string]string{"main": script}}
}

// refused runs a command that has to fail with those words, and gives what it printed.
func refused(t testing.TB, cmd *exec.Cmd, words ...string) string {
	t.Helper()
	out, err := cmd.CombinedOutput()
	if expect(t, string(out), words...); err == nil {
		t.Errorf("%s succeeded: %s", cmd, out)
	}
	return string(out)
}

func expect(t testing.TB, text string, words ...string) {
	t.Helper()
	for _, word := range words {
		if !strings.Contains(text, word) {
			t.Errorf("want %q in:\n%s", word, text)
		}
	}
}

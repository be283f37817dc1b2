package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"webdm/snap/pack"
)

func packSnap(t *testing.T, description string) string {
	tree, file := t.TempDir(), filepath.Join(t.TempDir(), strings.Map(func(r rune) rune { return 'a' + r%26 }, description)+".SNAP")
	if err := os.Mkdir(filepath.Join(tree, "meta"), 0o755); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(filepath.Join(tree, "meta", "snap.yaml"), []byte(description), 0o644); err != nil {
		t.Fatal(err)
	}
	if err := pack.Dir(tree, file); err != nil {
		t.Fatal(err)
	}
	return file
}

func TestSnapCommandsAndTheirExitCodes(t *testing.T) {
	device := startRemoteDevice(t, "")
	first := packSnap(t, "{name: notes, version: '1', vendor: \"Acme\\e[2J\"}")
	second := packSnap(t, "{name: notes, version: '2', confinement: classic}")
	for _, step := range []struct {
		words string
		code  int
		says  string
	}{
		{"list", 0, "There are none"},
		{"backup " + t.TempDir(), exitUsage, "is a folder"},
		{"backup missing/a.tar.gz", exitFailed, "cannot write to the folder missing: no such file"},
		{"install " + first, exitFailed, "--unsigned"},
		{"install --unsigned missing.snap", exitFailed, "missing.snap"},
		{"install --unsigned " + first, 0, "Install notes 1: Done"},
		{"install unknown Notes", exitFailed, "Notes is already installed"},
		{"info notes", 0, "Acme"},
		{"upgrade notes", 0, "Nothing newer"},
		{"rollback notes", exitFailed, "no earlier version"},
		{"catalog add --unsigned " + second, 0, "notes"},
		{"find NOT", 0, "update 2"},
		{"upgrade", exitFailed, "classic confinement"},
		{"upgrade notes", exitFailed, "--classic"},
		{"upgrade --classic", exitUsage, "need a snap's name"},
		{"install --unsigned --classic --json " + second, 0, `"status": "done"`},
		{"rollback notes", 0, "Roll notes back to 1"},
		{"hold notes --for 2d", 0, "Done"},
		{"list", 0, "2 rolled back, held until"},
		{"set notes volume", exitUsage, "KEY=VALUE"},
		{"set notes volume=1", exitFailed, "needs snapd"},
		{"remove --no-wait notes", 0, "7"},
		{"jobs 7", 0, "Remove notes: Done"},
		{"jobs cancel 7", exitFailed, "already ended"},
		{"jobs 3", exitFailed, "cannot update notes"},
		{"remove", exitUsage, "--help"},
		{"device", 0, "uptime"},
		{"audit", 0, "Remove notes (job 7)"},
	} {
		var out strings.Builder
		code := run(t.Context(), append(strings.Fields(step.words), "--state-dir", device.stateDir), strings.NewReader(""), &out, &out)
		if code != step.code || !strings.Contains(out.String(), step.says) || strings.Contains(out.String(), "\x1b") {
			t.Errorf("webdm %s exited with %d and said %q, want %d and %q", step.words, code, &out, step.code, step.says)
		}
	}
	device.stop()
	if code := run(t.Context(), []string{"list", "--state-dir", device.stateDir}, nil, t.Output(), t.Output()); code != exitUnreachable {
		t.Errorf("with no agent, the exit code is %d", code)
	}
}

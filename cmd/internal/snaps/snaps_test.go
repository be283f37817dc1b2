package snaps_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"webdm/cmd/internal/clitest"
	"webdm/cmd/internal/failure"
	"webdm/cmd/internal/root"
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
	device := clitest.StartDevice(t, "")
	first := packSnap(t, "{name: notes, version: '1', vendor: \"Acme\\e[2J\"}")
	second := packSnap(t, "{name: notes, version: '2', confinement: classic}")
	for _, step := range []struct {
		words string
		code  int
		says  string
	}{
		{"list", 0, "There are none"},
		{"backup " + t.TempDir(), failure.ExitUsage, "is a folder"},
		{"backup missing/a.tar.gz", failure.ExitFailed, "cannot write to the folder missing: no such file"},
		{"install " + first, failure.ExitFailed, "--unsigned"},
		{"install --unsigned missing.snap", failure.ExitFailed, "missing.snap"},
		{"install --unsigned " + first, 0, "Install notes 1: Done"},
		{"install unknown Notes", failure.ExitFailed, "Notes is already installed"},
		{"info notes", 0, "Acme"},
		{"upgrade notes", 0, "Nothing newer"},
		{"rollback notes", failure.ExitFailed, "no earlier version"},
		{"catalog add --unsigned " + second, 0, "notes"},
		{"find NOT", 0, "update 2"},
		{"upgrade", failure.ExitFailed, "classic confinement"},
		{"upgrade notes", failure.ExitFailed, "--classic"},
		{"upgrade --classic", failure.ExitUsage, "need a snap's name"},
		{"install --unsigned --classic --json " + second, 0, `"status": "done"`},
		{"rollback notes", 0, "Roll notes back to 1"},
		{"hold notes --for 2d", 0, "Done"},
		{"list", 0, "2 rolled back, held until"},
		{"set notes volume", failure.ExitUsage, "KEY=VALUE"},
		{"set notes volume=1", failure.ExitFailed, "needs snapd"},
		{"remove --no-wait notes", 0, "7"},
		{"jobs 7", 0, "Remove notes: Done"},
		{"jobs cancel 7", failure.ExitFailed, "already ended"},
		{"jobs 3", failure.ExitFailed, "cannot update notes"},
		{"remove", failure.ExitUsage, "--help"},
		{"updates", 0, "There is no update window"},
		{"updates window Sat 11pm to 1am", 0, "sat 23:00-01:00"},
		{"updates window someday", failure.ExitFailed, "not a day of the week"},
		{"updates reboot perhaps", failure.ExitUsage, "on or off"},
		{"updates reboot OFF --json", 0, `"reboot": false`},
		{"updates window default", 0, "There is no update window"},
		{"updates mode nothing hold", failure.ExitFailed, "nothing"},
		{"disk", 0, `"webdm clean" can free`},
		{"clean", 0, "Nothing was deleted"},
		{"clean --yes", 0, "of disk: Done"},
		{"clean", 0, "There is nothing to delete"},
		{"clean --auto on", 0, "Automatic clean-up is on"},
		{"notify test", failure.ExitFailed, "nowhere to send it"},
		{"notify set --to gopher://x", failure.ExitFailed, "has to begin with"},
		{"notify", 0, "nowhere"},
		{"device", 0, "uptime"},
		{"audit", 0, "Remove notes (job 7)"},
	} {
		var out strings.Builder
		code := root.Run(t.Context(), append(strings.Fields(step.words), "--state-dir", device.StateDir), strings.NewReader(""), &out, &out)
		if code != step.code || !strings.Contains(out.String(), step.says) || strings.Contains(out.String(), "\x1b") {
			t.Errorf("webdm %s exited with %d and said %q, want %d and %q", step.words, code, &out, step.code, step.says)
		}
	}
	device.Stop()
	if code := root.Run(t.Context(), []string{"list", "--state-dir", device.StateDir}, nil, t.Output(), t.Output()); code != failure.ExitUnreachable {
		t.Errorf("with no agent, the exit code is %d", code)
	}
}

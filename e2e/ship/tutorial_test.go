//go:build e2e

package ship

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"webdm/e2e/rig"
)

// Each sh block runs, with the default settings, and has to print what a text block after it shows.
// There "…" stands for any text.
func TestTheTutorial(t *testing.T) {
	t.Parallel()
	tutorial, err := os.ReadFile(rig.Path("docs", "tutorial.md"))
	rig.Must(t, err)
	c := rig.NewContainer(t, rig.ContainerOptions{NoSnapd: true})

	var printed, transcript string
	for _, block := range regexp.MustCompile("(?s)```(sh|text)\n(.*?)```").FindAllStringSubmatch(string(tutorial), -1) {
		switch language, text := block[1], block[2]; {
		case language == "text":
			for line := range strings.Lines(text) {
				pattern := strings.ReplaceAll(regexp.QuoteMeta(strings.TrimSpace(line)), "…", ".*")
				if !regexp.MustCompile(pattern).MatchString(printed) {
					t.Errorf("the tutorial shows %q, but the commands printed:\n%s", line, printed)
				}
			}
		case strings.HasPrefix(text, "make "):
			onTheComputer(t, c, text)
		default:
			printed = c.Run(t, "bash", "-ec", "exec 2>&1; set -o pipefail; cd; sudo() { \"$@\"; }\n"+text)
			transcript += text + printed
		}
	}
	t.Log(transcript)

	counts := regexp.MustCompile(`id="visits">(\d+)<`).FindAllStringSubmatch(transcript, -1)
	if len(counts) != 3 {
		t.Fatalf("the app was visited %d times, want once with each version", len(counts))
	}
	last := 0
	for _, count := range counts {
		visits, _ := strconv.Atoi(count[1])
		if visits <= last {
			t.Errorf("the count of visits went from %d to %d, so the data was lost", last, visits)
		}
		last = visits
	}
}

// onTheComputer builds for this machine's processor in place of the Pi's, and gives the device only what scp names.
func onTheComputer(t *testing.T, c *rig.Container, commands string) {
	dist := filepath.Join(t.TempDir(), "dist")
	rig.Must(t, os.Mkdir(dist, 0o755))
	for line := range strings.Lines(commands) {
		switch words := strings.Fields(line); {
		case strings.Join(words, " ") == "make dist": // The whole of it takes minutes, and has a test of its own.
			rig.Must(t, os.Symlink(rig.Release(t, "1.0.0")+".deb", filepath.Join(dist, "webdm_1.0.0_arm64.deb")))
		case words[0] == "make":
			rig.Output(t, exec.Command("make", append(words[1:], "-C", rig.Path(), "ARCH="+rig.Architecture(t), "EXAMPLES="+dist)...))
		case words[0] == "scp":
			for _, pattern := range words[1 : len(words)-1] {
				files, err := filepath.Glob(filepath.Join(filepath.Dir(dist), pattern))
				rig.Must(t, err)
				for _, file := range files {
					c.CopyIn(t, file, "/root/"+filepath.Base(file))
				}
			}
		default:
			t.Fatalf("cannot run %q", line)
		}
	}
}

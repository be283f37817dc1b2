package content_test

import (
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"webdm/agent/client"
	"webdm/cmd/internal/clitest"
	"webdm/cmd/internal/failure"
	"webdm/cmd/internal/root"
)

type contentStep struct {
	words string
	code  int
	says  string
}

func runContentSteps(t *testing.T, device *clitest.Device, steps ...contentStep) {
	t.Helper()
	for _, step := range steps {
		var out strings.Builder
		args := append(strings.Fields("content "+step.words), "--state-dir", device.StateDir)
		if code := root.Run(t.Context(), args, strings.NewReader("piped"), &out, &out); code != step.code || !strings.Contains(out.String(), step.says) {
			t.Errorf("webdm content %s exited with %d and said %q, want %d and %q", step.words, code, &out, step.code, step.says)
		}
	}
}

func writeContentFiles(t *testing.T, folder string, texts map[string]string) {
	t.Helper()
	for name, text := range texts {
		_ = os.MkdirAll(filepath.Dir(filepath.Join(folder, name)), 0o755)
		if err := os.WriteFile(filepath.Join(folder, name), []byte(text), 0o644); err != nil {
			t.Fatal(err)
		}
	}
}

func readContentFiles(t *testing.T, folder string) map[string]string {
	t.Helper()
	texts := map[string]string{}
	err := fs.WalkDir(os.DirFS(folder), ".", func(name string, entry fs.DirEntry, err error) error {
		if err == nil && entry.Type().IsRegular() {
			var text []byte
			text, err = os.ReadFile(filepath.Join(folder, name))
			texts[name] = string(text)
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return texts
}

func TestContentFoldersGoBothWaysAndSkipWhatIsUnchanged(t *testing.T) {
	device := clitest.StartDevice(t, "")
	t.Chdir(t.TempDir())
	site := map[string]string{"index.HTML": "hi", "empty": "", "a b/50% #1?.txt": "odd", "a b/c/large": strings.Repeat("x", 600_000)}
	writeContentFiles(t, "site", site)
	if err := os.Symlink("..", "site/outside"); err != nil {
		t.Fatal(err)
	}
	runContentSteps(t, device,
		contentStep{"ls", 0, "is empty"},
		contentStep{"put site", 0, "4 copied, 0 unchanged"},
		contentStep{"put site/", 0, "Skipped site/outside"},
		contentStep{"put site", 0, "0 copied, 4 unchanged"},
		contentStep{"ls /site/", 0, "text/html"},
		contentStep{"ls -r", 0, "site/a b/c/large"},
		contentStep{"get site copy", 0, "4 copied"})
	site["index.HTML"] = "ho"
	writeContentFiles(t, "site", site)
	runContentSteps(t, device,
		contentStep{"put site --json", 0, `"/site/index.HTML"`},
		contentStep{"get site copy", 0, "1 copied, 3 unchanged"},
		contentStep{"rm site", failure.ExitFailed, "--recursive"},
		contentStep{"rm -r site", 0, "Deleted /site"},
		contentStep{"ls --json", 0, "[]"})
	if got := readContentFiles(t, "copy"); !maps.Equal(got, site) {
		t.Errorf("the copy holds %.20q", got)
	}
}

func TestContentCommandsOnSingleResources(t *testing.T) {
	device := clitest.StartDevice(t, "")
	t.Chdir(t.TempDir())
	writeContentFiles(t, ".", map[string]string{
		"menu.txt": "soup", "jane.JSONLD": "\uFEFF\r\n" + `{"a:name": "Jane"}`, "bad.nq": "\n<a:s> .", "both/x.nq": "", "both/x.nt": "",
	})
	posted, err := device.PostResource(t.Context(), "", client.ResourceBody{Kind: client.ResourceFile, ContentType: "text/plain", Content: strings.NewReader("posted")})
	if err != nil {
		t.Fatal(err)
	}
	runContentSteps(t, device,
		contentStep{"mkdir a/b", 0, "/a/b"},
		contentStep{"mkdir a/b", 0, "/a/b"},
		contentStep{"put menu.txt a", 0, "1 copied"},
		contentStep{"put menu.txt a/menu.txt --type text/x-menu", 0, "1 copied"},
		contentStep{"put menu.txt a", 0, "1 unchanged"},
		contentStep{"ls a/menu.txt", 0, "text/x-menu"},
		contentStep{"put menu.txt new/", 0, "1 copied"},
		contentStep{"get new/menu.txt -", 0, "soup"},
		contentStep{"get new/menu.txt", 0, "1 unchanged"},
		contentStep{"put - deep/er/note", 0, "1 copied"},
		contentStep{"get deep/er/note out/", 0, "out/note"},
		contentStep{"put -", failure.ExitUsage, "no name"},
		contentStep{"put - a", failure.ExitFailed, "in place of the package /a"},
		contentStep{"mkdir a/menu.txt/c", failure.ExitFailed, "in place of the file /a/menu.txt"},
		contentStep{"put missing", failure.ExitFailed, "missing"},
		contentStep{"put --assertion jane.JSONLD a", 0, "1 copied"},
		contentStep{"put jane.JSONLD a", 0, "1 unchanged"},
		contentStep{"put --assertion bad.nq", failure.ExitFailed, "line 2"},
		contentStep{"put --assertion both", failure.ExitFailed, "would both be"},
		contentStep{"get a/jane - --jsonld", 0, `"@value":"Jane"`},
		contentStep{"get a -", 0, "hadMember"},
		contentStep{"get /", failure.ExitUsage, "name one"},
		contentStep{"get / all", 0, "all/a/jane.nq"},
		contentStep{"put all /", 0, "0 copied, 6 unchanged"},
		contentStep{"put all second", 0, "6 copied"},
		contentStep{"get second/" + posted + " -", 0, "posted"},
		contentStep{"rm /", failure.ExitUsage, "root"},
		contentStep{"rm a/b", 0, "Deleted"},
		contentStep{"rm a/b", failure.ExitFailed, "nothing at"})
}

func TestContentThatIsDamagedIsNotSavedAndCanBeMended(t *testing.T) {
	device := clitest.StartDevice(t, "")
	t.Chdir(t.TempDir())
	writeContentFiles(t, ".", map[string]string{"menu": "soup", "copy": "mine"})
	runContentSteps(t, device, contentStep{"put menu", 0, "1 copied"})
	blobs := filepath.Join(device.StateDir, "underlay", "blobs")
	for name := range readContentFiles(t, blobs) {
		writeContentFiles(t, blobs, map[string]string{name: "soap"})
	}
	runContentSteps(t, device, contentStep{"get menu copy", failure.ExitFailed, "damaged"})
	if got := readContentFiles(t, "."); len(got) != 2 || got["copy"] != "mine" {
		t.Errorf("the folder holds %q", got)
	}
	runContentSteps(t, device, contentStep{"put --force menu", 0, "1 copied"}, contentStep{"get menu copy", 0, "1 copied"})
}

func TestContentFoldersKeepTheirHiddenFilesPrivate(t *testing.T) {
	device := clitest.StartDevice(t, "")
	t.Chdir(t.TempDir())
	writeContentFiles(t, "site", map[string]string{
		".env": "secret", ".git/config": "secret", ".well-known/a": "a", "Icon\r": "", "caf\xe9.txt": "", "film.WEBM": "film",
	})
	runContentSteps(t, device,
		contentStep{"put site", 0, "2 copied, 0 unchanged, 4 skipped"},
		contentStep{"put site", 0, "Skipped site/.env, which is hidden (--hidden includes it)"},
		contentStep{"put site --json", 0, `"path": "site/.git"`},
		contentStep{"ls site/film.WEBM", 0, "video/webm"},
		contentStep{"get site copy", 0, "2 copied"})
	if got, want := readContentFiles(t, "copy"), map[string]string{".well-known/a": "a", "film.WEBM": "film"}; !maps.Equal(got, want) {
		t.Errorf("the device holds %q", got)
	}
	runContentSteps(t, device,
		contentStep{"put site/.env named/", 0, "1 copied"},
		contentStep{"put site --hidden", 0, "2 copied, 2 unchanged, 2 skipped"})
}

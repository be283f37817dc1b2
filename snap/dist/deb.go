package main

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"crypto/md5"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path"
	"strconv"
	"strings"
	"text/template"
	"time"
)

// entry is one file of a package.
type entry struct {
	path    string
	mode    fs.FileMode
	content []byte
}

func (r *release) makeDeb(architecture string, binary []byte) error {
	var problems error
	read := func(path string) []byte {
		content, err := os.ReadFile(path)
		problems = errors.Join(problems, err)
		return content
	}
	printed := func(args ...string) []byte {
		content, err := exec.Command(r.host, args...).Output()
		problems = errors.Join(problems, err)
		return content
	}
	files := []entry{
		{"etc/webdm/config.yaml", 0o600, read("snap/deb/config.yaml")},
		{"usr/bin/webdm", 0o755, binary},
		{"usr/lib/systemd/system/webdm.service", 0o644, read("snap/deb/webdm.service")},
		{"usr/lib/systemd/system/webdm.socket", 0o644, read("snap/deb/webdm.socket")},
		{"usr/share/bash-completion/completions/webdm", 0o644, printed("completion", "bash")},
		{"usr/share/doc/webdm/settings.md", 0o644, read("docs/reference/settings.md")},
		{"usr/share/fish/vendor_completions.d/webdm.fish", 0o644, printed("completion", "fish")},
		{"usr/share/man/man1/webdm.1.gz", 0o644, gzipped(printed("man"))},
		{"usr/share/zsh/vendor-completions/_webdm", 0o644, printed("completion", "zsh")},
	}
	var sums []byte
	size := 0
	for _, file := range files {
		sums, size = fmt.Appendf(sums, "%x  %s\n", md5.Sum(file.content), file.path), size+len(file.content)
	}
	var control bytes.Buffer
	form, err := template.ParseFiles("snap/deb/control")
	if err != nil {
		return err
	}
	err = form.Execute(&control, map[string]string{
		// In Debian's order, only a tilde puts a prerelease before its release.
		"Version": strings.ReplaceAll(r.Version, "-", "~"), "Architecture": architecture, "InstalledSize": strconv.Itoa(size/1024 + 1),
		"Summary": r.Summary, "Description": " " + strings.ReplaceAll(strings.TrimSpace(r.Description), "\n", "\n "),
	})
	head := []entry{{"control", 0o644, control.Bytes()}, {"md5sums", 0o644, sums}, {"conffiles", 0o644, read("snap/deb/conffiles")}}
	for _, script := range []string{"postinst", "prerm", "postrm"} {
		head = append(head, entry{script, 0o755, read("snap/deb/" + script)})
	}
	if err = errors.Join(err, problems); err != nil {
		return err
	}
	deb := ar(entry{"debian-binary", 0o644, []byte("2.0\n")}, entry{"control.tar.gz", 0o644, gzipped(tarred(head))}, entry{"data.tar.gz", 0o644, gzipped(tarred(files))})
	return os.WriteFile(r.output(architecture, ".deb"), deb, 0o644)
}

// fileTime is fixed, so that a package does not depend on when it was made.
var fileTime = time.Date(2026, time.January, 1, 0, 0, 0, 0, time.UTC)

// These three write to memory, which cannot fail.

func tarred(files []entry) []byte {
	var out bytes.Buffer
	archive, made := tar.NewWriter(&out), map[string]bool{".": true}
	var makeDir func(string)
	makeDir = func(dir string) {
		if !made[dir] {
			made[dir] = true
			makeDir(path.Dir(dir))
			_ = archive.WriteHeader(&tar.Header{Typeflag: tar.TypeDir, Name: "./" + dir + "/", Mode: 0o755, ModTime: fileTime})
		}
	}
	for _, file := range files {
		makeDir(path.Dir(file.path))
		_ = archive.WriteHeader(&tar.Header{Name: "./" + file.path, Mode: int64(file.mode), Size: int64(len(file.content)), ModTime: fileTime})
		_, _ = archive.Write(file.content)
	}
	_ = archive.Close()
	return out.Bytes()
}

func gzipped(content []byte) []byte {
	var out bytes.Buffer
	packed := gzip.NewWriter(&out)
	_, _ = packed.Write(content)
	_ = packed.Close()
	return out.Bytes()
}

func ar(members ...entry) []byte {
	out := []byte("!<arch>\n")
	for _, member := range members {
		out = fmt.Appendf(out, "%-16s%-12d%-6d%-6d%-8o%-10d`\n%s", member.path, fileTime.Unix(), 0, 0, 0o100000|uint32(member.mode), len(member.content), member.content)
		if len(member.content)%2 == 1 {
			out = append(out, '\n')
		}
	}
	return out
}

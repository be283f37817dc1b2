// Command dist writes the release: binaries, debs, snaps and their checksums. It runs at the top of
// the checkout, and the same sources and Go release give the same bytes.
//
//	go run ./snap/dist [-version VERSION] [-arch amd64,arm64] DIR
package main

import (
	"crypto/sha256"
	_ "embed"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
)

// goSettings maps Debian's names of architectures to Go's. ARMv6 covers every Raspberry Pi.
var goSettings = map[string][]string{
	"amd64":   {"GOARCH=amd64", "GOAMD64=v1"},
	"arm64":   {"GOARCH=arm64"},
	"armhf":   {"GOARCH=arm", "GOARM=6"},
	"riscv64": {"GOARCH=riscv64"},
}

//go:embed uninlined.txt
var uninlined string

// release is one run's input.
type release struct {
	recipe
	dir string
	// host is a webdm that runs here, which prints the man page and the completions.
	host    string
	written []string
}

func main() {
	version := flag.String("version", "", "the version, instead of snapcraft.yaml's")
	architectures := flag.String("arch", "amd64,arm64,armhf,riscv64", "the architectures")
	flag.Parse()
	if flag.NArg() != 1 {
		flag.Usage()
		os.Exit(2)
	}
	if err := run(flag.Arg(0), *version, strings.Split(*architectures, ",")); err != nil {
		fmt.Fprintln(os.Stderr, "cannot make the release:", err)
		os.Exit(1)
	}
}

func run(dir, version string, architectures []string) error {
	r := release{dir: dir}
	if err := r.read(version); err != nil {
		return err
	}
	scratch, err := os.MkdirTemp("", "webdm-dist-")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(scratch) }()
	r.host = filepath.Join(scratch, "webdm")
	if err := r.build(r.host); err != nil {
		return err
	}
	for _, architecture := range architectures {
		if err := r.makeAll(architecture, filepath.Join(scratch, architecture)); err != nil {
			return fmt.Errorf("%s: %w", architecture, err)
		}
	}
	return r.writeChecksums()
}

func (r *release) makeAll(architecture, scratch string) error {
	if goSettings[architecture] == nil {
		return fmt.Errorf("webdm is not built for it")
	}
	path := r.output(architecture, "")
	if err := r.build(path, append(goSettings[architecture], "GOOS=linux")...); err != nil {
		return err
	}
	if _, packaged := r.Platforms[architecture]; !packaged {
		return nil
	}
	binary, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	if err := r.makeDeb(architecture, binary); err != nil {
		return err
	}
	return r.makeSnap(architecture, binary, scratch)
}

// output gives the path of one of the release's files.
func (r *release) output(architecture, extension string) string {
	name := r.Name + "_" + r.Version + "_" + architecture + extension
	r.written = append(r.written, name)
	return filepath.Join(r.dir, name)
}

func (r *release) build(path string, settings ...string) error {
	// The agent serves only HTTP/1.1, and every server that it calls speaks that too.
	args, linking := []string{"build", "-trimpath", "-buildvcs=false", "-tags", "nethttpomithttp2"}, "-s -w -buildid= -X webdm/agent.version="+r.Version
	for line := range strings.Lines(uninlined) {
		if pattern, inlined := strings.CutPrefix(strings.TrimSpace(line), "!"); inlined {
			args = append(args, "-gcflags="+pattern+"=")
		} else if !strings.HasPrefix(line, "#") {
			args = append(args, "-gcflags="+pattern+"=-l")
		}
	}
	if slices.Contains(settings, "GOARCH=amd64") {
		linking += " -funcalign=8" // The other architectures pack their functions at least as tightly already.
	}
	cmd := exec.Command("go", append(args, "-ldflags", linking, "-o", path, "./cmd/webdm")...)
	cmd.Env, cmd.Stderr = slices.Concat(os.Environ(), settings, []string{"CGO_ENABLED=0"}), os.Stderr
	return cmd.Run()
}

func (r *release) writeChecksums() error {
	var sums []byte
	for _, name := range r.written {
		content, err := os.ReadFile(filepath.Join(r.dir, name))
		if err != nil {
			return err
		}
		sums = fmt.Appendf(sums, "%x  %s\n", sha256.Sum256(content), name)
		fmt.Printf("%5.1f MB  %s\n", float64(len(content))/1e6, filepath.Join(r.dir, name))
	}
	return os.WriteFile(filepath.Join(r.dir, "SHA256SUMS"), sums, 0o644)
}

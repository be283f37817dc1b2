// Command examples builds the example snaps and packs them into a folder. With -demo, that is the catalogue of
// a state directory, which the program WEBDM then fills with apps that await upgrades and with a kiosk.
//
//	go run ./snap/examples [-arch arm64] [-broken] [-demo WEBDM] DIR
package main

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"embed"
	"errors"
	"flag"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"

	"webdm/snap/pack"
)

// The sources are embedded so that go run rebuilds this command when they change.
//
//go:embed hello-web heartbeat pinboard kiosk
var sources embed.FS

type example struct{ name, version string }

var examples = []example{{"hello-web", "1.0"}, {"hello-web", "2.0"}, {"heartbeat", "1.0"}, {"pinboard", "1.0"}}

// debianNames has the processors that Go names differently.
var debianNames = map[string]string{"386": "i386", "arm": "armhf", "ppc64le": "ppc64el"}

func main() {
	architecture := flag.String("arch", cmp.Or(debianNames[runtime.GOARCH], runtime.GOARCH), "the processor, as Debian names it")
	broken := flag.Bool("broken", false, "also pack hello-web 3.0, which ruins its data and crashes")
	webdm := flag.String("demo", "", "the path of a webdm program, with which to fill the state directory above DIR")
	if flag.Parse(); flag.NArg() != 1 {
		fmt.Fprintln(os.Stderr, "usage: go run ./snap/examples [-arch arm64] [-broken] [-demo WEBDM] DIR")
		os.Exit(2)
	}
	wanted := examples
	if *broken {
		wanted = append(wanted, example{"hello-web", "3.0"})
	}
	if *webdm != "" {
		wanted = append(wanted, example{"heartbeat", "2.0"}, example{"pinboard", "2.0-broken"})
	}
	if err := packAll(context.Background(), wanted, *architecture, flag.Arg(0)); err != nil {
		fmt.Fprintln(os.Stderr, "cannot make the example snaps:", err)
		os.Exit(1)
	}
	if *webdm == "" {
		return
	}
	// The agent is worth running without it.
	if err := (demo{*webdm, filepath.Dir(filepath.Clean(flag.Arg(0)))}).prepare(); err != nil {
		fmt.Fprintln(os.Stderr, "cannot set up the whole demonstration:", err)
	}
}

func packAll(ctx context.Context, wanted []example, architecture, dir string) error {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	stamp, err := fingerprint(wanted, architecture)
	if err != nil {
		return err
	}
	stampFile := filepath.Join(dir, ".examples")
	previous, _ := os.ReadFile(stampFile)
	current := bytes.Equal(previous, stamp)

	programs, err := os.MkdirTemp("", "webdm-examples-")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(programs) }()
	for _, e := range wanted {
		out := filepath.Join(dir, e.name+"_"+e.version+".snap")
		if _, err := os.Stat(out); err == nil && current {
			continue
		}
		if err := e.pack(ctx, architecture, filepath.Join(programs, e.name), out); err != nil {
			return err
		}
		fmt.Println("packed", out)
	}
	if current {
		return nil
	}
	return os.WriteFile(stampFile, stamp, 0o644)
}

// fingerprint changes with anything that goes into the snaps.
func fingerprint(wanted []example, architecture string) ([]byte, error) {
	hash := sha256.New()
	_, _ = fmt.Fprint(hash, runtime.Version(), architecture, wanted)
	err := fs.WalkDir(sources, ".", func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		content, err := sources.ReadFile(path)
		_, _ = fmt.Fprintf(hash, "%s %d %s", path, len(content), content)
		return err
	})
	return fmt.Appendf(nil, "%x\n", hash.Sum(nil)), err
}

// pack lays the snap out in tree, reusing the program of an earlier version.
func (e example) pack(ctx context.Context, architecture, tree, out string) error {
	program := filepath.Join(tree, "bin", e.name)
	if _, err := os.Stat(program); err != nil {
		build := exec.CommandContext(ctx, "go", "build", "-buildvcs=false", "-ldflags=-s -w", "-o", program, "webdm/snap/examples/"+e.name)
		build.Env = append(os.Environ(), "CGO_ENABLED=0", "GOOS=linux", "GOARCH="+goName(architecture), "GOARM=6") // ARMv6 covers every Raspberry Pi.
		if output, err := build.CombinedOutput(); err != nil {
			return fmt.Errorf("%w: %s", err, output)
		}
	}
	description, descriptionErr := sources.ReadFile(e.name + "/snap.yaml")
	icon, iconErr := sources.ReadFile(e.name + "/icon.svg")
	description = fmt.Appendf(description, "version: %q\narchitectures: [%s]\n", e.version, architecture)
	if err := errors.Join(descriptionErr, iconErr,
		os.MkdirAll(filepath.Join(tree, "meta", "gui"), 0o755),
		os.WriteFile(filepath.Join(tree, "meta", "snap.yaml"), description, 0o644),
		os.WriteFile(filepath.Join(tree, "meta", "gui", "icon.svg"), icon, 0o644),
	); err != nil {
		return err
	}
	return pack.Dir(tree, out)
}

func goName(architecture string) string {
	for name, debian := range debianNames {
		if debian == architecture {
			return name
		}
	}
	return architecture
}

package main

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
)

const tour = `Things to try on the page:
  Apps, then Heartbeat    has an upgrade waiting.
  Apps, then Pinboard     has a broken one. Write a note in the app, update it, and watch it being undone.
  Content, then Kiosk     has a small kiosk, at http://localhost:4202/`

// demo fills a state directory through the commands that an owner would use.
type demo struct{ webdm, state string }

// prepare does that only once, so that a later run finds things as they were left.
func (d demo) prepare() error {
	done := filepath.Join(d.state, "catalog", ".demo")
	if _, err := os.Stat(done); err == nil {
		return nil
	}
	work, err := os.MkdirTemp("", "webdm-demo-")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(work) }()
	kiosk, _ := fs.Sub(sources, "kiosk")
	if err := errors.Join(os.CopyFS(work, kiosk), packPilet(work, "menu"), packPilet(work, "picture")); err != nil {
		return err
	}
	fmt.Println("installing the examples")
	// This agent is on loopback and announces nothing, so nobody meets it half filled.
	agent := d.command("serve", "--engine", "builtin", "--listen", "127.0.0.1:0")
	agent.Env = append(agent.Env, "WEBDM_RUNNER=children", "WEBDM_MDNS_ENABLED=false", "WEBDM_FEED_SHELLS=false", "WEBDM_PACKAGES_SETTLE=1s")
	agent.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGTERM}
	if err := startAndAwait(agent); err != nil {
		return err
	}
	for _, args := range [][]string{
		{"content", "put", filepath.Join(work, "content", "cafe.svg"), "pictures/cafe.svg"},
		{"data", "put", "contents", filepath.Join(work, "content", "menu.json")},
		{"data", "tenant", "open", "local"},
		{"pilet", "publish", filepath.Join(work, "picture.tgz"), filepath.Join(work, "menu.tgz")},
		{"shell", "publish", filepath.Join(work, "shell"), "--version", "1.0"},
		{"install", "heartbeat", "pinboard", "--version", "1.0"},
	} {
		if output, failure := d.command(args...).CombinedOutput(); failure != nil {
			err = errors.Join(err, fmt.Errorf("webdm %s: %s", strings.Join(args[:2], " "), bytes.TrimSpace(output)))
		}
	}
	fmt.Println(tour)
	return errors.Join(err, agent.Process.Signal(syscall.SIGTERM), agent.Wait(), os.WriteFile(done, nil, 0o644))
}

// command works on the state directory, whatever device the environment names.
func (d demo) command(args ...string) *exec.Cmd {
	cmd := exec.Command(d.webdm, append(args, "--state-dir", d.state)...)
	cmd.Env = append(os.Environ(), "WEBDM_DEVICE=", "WEBDM_URL=", "WEBDM_TOKEN=")
	return cmd
}

// startAndAwait returns once the agent has said where it is.
func startAndAwait(agent *exec.Cmd) error {
	var complaints bytes.Buffer
	greeting, err := agent.StdoutPipe()
	if agent.Stderr = &complaints; err == nil {
		err = agent.Start()
	}
	if err != nil {
		return err
	}
	if _, err := greeting.Read(make([]byte, 1)); err != nil {
		return fmt.Errorf("%w: %s", agent.Wait(), &complaints)
	}
	return nil
}

// packPilet makes NAME.tgz from the folder NAME, as "pilet pack" would.
func packPilet(dir, name string) error {
	var packed bytes.Buffer
	zipped := gzip.NewWriter(&packed)
	archive := tar.NewWriter(zipped)
	for _, file := range []string{"package.json", "index.js"} {
		content, err := os.ReadFile(filepath.Join(dir, name, file))
		if err == nil {
			err = archive.WriteHeader(&tar.Header{Name: "package/" + file, Size: int64(len(content)), Mode: 0o644})
		}
		if err != nil {
			return err
		}
		_, _ = archive.Write(content) // A buffer takes everything.
	}
	return errors.Join(archive.Close(), zipped.Close(), os.WriteFile(filepath.Join(dir, name+".tgz"), packed.Bytes(), 0o644))
}

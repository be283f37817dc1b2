//go:build e2e

package rig

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// Scripts for BrokenWebdm.
const (
	// CannotStart does nothing, whatever it is asked, and says that all went well.
	CannotStart = "exit 0"
	// NeverAnswers spoils the databases, as a migration that goes wrong would, and then hangs.
	NeverAnswers = `[ "$1" = serve ] || exec "$SNAP/bin/real" "$@"
for db in "$SNAP_COMMON"/state/*/*.db; do echo spoiled >"$db"; done; kill -STOP $$`
)

// BrokenWebdm packs the snap of the release 1.0.0 again as that version, with a script in place of the program.
func BrokenWebdm(t testing.TB, version, script string) string {
	t.Helper()
	Need(t, "unsquashfs", "squashfs-tools")
	tree := filepath.Join(t.TempDir(), "tree")
	Output(t, exec.Command("unsquashfs", "-quiet", "-no-progress", "-dest", tree, Release(t, "1.0.0")+".snap"))
	meta, err := os.ReadFile(tree + "/meta/snap.yaml")
	Must(t, err)
	Must(t, os.WriteFile(tree+"/meta/snap.yaml", []byte(strings.Replace(string(meta), "version: 1.0.0", "version: "+version, 1)), 0o644))
	Must(t, os.Rename(tree+"/bin/webdm", tree+"/bin/real"))
	Must(t, os.WriteFile(tree+"/bin/webdm", []byte("#!/bin/sh\n"+script+"\n"), 0o755))
	return packTree(t, tree, "webdm_"+version)
}

// ConnectPlugs is the command with which the manual has the owner connect the snap's plugs.
const ConnectPlugs = `webdm doctor | sed -n 's/.*fix: sudo \(snap connect\)/\1/p' | sh -e`

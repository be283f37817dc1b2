// Package transfer copies files and folders to and from an agent's Underlay packages, and skips what
// is unchanged. It may touch the local paths that it is given and call that agent, and it prints
// nothing.
package transfer

import (
	"io"
	"os"

	"webdm/agent/client"
	"webdm/cmd/internal/logic/folders"
)

// Watcher is told how a transfer goes.
type Watcher interface {
	// Reader wraps each body of size bytes that is copied.
	Reader(r io.Reader, size int64, name string) io.Reader
	// Skipped names what was left out of a folder.
	Skipped(folders.Skipped)
}

// Transfer copies in either direction, and counts what it has done, even if it then failed.
type Transfer struct {
	Copied    []string          `json:"copied"`
	Unchanged int               `json:"unchanged"`
	Skipped   []folders.Skipped `json:"skipped,omitempty"`

	agent   *client.Client
	watcher Watcher
}

// New starts a transfer with nothing copied.
func New(agent *client.Client, watcher Watcher) *Transfer {
	return &Transfer{Copied: []string{}, agent: agent, watcher: watcher}
}

// datasetSuffix ends the name of an assertion's file in a folder.
const datasetSuffix = ".nq"

// fileHasCID is false too for a file that cannot be read.
func fileHasCID(name string, there client.Resource) bool {
	if info, err := os.Stat(name); err != nil || !info.Mode().IsRegular() || info.Size() != there.Size {
		return false
	}
	file, err := os.Open(name)
	if err != nil {
		return false
	}
	defer file.Close()
	cid, err := client.CID(file)
	return err == nil && cid == there.CID
}

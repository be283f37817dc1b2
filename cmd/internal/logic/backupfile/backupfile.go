// Package backupfile moves backups between an agent and local files. It may touch the file that it is
// given and call an agent, and it prints nothing.
package backupfile

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"webdm/agent/client"
	"webdm/cmd/internal/failure"
	"webdm/snapops/atomicfile"
)

// Save puts the backup that write produces at path, which it replaces only with a whole one.
func Save(path string, write func(io.Writer) error) error {
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		return failure.Usagef("%s is a folder: name a file, such as %s", path, filepath.Join(path, "webdm.tar.gz"))
	}
	file, err := atomicfile.Create(filepath.Dir(path), 0o600)
	if cause, ok := errors.AsType[*fs.PathError](err); ok {
		return fmt.Errorf("cannot write to the folder %s: %w", filepath.Dir(path), cause.Err)
	}
	if err != nil {
		return err
	}
	defer file.Discard()
	if err := write(file); err != nil {
		return err
	}
	return file.Commit(path)
}

// Restore begins to restore the backup at path, which it reads through watch.
func Restore(ctx context.Context, agent *client.Client, path string, options client.RestoreOptions, watch func(r io.Reader, size int64, message string) io.Reader) (begun client.Restore, _ error) {
	file, err := os.Open(path)
	if err != nil {
		return begun, err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return begun, err
	}
	return agent.BeginRestore(ctx, watch(file, info.Size(), "Sending "+info.Name()), options)
}

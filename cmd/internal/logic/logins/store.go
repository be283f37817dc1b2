// Package logins signs the command line in to other devices, and keeps each one's token and pinned
// certificate. It may touch webdm/devices in the user's configuration folder and connect to the
// devices that are named, and it prints nothing.
package logins

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"webdm/cmd/internal/failure"
	"webdm/internal/usertext"
	"webdm/snapops/atomicfile"
)

const fileFormat = 1

// Login is what the command line keeps of a remote device, in a file of its own.
type Login struct {
	Format int    `json:"format"`
	Name   string `json:"name"`
	URL    string `json:"url"`
	// Fingerprint is the SHA-256 of the pinned certificate, in hexadecimal.
	Fingerprint string `json:"fingerprint"`
	TokenID     string `json:"token_id"`
	Token       string `json:"token"`
}

// normalName forgives case, spaces and ".local".
func normalName(text string) string {
	name := strings.TrimSuffix(strings.ToLower(strings.TrimSpace(text)), ".")
	return strings.Replace(strings.TrimSuffix(name, ".local"), ".local:", ":", 1)
}

// Names gives each name its one spelling, and drops repeats and empty ones.
func Names(texts []string) []string {
	var names []string
	for _, text := range texts {
		if name := normalName(text); name != "" && !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	return names
}

func folder() (string, error) {
	dir, err := os.UserConfigDir()
	if err != nil {
		return "", fmt.Errorf("cannot find a folder for logins: %w", err)
	}
	return filepath.Join(dir, "webdm", "devices"), nil
}

func pathOf(name string) (string, error) {
	dir, err := folder()
	return filepath.Join(dir, url.PathEscape(name)+".json"), err
}

// load gives an os.ErrNotExist if there is none of that name.
func load(name string) (Login, error) {
	path, err := pathOf(name)
	if err != nil {
		return Login{}, err
	}
	return read(path)
}

func read(path string) (Login, error) {
	file, err := os.Open(path)
	if err != nil {
		return Login{}, err
	}
	defer file.Close()
	var l Login
	err = json.NewDecoder(usertext.Reader(file)).Decode(&l)
	switch {
	case l.Format > fileFormat:
		return Login{}, fmt.Errorf("cannot read %s: it has format %d, from a newer webdm", path, l.Format)
	case err != nil || l.Name == "" || l.Fingerprint == "" || !strings.HasPrefix(l.URL, "https://"):
		return Login{}, fmt.Errorf("%s is damaged: delete it and log in again", path)
	}
	return l, nil
}

// All returns those that can be read, beside the errors of the rest.
func All() ([]Login, error) {
	dir, err := folder()
	if err != nil {
		return nil, err
	}
	entries, err := os.ReadDir(dir)
	if errors.Is(err, os.ErrNotExist) {
		return nil, nil
	}
	var logins []Login
	for _, entry := range entries {
		if filepath.Ext(entry.Name()) != ".json" {
			continue
		}
		if l, damage := read(filepath.Join(dir, entry.Name())); damage != nil {
			err = errors.Join(err, damage)
		} else {
			logins = append(logins, l)
		}
	}
	return logins, err
}

// createFile starts a login's file, which only its owner can read. The caller defers Discard.
func createFile() (*atomicfile.File, error) {
	dir, err := folder()
	if err != nil {
		return nil, err
	}
	var file *atomicfile.File
	if err = os.MkdirAll(dir, 0o700); err == nil {
		file, err = atomicfile.Create(dir, 0o600)
	}
	if err != nil {
		return nil, fmt.Errorf("cannot store a login: %w", err)
	}
	return file, nil
}

func (l Login) commit(file *atomicfile.File) error {
	l.Format = fileFormat
	path, err := pathOf(l.Name)
	if err == nil {
		err = json.NewEncoder(file).Encode(l)
	}
	if err == nil {
		err = file.Commit(path)
	}
	if err != nil {
		return fmt.Errorf("cannot store the login: %w", err)
	}
	return nil
}

// Forget deletes the login's file.
func (l Login) Forget() error {
	path, err := pathOf(l.Name)
	if err != nil {
		return err
	}
	return os.Remove(path)
}

// maxDevices bounds one command's devices, which all run at once.
const maxDevices = 256

// Find finds all the logins before any is used, so that a slip in one name changes no device.
func Find(names []string) ([]Login, error) {
	if len(names) > maxDevices {
		return nil, failure.Usagef("cannot work on %d devices at once: the limit is %d", len(names), maxDevices)
	}
	logins := make([]Login, len(names))
	for i, name := range names {
		var err error
		if logins[i], err = load(name); errors.Is(err, os.ErrNotExist) {
			return nil, failure.Usagef(`not logged in to %q: run "webdm login %s", or see "webdm logins"`, name, name)
		} else if err != nil {
			return nil, err
		}
	}
	return logins, nil
}

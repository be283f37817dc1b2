package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"webdm/agent/client"
	"webdm/snapops/atomicfile"
)

const loginFormat = 1

// login is what the command line keeps of a remote device, in a file of its own.
type login struct {
	Format int    `json:"format"`
	Name   string `json:"name"`
	URL    string `json:"url"`
	// Fingerprint is the SHA-256 of the pinned certificate, in hexadecimal.
	Fingerprint string `json:"fingerprint"`
	TokenID     string `json:"token_id"`
	Token       string `json:"token"`
}

// loginName forgives case, spaces and ".local".
func loginName(text string) string {
	name := strings.TrimSuffix(strings.ToLower(strings.TrimSpace(text)), ".")
	return strings.Replace(strings.TrimSuffix(name, ".local"), ".local:", ":", 1)
}

// loginNames drops repeats and empty names.
func loginNames(texts []string) []string {
	var names []string
	for _, text := range texts {
		if name := loginName(text); name != "" && !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	return names
}

func loginDir() (string, error) {
	dir, err := os.UserConfigDir()
	if err != nil {
		return "", fmt.Errorf("cannot find a folder for logins: %w", err)
	}
	return filepath.Join(dir, "webdm", "devices"), nil
}

func loginPath(name string) (string, error) {
	dir, err := loginDir()
	return filepath.Join(dir, url.PathEscape(name)+".json"), err
}

// loadLogin gives an os.ErrNotExist if there is none of that name.
func loadLogin(name string) (login, error) {
	path, err := loginPath(name)
	if err != nil {
		return login{}, err
	}
	return readLogin(path)
}

func readLogin(path string) (login, error) {
	file, err := os.Open(path)
	if err != nil {
		return login{}, err
	}
	defer file.Close()
	var l login
	err = json.NewDecoder(decodeText(file)).Decode(&l)
	switch {
	case l.Format > loginFormat:
		return login{}, fmt.Errorf("cannot read %s: it has format %d, from a newer webdm", path, l.Format)
	case err != nil || l.Name == "" || l.Fingerprint == "" || !strings.HasPrefix(l.URL, "https://"):
		return login{}, fmt.Errorf("%s is damaged: delete it and log in again", path)
	}
	return l, nil
}

// allLogins returns those that can be read, beside the errors of the rest.
func allLogins() ([]login, error) {
	dir, err := loginDir()
	if err != nil {
		return nil, err
	}
	entries, err := os.ReadDir(dir)
	if errors.Is(err, os.ErrNotExist) {
		return nil, nil
	}
	var logins []login
	for _, entry := range entries {
		if filepath.Ext(entry.Name()) != ".json" {
			continue
		}
		if l, damage := readLogin(filepath.Join(dir, entry.Name())); damage != nil {
			err = errors.Join(err, damage)
		} else {
			logins = append(logins, l)
		}
	}
	return logins, err
}

// createLoginFile starts a login's file, which only its owner can read. The caller defers Discard.
func createLoginFile() (*atomicfile.File, error) {
	dir, err := loginDir()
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

func (l login) commit(file *atomicfile.File) error {
	l.Format = loginFormat
	path, err := loginPath(l.Name)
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

func (l login) forget() error {
	path, err := loginPath(l.Name)
	if err != nil {
		return err
	}
	return os.Remove(path)
}

func (l login) client() *client.Client {
	return client.New(l.URL, l.Token, transportChecking(l.checkPin))
}

func (l login) checkPin(fingerprint string) error {
	if fingerprint == l.Fingerprint {
		return nil
	}
	return fmt.Errorf("%s shows another certificate than the pinned one, so nothing was sent: it may be an impostor\n"+
		"  pinned: %s\n  shown:  %s\n"+
		`If the device was reset or got a new certificate, run "webdm login" again with --fingerprint`, l.URL, l.Fingerprint, fingerprint)
}

// explain says what to do about a token that the device no longer takes.
func (l login) explain(err error) error {
	if isUnauthorized(err) {
		return fmt.Errorf(`%w (run "webdm login %s")`, err, l.Name)
	}
	return err
}

func isUnauthorized(err error) bool {
	refusal, ok := errors.AsType[*client.Error](err)
	return ok && refusal.Status == http.StatusUnauthorized
}

package agent

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"

	"golang.org/x/sys/unix"

	"webdm/agent/internal/platform/listen"
	"webdm/agent/internal/platform/settings"
	"webdm/snapops/atomicfile"
)

var (
	// machineSettings never come from a backup: the restore has been staged and checked for them as they are.
	machineSettings = []string{"state_dir", "engine", "runner"}
	// identitySettings are settings, and whole sections, that stay when a restore keeps the device's identity.
	identitySettings = []string{"allowed_hosts", "public_url", "trusted_proxies", "tls_cert", "tls_key", "pairing_code", "mdns.name", "fleet"}
)

// settingsText gives the settings file, which is empty if it does not exist. It is nil if the agent reads none.
func (c Config) settingsText() ([]byte, error) {
	if c.file == "" {
		return nil, nil
	}
	text, err := os.ReadFile(c.file)
	if errors.Is(err, fs.ErrNotExist) {
		return []byte{}, nil
	}
	return text, err
}

// fromText gives the defaults with a settings file laid over them.
func (c Config) fromText(text []byte) (Config, error) {
	config := DefaultConfig()
	config.added = c.added
	err := config.fields().ApplyYAML(bytes.NewReader(text))
	return config, err
}

// withSettings gives c as it would be with another settings file. What a flag, the environment or
// the program has set stays, since it would win at the next start too.
func (c Config) withSettings(text []byte) (Config, error) {
	read, err := c.fromText(text)
	if err != nil {
		return c, err
	}
	_ = read.normalise() // It only tidies here. The whole is judged below.
	before, _ := c.fromText(c.fileText)
	_ = before.normalise()
	old, fresh := before.fields(), read.fields()
	for name, field := range c.fields() {
		if !slices.Contains(c.pinned, name) && !slices.Contains(machineSettings, name) && reflect.DeepEqual(field.Interface(), old[name].Interface()) {
			field.Set(fresh[name])
		}
	}
	c.fileText = text
	err = c.normalise()
	return c, err
}

// fitSettings makes a backup's settings file into one that this device starts with.
func (a *app) fitSettings(saved []byte, keepIdentity bool) (fitted []byte, notes []string) {
	refuse := func(why any) ([]byte, []string) {
		return nil, []string{fmt.Sprint("the settings were not restored: ", why)}
	}
	own, err := a.config.settingsText()
	switch {
	case err != nil:
		return refuse(err)
	case bytes.Equal(own, saved):
		return nil, nil
	case own == nil:
		return refuse("this agent reads no settings file")
	}
	theirs, err := a.config.fromText(saved)
	if err != nil {
		return refuse(err)
	}
	stay := slices.Clone(machineSettings)
	if keepIdentity {
		stay = append(stay, identitySettings...)
	}
	if _, err := listen.LoadKeyPair(theirs.TLSCert, theirs.TLSKey); err != nil && theirs.TLSCert != "" {
		stay = append(stay, "tls_cert", "tls_key")
	}
	if settings.ListenAddress("listen", &theirs.Listen) == nil && !a.canListen(theirs.Listen) {
		stay = append(stay, "listen")
	}
	fitted, stayed, err := settings.Merge(saved, own, stay)
	var next Config
	if err == nil {
		next, err = a.config.withSettings(fitted)
	}
	if err == nil && !bytes.Equal(fitted, own) {
		err = checkWritable(a.config.file)
	}
	if err != nil {
		return refuse(err)
	}
	if len(stayed) > 0 {
		notes = append(notes, "these settings stay as this device has them, since the backup's belong to another or do not work here: "+strings.Join(stayed, ", "))
	}
	if next.Listen != a.config.Listen && !a.config.activated {
		notes = append(notes, "the agent now listens on "+next.Listen)
	}
	return fitted, notes
}

func (a *app) canListen(address string) bool {
	// The agent itself is in the way of a trial on its own port.
	if host, port, _ := net.SplitHostPort(address); port == fmt.Sprint(a.address.Port) {
		address = net.JoinHostPort(host, "0")
	}
	trial, err := listenTCP(address)
	return err == nil && trial.Close() == nil
}

func checkWritable(file string) error {
	dir := filepath.Dir(file)
	for errors.Is(unix.Access(dir, unix.F_OK), fs.ErrNotExist) {
		dir = filepath.Dir(dir)
	}
	if err := unix.Access(dir, unix.W_OK); err != nil {
		return fmt.Errorf("cannot write %s: %w", file, err)
	}
	return nil
}

// writeSettings replaces the settings file, or the file that it links to, and keeps its permissions.
func (c Config) writeSettings(text []byte) error {
	if own, err := c.settingsText(); err != nil || own == nil || bytes.Equal(own, text) {
		return err
	}
	resolved, _ := filepath.EvalSymlinks(c.file)
	path, mode := cmp.Or(resolved, c.file), fs.FileMode(0o600)
	if info, err := os.Stat(path); err == nil {
		mode = info.Mode().Perm()
	}
	if err := atomicfile.PrepareDir(filepath.Dir(path), 0o755); err != nil {
		return err
	}
	return atomicfile.Write(path, text, mode)
}

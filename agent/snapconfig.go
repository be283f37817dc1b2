package agent

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"

	"webdm/snapops/atomicfile"
)

// ConfigureSnap is the configure hook of webdm's snap. It refuses options that the agent
// would, writes the rest as the settings file, and restarts the agent if they have changed.
func ConfigureSnap(ctx context.Context) error {
	if snapCommon() == "" {
		return errors.New("this is the configure hook of the webdm snap, and works only there")
	}
	config := DefaultConfig()
	fields := config.fields()
	var sections []string
	for _, name := range fields.Names() {
		section, _, _ := strings.Cut(name, ".")
		sections = append(sections, strings.ReplaceAll(section, "_", "-"))
	}
	options, err := snapctl(ctx, append([]string{"get", "-d"}, slices.Compact(sections)...)...)
	if err != nil {
		return err
	}
	// JSON is YAML, once its tabs are gone.
	file := append([]byte("# Written by \"snap set webdm\", which overwrites any edit.\n"), bytes.ReplaceAll(options, []byte("\t"), []byte("  "))...)
	if err := fields.ApplyYAML(bytes.NewReader(file)); err != nil {
		return err
	}
	if err := config.Validate(); err != nil {
		return err
	}
	before, _ := os.ReadFile(defaultConfigFile())
	if bytes.Equal(before, file) {
		return nil
	}
	if err := atomicfile.Write(defaultConfigFile(), file, 0o600); err != nil {
		return err
	}
	_, err = snapctl(ctx, "restart", "webdm.agent")
	return err
}

func snapctl(ctx context.Context, args ...string) ([]byte, error) {
	cmd := exec.CommandContext(ctx, "snapctl", args...)
	cmd.Stderr = os.Stderr
	out, err := cmd.Output()
	if err != nil {
		return nil, fmt.Errorf("cannot run snapctl %s: %w", args[0], err)
	}
	return out, nil
}

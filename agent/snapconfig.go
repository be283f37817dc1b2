package agent

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"os"
	"slices"
	"strings"

	"webdm/agent/internal/platform/settings"
	"webdm/internal/confined"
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
	options, err := confined.Snapctl(ctx, append([]string{"get", "-d"}, topOptions(fields)...)...)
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
	_, err = confined.Snapctl(ctx, "restart", "webdm.agent")
	return err
}

// topOptions names the snap's options at the top level, which are spelt with hyphens.
func topOptions(fields settings.Fields) (names []string) {
	for _, name := range fields.Names() {
		section, _, _ := strings.Cut(name, ".")
		names = append(names, strings.ReplaceAll(section, "_", "-"))
	}
	return slices.Compact(names)
}

// setSnapOptions makes the snap's options say what a settings file does, since the configure hook writes the file from them.
func setSnapOptions(ctx context.Context, file []byte) error {
	values, err := settings.Flatten(file)
	if err != nil {
		return err
	}
	set := []string{"set"}
	for name, node := range values {
		var value any = node.Value
		if len(node.Content) > 0 || node.Tag == "!!seq" || node.Tag == "!!bool" {
			err = errors.Join(err, node.Decode(&value))
		}
		text, _ := json.Marshal(value)
		set = append(set, strings.ReplaceAll(name, "_", "-")+"="+string(text))
	}
	if err == nil {
		_, err = confined.Snapctl(ctx, append([]string{"unset"}, topOptions(new(Config).fields())...)...)
	}
	if err == nil && len(values) > 0 {
		_, err = confined.Snapctl(ctx, set...)
	}
	return err
}

package cli

import (
	"strings"

	"webdm/cmd/internal/failure"
)

// OnOrOff reads the word that was given to what, a flag or a command.
func OnOrOff(what, word string) (bool, error) {
	switch strings.ToLower(strings.TrimSpace(word)) {
	case "on", "yes", "true":
		return true, nil
	case "off", "no", "false":
		return false, nil
	}
	return false, failure.Usagef("%s takes on or off, not %q", what, word)
}

// UnlessDefault gives empty text for the word "default", by which the agent goes back to its setting.
func UnlessDefault(word string) string {
	if strings.EqualFold(strings.TrimSpace(word), "default") {
		return ""
	}
	return word
}

// SplitStick reads a file on a stick as "webdm usb list" prints it.
func SplitStick(word string) (stick, path string, err error) {
	stick, path, found := strings.Cut(strings.TrimSpace(word), "/")
	if !found || stick == "" {
		err = failure.Usagef(`%q is not STICK/FILE: "webdm usb list" shows the files`, word)
	}
	return stick, path, err
}

// Package recovery finds and reads the file with which someone who holds the device gets back in. It reads the
// list of mounts and the top of the folders that it is given, and writes nothing.
package recovery

import (
	"errors"
	"fmt"
	"strings"
	"unicode"

	"webdm/agent/internal/platform/auth"
	"webdm/internal/lazy"
	"webdm/internal/usertext"
)

// Previous is the value of Request.Identity that means the identity that was last set aside.
const Previous = "previous"

// exampleCode is the manual's, which anyone could guess.
const exampleCode = "choose your own words"

// Request is what a file asks for.
type Request struct {
	// Code pairs one admin.
	Code string
	// Identity is empty, Previous or the ID of the identity to take back.
	Identity string
}

var (
	labelled = lazy.Regexp(`(?i)^(?:pairing[ _-]?)?(code|identity)\s*[:=]\s*(.*)$`)
	deviceID = lazy.Regexp(`^[0-9a-f]{16}$`)
)

// Parse reads a file as Notepad or TextEdit saves it. Its errors never quote the file, which holds a secret.
func Parse(saved []byte) (request Request, err error) {
	decoded, err := usertext.Decode(saved)
	if err != nil {
		return request, fmt.Errorf("it is not text (%w): save it as UTF-8", err)
	}
	// UTF-16 without a mark has a zero beside each letter.
	text := strings.NewReplacer("\x00", "", "\r\n", "\n", "\r", "\n", "\u2028", "\n", "\u00a0", " ", "\uFEFF", "", "\u200b", "").Replace(string(decoded))
	if strings.HasPrefix(text, `{\rtf`) {
		text = plainText(text)
	}
	for i, line := range strings.Split(text, "\n") {
		if line = strings.Trim(line, " \t\x1a"); line == "" || line[0] == '#' {
			continue
		}
		if err := request.take(line); err != nil {
			return Request{}, fmt.Errorf("line %d %w", i+1, err)
		}
	}
	if request.Code == "" {
		return Request{}, errors.New(`it has no code: add a line with "code:" and one of your own choice`)
	}
	return request, nil
}

func (r *Request) take(line string) error {
	label, value := "code", line
	if found := labelled().FindStringSubmatch(line); found != nil {
		label, value = strings.ToLower(found[1]), found[2]
	} else if strings.ContainsAny(line, ":=") {
		return errors.New(`is not understood: begin it with "code:" or "identity:"`)
	}
	value = strings.Trim(value, ` "'“”‘’`)
	if label == "identity" {
		if r.Identity = strings.ToLower(value); r.Identity != Previous && !deviceID().MatchString(r.Identity) {
			return errors.New(`names no identity: write "identity: previous", or give a device's ID`)
		}
		return nil
	}
	switch err := auth.CheckPreset(value); {
	case r.Code != "":
		return errors.New("has a second code: keep one")
	case strings.ContainsRune(value, unicode.ReplacementChar):
		return errors.New("has a letter in an unknown encoding: save the file as UTF-8, or use only a to z and digits")
	case err != nil:
		return fmt.Errorf("has a code that is too short or too long: %w", err)
	case strings.EqualFold(value, exampleCode):
		return errors.New("has the manual's example: make up a code")
	}
	r.Code = value
	return nil
}

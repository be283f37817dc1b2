package feed

import (
	"cmp"
	"crypto/rand"
	"encoding/base64"
	"net/url"
	"slices"
	"strings"
	"time"

	"webdm/agent/internal/api"
	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/services/feed/upstream"
	"webdm/internal/usertext"
)

const (
	maxLabelLength  = 63
	maxOrigins      = 64
	maxURLLength    = 2048
	maxCredentials  = 8 << 10
	maxCA           = 256 << 10
	defaultInterval = 5 * 60
	longestInterval = 30 * 24 * 60 * 60
)

// settings is the record of a feed.
type settings struct {
	Private bool     `json:"private,omitempty"`
	Origins []string `json:"origins,omitempty"`
	// FileKey is in the links of a private feed, since a script element can send no token.
	FileKey  string          `json:"file_key"`
	Upstream upstream.Source `json:"upstream,omitzero"`
	// ShellUpstream is the address of the web app that is mirrored as the feed's shell.
	ShellUpstream string      `json:"shell_upstream,omitempty"`
	Interval      api.Seconds `json:"interval,omitempty"`
	CreatedAt     time.Time   `json:"created_at"`
}

func (s *settings) mirrors() bool { return s.Upstream.URL != "" || s.ShellUpstream != "" }

func newSettings() settings { return settings{FileKey: rand.Text(), CreatedAt: now()} }

// cleanLabel checks the name of a feed or a tag.
func cleanLabel(what, typed, punctuation string) (string, error) {
	label := strings.ToLower(strings.TrimSpace(typed))
	if label == "" || len(label) > maxLabelLength || strings.Contains(punctuation, label[:1]) ||
		strings.Trim(label, "abcdefghijklmnopqrstuvwxyz0123456789"+punctuation) != "" {
		return "", route.BadRequest("%s cannot be %.100q: use up to %d letters, digits and any of %q, starting with a letter or digit", what, typed, maxLabelLength, punctuation)
	}
	return label, nil
}

// cleanTag takes npm's "latest" for no tag.
func cleanTag(typed string) (string, error) {
	if tag := strings.TrimSpace(typed); tag == "" || strings.EqualFold(tag, "latest") {
		return "", nil
	}
	return cleanLabel("a tag", typed, "-_.")
}

func (s *settings) apply(change api.FeedChange) (err error) {
	if change.Private != nil {
		if *change.Private && !s.Private {
			s.FileKey = rand.Text()
		}
		s.Private = *change.Private
	}
	if change.Origins != nil {
		if s.Origins, err = cleanOrigins(*change.Origins); err != nil {
			return err
		}
	}
	mirrored := s.mirrors()
	if change.ShellUpstream != nil {
		if s.ShellUpstream, err = cleanShellUpstream(*change.ShellUpstream); err != nil {
			return err
		}
	}
	if change.Upstream != nil {
		if err := s.setUpstream(strings.TrimSpace(*change.Upstream)); err != nil {
			return err
		}
	}
	if mirrored && !s.mirrors() {
		s.Upstream, s.Interval = upstream.Source{}, 0
	}
	if change.Credentials != nil {
		if s.Upstream.Authorization, err = cleanCredentials(*change.Credentials); err != nil {
			return err
		}
	}
	if change.CA != nil {
		if s.Upstream.CA, err = cleanCA(*change.CA); err != nil {
			return err
		}
	}
	if change.Interval != nil {
		if s.Interval = *change.Interval; s.Interval < 0 || s.Interval > longestInterval {
			return route.BadRequest("interval must be from 1 second to 30 days, or 0 for the usual 5 minutes")
		}
	}
	if s.Upstream.URL == "" && s.Upstream.Authorization != "" && s.mirrors() {
		return route.BadRequest("credentials go only to the origin of a feed's upstream: give an upstream too")
	}
	if s.mirrors() {
		s.Interval = cmp.Or(s.Interval, defaultInterval)
	} else if s.Upstream != (upstream.Source{}) || s.Interval != 0 {
		return route.BadRequest("credentials, ca and interval are for a mirror: give an upstream too")
	}
	return nil
}

func (s *settings) setUpstream(typed string) error {
	if typed == "" {
		if s.Upstream.URL != "" {
			s.Upstream = upstream.Source{}
		}
		return nil
	}
	address, err := url.Parse(typed)
	if err != nil || !upstream.IsWeb(address) || len(typed) > maxURLLength {
		return route.BadRequest("upstream must be an http or https URL of up to %d characters, such as https://feed.example.org/api/v1/pilet", maxURLLength)
	}
	// What was given for one origin is never sent to another.
	if before, err := url.Parse(s.Upstream.URL); err != nil || upstream.Origin(before) != upstream.Origin(address) {
		s.Upstream = upstream.Source{}
	}
	if address.User != nil {
		password, _ := address.User.Password()
		s.Upstream.Authorization = "Basic " + base64.StdEncoding.EncodeToString([]byte(address.User.Username()+":"+password))
	}
	address.User, address.Fragment = nil, ""
	s.Upstream.URL = address.String()
	return nil
}

func cleanShellUpstream(typed string) (string, error) {
	if typed = strings.TrimSpace(typed); typed == "" {
		return "", nil
	}
	address, err := url.Parse(typed)
	if err != nil || !upstream.IsWeb(address) || len(typed) > maxURLLength || address.User != nil {
		return "", route.BadRequest("shell_upstream must be an http or https URL of up to %d characters with no password in it, such as https://kiosk.example.org/", maxURLLength)
	}
	address.Fragment, address.Path = "", cmp.Or(address.Path, "/")
	return address.String(), nil
}

func cleanCredentials(typed string) (string, error) {
	value := strings.TrimSpace(usertext.TrimMark(typed))
	if len(value) > maxCredentials || strings.ContainsFunc(value, func(r rune) bool { return r < ' ' || r > '~' }) {
		return "", route.BadRequest(`credentials must be one line of up to %d ASCII characters: a token, or a header's value such as "Basic KEY"`, maxCredentials)
	}
	if value != "" && !strings.Contains(value, " ") {
		value = "Bearer " + value
	}
	return value, nil
}

func cleanCA(typed string) (string, error) {
	if usertext.TrimLines(typed) == "" {
		return "", nil
	}
	certificates, err := usertext.Certificates([]byte(typed))
	if err != nil || len(certificates) > maxCA {
		return "", route.BadRequest(`ca must be up to %d bytes of certificates in PEM, each starting with "-----BEGIN CERTIFICATE-----"`, maxCA)
	}
	return string(certificates), nil
}

func cleanOrigins(typed []string) (origins []string, err error) {
	if len(typed) > maxOrigins {
		return nil, route.BadRequest("a feed cannot have more than %d origins", maxOrigins)
	}
	for _, text := range typed {
		if text = strings.TrimSpace(text); text == "" || text == "*" && len(typed) == 1 {
			continue
		}
		// Any scheme will do: a kiosk's shell may be an app with one of its own.
		page, err := url.Parse(text)
		if err != nil || page.Scheme == "" || page.Host == "" || len(text) > maxURLLength || strings.Contains(page.Host, "*") {
			return nil, route.BadRequest("%.100q is not an origin: use a scheme, a host and any port, such as http://kiosk.local:8080", text)
		}
		if origin := upstream.Origin(page); !slices.Contains(origins, origin) {
			origins = append(origins, origin)
		}
	}
	return origins, nil
}

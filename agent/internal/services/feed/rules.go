package feed

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
	"net/http"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"webdm/agent/internal/api"
	"webdm/agent/internal/platform/route"
)

const (
	maxScreens = 256
	// screenCookie remembers the name that a screen gave in its shell's address. It is no secret, and opens nothing.
	screenCookie = "webdm_screen"
)

// screen is who reads a feed. Its name is what it says of itself, so a rule is no access control.
type screen struct{ name, address string }

func cleanScreen(typed string) (string, error) {
	if address, err := netip.ParseAddr(strings.TrimSpace(typed)); err == nil {
		return address.Unmap().WithZone("").String(), nil
	}
	return cleanLabel("a screen's name", typed, "-_.")
}

func screenOf(r *http.Request) (found screen) {
	name := cmp.Or(r.URL.Query().Get("screen"), r.Header.Get("X-Screen"))
	if cookie, err := r.Cookie(screenCookie); name == "" && err == nil {
		name = cookie.Value
	}
	found.name, _ = cleanScreen(name) // No rule has a malformed name, and a feed does not fail for one.
	if peer := route.Peer(r); peer.IsValid() {
		found.address = peer.WithZone("").String()
	}
	return found
}

// rememberScreen lets the name in a shell's address reach the feed, whatever the shell's own code sends.
func rememberScreen(w http.ResponseWriter, r *http.Request) {
	const longestKept = 400 * 24 * 60 * 60 // Browsers cut a longer time down to this.
	if query := r.URL.Query(); query.Has("screen") {
		cookie := &http.Cookie{Name: screenCookie, Path: "/", MaxAge: longestKept, HttpOnly: true, SameSite: http.SameSiteLaxMode}
		if cookie.Value, _ = cleanScreen(query.Get("screen")); cookie.Value == "" {
			cookie.MaxAge = -1
		}
		http.SetCookie(w, cookie)
	}
}

// percentile places the screen from 0 to 99, so that a share which grows keeps the screens that it had.
// The pilet's name is mixed in, or the same screens would try everything first.
func (s screen) percentile(pilet string) int {
	sum := sha256.Sum256([]byte(pilet + " " + cmp.Or(s.name, s.address)))
	return int(binary.BigEndian.Uint32(sum[:]) % 100)
}

func (v *version) onTrial() bool {
	return v.Rule != nil && (v.Rule.Share > 0 || len(v.Rule.Screens) > 0)
}

func (p *pilet) onTrial() bool {
	return slices.ContainsFunc(p.Versions, func(v version) bool { return v.onTrial() })
}

// ruledFor is the latest version that names the screen, or else the latest whose share it falls in.
func (p *pilet) ruledFor(to screen) (shared *version) {
	for at := range slices.Backward(p.Versions) {
		switch v := &p.Versions[at]; {
		case v.Rule == nil || to == screen{}:
		case slices.Contains(v.Rule.Screens, to.name) || slices.Contains(v.Rule.Screens, to.address):
			return v
		case shared == nil && to.percentile(p.name) < v.Rule.Share:
			shared = v
		}
	}
	return shared
}

// endTrials takes the versions that came after the current one from every screen, and names them.
func (p *pilet) endTrials() string {
	var ended []string
	for at, current := len(p.Versions)-1, p.current(); at >= 0 && &p.Versions[at] != current; at-- {
		if v := &p.Versions[at]; v.onTrial() {
			v.Rule, ended = &api.PiletRule{}, append(ended, v.Version)
		}
	}
	return strings.Join(ended, " and ")
}

func readRule(text json.RawMessage) (rule *api.PiletRule, err error) {
	decoder := json.NewDecoder(bytes.NewReader(text))
	if decoder.DisallowUnknownFields(); decoder.Decode(&rule) != nil {
		return nil, route.BadRequest(`rule must be like {"share": 10, "screens": ["lobby"]}, or null to give the version to all`)
	}
	if rule == nil {
		return nil, nil
	}
	return rule, cleanRule(rule)
}

// withRuleField adds the field "screens" or "share" of a publisher's form to rule.
func withRuleField(rule *api.PiletRule, field, typed string) (_ *api.PiletRule, err error) {
	if typed = strings.TrimSpace(typed); typed == "" {
		return rule, nil
	}
	if rule = cmp.Or(rule, &api.PiletRule{}); field == "screens" {
		rule.Screens = append(rule.Screens, strings.FieldsFunc(typed, func(r rune) bool { return strings.ContainsRune(",; \t\r\n", r) })...)
	} else if rule.Share, err = strconv.Atoi(strings.TrimRight(typed, "% ")); err != nil {
		rule.Share = -1
	}
	return rule, cleanRule(rule)
}

func cleanRule(rule *api.PiletRule) (err error) {
	if rule.Share < 0 || rule.Share > 100 {
		return route.BadRequest("share must be a whole percentage from 0 to 100")
	}
	if len(rule.Screens) > maxScreens {
		return route.BadRequest("a rule cannot name more than %d screens: give a share instead", maxScreens)
	}
	for at, typed := range rule.Screens {
		if rule.Screens[at], err = cleanScreen(typed); err != nil {
			return err
		}
	}
	slices.Sort(rule.Screens)
	rule.Screens = slices.Compact(rule.Screens)
	return nil
}

package pinning

import (
	"encoding/hex"
	"slices"
	"strings"

	"golang.org/x/net/idna"

	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/services/pinning/merkle"
	"webdm/internal/lazy"
)

const (
	maxDomains      = 16
	maxDomainLength = 253
)

var (
	urlPattern   = lazy.Regexp(`^(?:(?:dat|hyper)://)?([0-9a-f]{64})(?:\+[^/]*)?(?:[/?#].*)?$`)
	labelPattern = lazy.Regexp(`^[a-z0-9](?:[a-z0-9-]*[a-z0-9])?$`)
)

func tidy(typed string) string { return strings.ToLower(strings.TrimSpace(typed)) }

// parseKey takes a key, bare or in a URL whose version and path it ignores.
// Its error does not repeat the text, which may be most of a secret.
func parseKey(typed string) (key merkle.Key, err error) {
	match := urlPattern().FindStringSubmatch(tidy(typed))
	if match == nil {
		return key, route.BadRequest("give the archive's key: 64 hexadecimal digits, alone or after dat://. Names such as dat://example.org are not looked up")
	}
	_, err = hex.Decode(key[:], []byte(match[1]))
	return key, err
}

func datURL(key merkle.Key) string { return "dat://" + key.Hex() + "/" }

// cleanName returns "" for no name.
func cleanName(typed string) (string, error) {
	name := tidy(typed)
	if name != "" && isNoLabel(name) {
		return "", route.BadRequest("%.80q cannot name a pin: use up to 63 letters, digits and hyphens, with no hyphen at either end", typed)
	}
	return name, nil
}

// cleanDomains returns each domain once, as it stands in a Host header.
func cleanDomains(typed []string) (domains []string, err error) {
	if len(typed) > maxDomains {
		return nil, route.BadRequest("a pin can have at most %d domains", maxDomains)
	}
	for _, text := range typed {
		if tidy(text) == "" {
			continue
		}
		var domain string
		if len(text) <= 4*maxDomainLength {
			domain, err = idna.Lookup.ToASCII(strings.TrimSuffix(tidy(text), "."))
		}
		if err != nil || len(domain) > maxDomainLength || slices.ContainsFunc(strings.Split(domain, "."), isNoLabel) {
			return nil, route.BadRequest("%.80q is not a domain: give a host name alone, such as docs.example.org", text)
		}
		if !slices.Contains(domains, domain) {
			domains = append(domains, domain)
		}
	}
	return domains, nil
}

func isNoLabel(text string) bool { return len(text) > 63 || !labelPattern().MatchString(text) }

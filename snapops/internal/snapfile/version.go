package snapfile

import (
	"cmp"
	"strings"

	"webdm/internal/lazy"
)

// CompareVersions orders versions as Debian does: it gives -1 if a is older
// than b, 1 if it is newer, and 0 if neither. It takes any two strings.
func CompareVersions(a, b string) int {
	epochA, upstreamA, revisionA := splitVersion(a)
	epochB, upstreamB, revisionB := splitVersion(b)
	return cmp.Or(compareNumbers(epochA, epochB), compareParts(upstreamA, upstreamB), compareParts(revisionA, revisionB))
}

// CompareReleases is CompareVersions without the git hashes in a and b, which
// say nothing of order. Versions that differ only in those tie.
func CompareReleases(a, b string) int { return CompareVersions(withoutHashes(a), withoutHashes(b)) }

var (
	tokenPattern = lazy.Regexp(`[a-zA-Z0-9]+`)
	hashPattern  = lazy.Regexp(`^(?i)(git|g)?[0-9a-f]{7,40}$`)
)

// shortHash is the length that git abbreviates to. Longer runs of digits are dates and build numbers.
const shortHash = 7

func withoutHashes(version string) string {
	return tokenPattern().ReplaceAllStringFunc(version, func(token string) string {
		match := hashPattern().FindStringSubmatch(token)
		if match == nil {
			return token
		}
		prefix, hash := match[1], token[len(match[1]):]
		marked := strings.EqualFold(prefix, "g")
		if !marked && len(hash) != shortHash && strings.Trim(hash, "0123456789") == "" {
			return token
		}
		return ""
	})
}

func splitVersion(version string) (epoch, upstream, revision string) {
	upstream = version
	if digits, rest := cutWhile(version, true); digits != "" && strings.HasPrefix(rest, ":") {
		epoch, upstream = digits, rest[1:]
	}
	if i := strings.LastIndexByte(upstream, '-'); i >= 0 {
		upstream, revision = upstream[:i], upstream[i+1:]
	}
	return epoch, upstream, revision
}

// compareParts takes turns between runs of text and runs of digits.
func compareParts(a, b string) int {
	for a != "" || b != "" {
		var textA, textB, numberA, numberB string
		textA, a = cutWhile(a, false)
		textB, b = cutWhile(b, false)
		numberA, a = cutWhile(a, true)
		numberB, b = cutWhile(b, true)
		if order := cmp.Or(compareText(textA, textB), compareNumbers(numberA, numberB)); order != 0 {
			return order
		}
	}
	return 0
}

func cutWhile(text string, digits bool) (run, rest string) {
	i := 0
	for i < len(text) && (text[i] >= '0' && text[i] <= '9') == digits {
		i++
	}
	return text[:i], text[i:]
}

func compareNumbers(a, b string) int {
	a, b = strings.TrimLeft(a, "0"), strings.TrimLeft(b, "0")
	return cmp.Or(cmp.Compare(len(a), len(b)), cmp.Compare(a, b))
}

func compareText(a, b string) int {
	for i := range max(len(a), len(b)) {
		if order := cmp.Compare(weight(a, i), weight(b, i)); order != 0 {
			return order
		}
	}
	return 0
}

// weight puts a tilde before the end of the text, then letters, then the rest.
func weight(text string, i int) int {
	if i >= len(text) {
		return 0
	}
	switch c := text[i]; {
	case c == '~':
		return -1
	case c >= 'a' && c <= 'z', c >= 'A' && c <= 'Z':
		return int(c)
	default:
		return int(c) + 256
	}
}

package schema

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"
)

const (
	maxOwnerLength = 64
	maxNameLength  = 128

	timeLayout = "2006-01-02T15:04:05.000Z"
	urnPrefix  = "urn:piksel:"
)

func isNameRune(r rune) bool {
	return r == '-' || r == '_' || '0' <= r && r <= '9' || 'a' <= r && r <= 'z' || 'A' <= r && r <= 'Z'
}

func isName(text string, limit int) bool {
	return text != "" && len(text) <= limit && !strings.ContainsFunc(text, func(r rune) bool { return !isNameRune(r) })
}

// ParseOwner reads a tenant's name. It is in lower case, as in a token's scope.
func ParseOwner(typed string) (string, error) {
	owner := strings.TrimSpace(typed)
	if !isName(owner, maxOwnerLength) || owner[0] == '-' || owner[0] == '_' {
		return "", fmt.Errorf("%.80q cannot name a tenant: use 1 to %d letters, digits, - and _, starting with a letter or digit", typed, maxOwnerLength)
	}
	return strings.ToLower(owner), nil
}

// ParseName reads a document's name.
func ParseName(typed string) (string, error) {
	name := strings.TrimSpace(typed)
	if !isName(name, maxNameLength) {
		return "", fmt.Errorf("%.80q cannot be a name: use 1 to %d letters, digits, - and _", typed, maxNameLength)
	}
	return name, nil
}

// Slug turns any text into a name. Different texts give different names.
func Slug(text string) string {
	if isName(text, maxNameLength) {
		return text
	}
	words := strings.FieldsFunc(text, func(r rune) bool { return !isNameRune(r) })
	sum := sha256.Sum256([]byte(text))
	return fmt.Sprintf("%.100s-%x", strings.Join(words, "-"), sum[:4])
}

// URN is the canonical identifier of a document, or with "any" of them all.
func (r *Resource) URN(ref string) string { return urnPrefix + r.Service + ":" + r.Name + ":" + ref }

// IsAny reports whether typed is the URN that stands for every document of the resource.
func (r *Resource) IsAny(typed string) bool {
	return strings.EqualFold(strings.TrimSpace(typed), r.URN("any"))
}

// ParseRef reads a ref or a URN of the resource, and gives the ref.
func (r *Resource) ParseRef(typed string) (string, error) {
	ref := strings.TrimSpace(typed)
	if own := r.URN(""); strings.Count(ref, ":") > 1 && hasPrefixFold(ref, urnPrefix) {
		if !hasPrefixFold(ref, own) || r.IsAny(ref) {
			return "", fmt.Errorf("%.200q does not name one of the %s: use %s", typed, r.Name, r.URN("OWNER:NAME"))
		}
		ref = ref[len(own):]
	}
	owner, name, found := strings.Cut(ref, ":")
	if !found {
		return "", fmt.Errorf("%.80q is not a ref: use OWNER:NAME, such as local:intro", typed)
	}
	owner, err := ParseOwner(owner)
	if err == nil {
		name, err = ParseName(name)
	}
	return owner + ":" + name, err
}

// Target is the resource that a Ref field points at.
func (f *Field) Target() *Resource { return f.target }

// OwnerOf gives the first half of a ref.
func OwnerOf(ref string) string {
	owner, _, _ := strings.Cut(ref, ":")
	return owner
}

func hasPrefixFold(text, prefix string) bool {
	return len(text) >= len(prefix) && strings.EqualFold(text[:len(prefix)], prefix)
}

// FormatTime writes the one form in which times are stored, and in which they sort as text.
func FormatTime(t time.Time) string { return t.UTC().Format(timeLayout) }

// ParseTime reads an ISO 8601 date or time, which is in UTC unless it says otherwise.
func ParseTime(typed string) (time.Time, error) {
	text := strings.ToUpper(strings.TrimSpace(typed))
	if date := len(time.DateOnly); len(text) >= date {
		// With the year first, slashes leave no doubt either.
		clock, spaced := strings.CutPrefix(text[date:], " ")
		if spaced {
			clock = "T" + clock
		}
		text = strings.ReplaceAll(text[:date], "/", "-") + clock
	}
	for _, clock := range [...]string{"T15:04:05", "T15:04", ""} {
		for _, zone := range [...]string{"Z07:00", "", "Z0700", "Z07", " UTC"} {
			if t, err := time.Parse(time.DateOnly+clock+zone, text); err == nil && t.UTC().Year() >= 0 && t.UTC().Year() <= 9999 {
				return t, nil
			}
		}
	}
	return time.Time{}, fmt.Errorf("%.80q is not a time: use a form such as 2030-01-31 or 2030-01-31T18:00:00Z", typed)
}

func parseNumber(typed string) (float64, error) {
	text := strings.TrimSpace(typed)
	number, err := strconv.ParseFloat(text, 64)
	if err != nil || strings.Trim(text, "+-.eE0123456789") != "" || math.IsInf(number, 0) {
		return 0, fmt.Errorf("%.80q is not a number: use a form such as 1200 or 4.99", typed)
	}
	if number == 0 {
		return 0, nil // Without the sign of -0, which would sort apart.
	}
	return number, nil
}

func parseSeconds(typed string) (float64, error) {
	if text := strings.ToLower(strings.TrimSpace(typed)); strings.HasPrefix(text, "pt") {
		if span, err := time.ParseDuration(text[len("pt"):]); err == nil {
			return span.Seconds(), nil
		}
	} else if seconds, err := parseNumber(typed); err == nil {
		return seconds, nil
	}
	return 0, fmt.Errorf("%.80q is not a duration: use seconds, such as 5400, or a form such as PT1H30M", typed)
}

// Parse reads one value of the field as a person types it, and gives it as it is stored:
// a string, a float64 or a bool.
func (f *Field) Parse(typed string) (any, error) {
	switch f.Kind {
	case Keyword:
		return strings.TrimSpace(typed), nil
	case Name:
		if f.Name == "owner" {
			return ParseOwner(typed)
		}
		return ParseName(typed)
	case Ref:
		return f.target.ParseRef(typed)
	case Number:
		return parseNumber(typed)
	case Seconds:
		return parseSeconds(typed)
	case Time:
		t, err := ParseTime(typed)
		return FormatTime(t), err
	case Bool:
		word := strings.ToLower(strings.TrimSpace(typed))
		if word != "true" && word != "false" {
			return nil, fmt.Errorf("%.80q is neither true nor false", typed)
		}
		return word == "true", nil
	}
	return typed, nil
}

// ParseKey reads a key of a field that is an object.
func (f *Field) ParseKey(typed string) (string, error) {
	key := strings.TrimSpace(typed)
	switch f.Shape {
	case ByLanguage:
		return ParseLanguage(typed)
	case ByCurrency:
		if key = strings.ToUpper(key); len(key) != 3 || strings.Trim(key, "ABCDEFGHIJKLMNOPQRSTUVWXYZ") != "" {
			return "", fmt.Errorf("%.80q is not a currency: use three letters, such as GBP", typed)
		}
	}
	if key == "" {
		return "", errors.New("a key cannot be empty")
	}
	return key, nil
}

// ParseLanguage reads a language tag, and gives it in its usual letter case, such as zh-Hant-TW.
func ParseLanguage(typed string) (string, error) {
	const longestTag, longestPart, region, script = 35, 8, 2, 4
	tag := strings.ToLower(strings.ReplaceAll(strings.TrimSpace(typed), "_", "-"))
	parts := strings.Split(tag, "-")
	for i, part := range parts {
		switch {
		case len(tag) > longestTag || !isName(part, longestPart):
			return "", fmt.Errorf("%.80q is not a language: use a tag such as de or de-AT", typed)
		case i > 0 && len(part) == region:
			parts[i] = strings.ToUpper(part)
		case i > 0 && len(part) == script:
			parts[i] = strings.ToUpper(part[:1]) + part[1:]
		}
	}
	return strings.Join(parts, "-"), nil
}

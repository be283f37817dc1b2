package advert

import (
	"strconv"
	"strings"

	"webdm/internal/lazy"
)

var hostLabel = lazy.Regexp(`^[a-z0-9]([a-z0-9-]*[a-z0-9])?$`)

// ValidLabel reports whether label is a host name in lower case.
func ValidLabel(label string) bool { return len(label) <= 63 && hostLabel().MatchString(label) }

// Names is the sequence of names that a device tries: webdm, webdm-2, webdm-3.
type Names struct {
	base   string
	number int
}

// NewNames starts at previous if that belongs to the sequence of base, else at base.
func NewNames(base, previous string) Names {
	number, err := strconv.Atoi(previous[strings.LastIndexByte(previous, '-')+1:])
	if resumed := (Names{base, number}); err == nil && number > 1 && resumed.Label() == previous {
		return resumed
	}
	return Names{base, 1}
}

// Label returns the current name.
func (n Names) Label() string {
	if n.number == 1 {
		return n.base
	}
	suffix := "-" + strconv.Itoa(n.number)
	return n.base[:min(len(n.base), MaxLabel-len(suffix))] + suffix
}

// Next returns the next name that is not known to be taken. Passing over those
// spares the hundredth device ninety-nine rounds of probing.
func (n Names) Next(taken func(label string) bool) Names {
	n.number++
	for taken(n.Label()) {
		n.number++
	}
	return n
}

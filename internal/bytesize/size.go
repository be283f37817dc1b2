package bytesize

import (
	"errors"
	"math"
	"strconv"
	"strings"

	"webdm/internal/lazy"
)

// Size is a number of bytes.
type Size int64

var sizePattern = lazy.Regexp(`^(\d+(?:\.\d+)?) *(?:([kmgt])(i?))?(b?)$`)

// UnmarshalText reads forms such as 1024, 500MB and 1.5 GiB. KB, MB, GB and TB
// count in thousands; KiB and the rest, and a lone K, M, G or T, in 1024s.
func (s *Size) UnmarshalText(text []byte) error {
	parts := sizePattern().FindStringSubmatch(strings.ToLower(strings.TrimSpace(string(text))))
	if parts == nil {
		return errors.New("use a size such as 500MB or 2GiB")
	}
	bytes, _ := strconv.ParseFloat(parts[1], 64)
	if prefix := parts[2]; prefix != "" {
		base := 1024.0
		if parts[3] == "" && parts[4] == "b" {
			base = 1000
		}
		bytes *= math.Pow(base, float64(strings.Index("kmgt", prefix)+1))
	}
	if bytes >= math.MaxInt64 {
		return errors.New("use a size under 8 EiB")
	}
	*s = Size(math.Round(bytes))
	return nil
}

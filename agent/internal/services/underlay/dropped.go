package underlay

import (
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"strings"
)

const (
	droppedHeader = "Webdm-Dropped"
	maxDropped    = 10
)

// dropped is why parts of a JSON-LD document have no statements. The standard drops them without a word.
type dropped []string

func (d *dropped) add(why string) {
	if len(*d) < maxDropped && !slices.Contains(*d, why) {
		*d = append(*d, why)
	}
}

// report refuses the document if the request prefers strict handling (RFC 7240), and otherwise names the parts in the answer.
func (d dropped) report(w http.ResponseWriter, r *http.Request) error {
	if len(d) == 0 {
		return nil
	}
	for _, preference := range splitOutside(strings.Join(r.Header.Values("Prefer"), ","), ',') {
		if _, handling := cutParameter("_;"+preference, "handling"); strings.EqualFold(handling, "strict") {
			return fmt.Errorf("a part of it would be lost, since %s", d[0])
		}
	}
	for _, why := range d {
		w.Header().Add(droppedHeader, strconv.QuoteToASCII(fmt.Sprintf("%.200s", why)))
	}
	return nil
}

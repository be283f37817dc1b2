package upstream

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"
	"unicode"

	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/services/feed/pack"
	"webdm/internal/usertext"
)

const (
	// MaxDocument bounds a feed's JSON.
	MaxDocument = 4 << 20
	// MaxItems bounds the pilets in it.
	MaxItems = 1000

	maxItem         = 3 << 19
	maxFields       = 64
	maxLabel        = 214
	maxDependencies = 500
	documentWait    = time.Minute
)

// ErrUnchanged means that the feed still has the ETag that the caller holds.
var ErrUnchanged = errors.New("the feed has not changed")

// Item is one pilet of the upstream's feed.
type Item struct {
	Name, Version, Spec string
	// Fields is all that the upstream says of it but the link and the dependencies, to be passed on.
	Fields map[string]json.RawMessage
	// Problem says why the item cannot be copied. Of the other fields, only Name is then of use.
	Problem error

	// link is nil for a pilet whose code is in its "content" field.
	link            *url.URL
	isShell         bool
	dependencies    map[string]*url.URL
	integrity, hash string
}

// ShellItem stands for the web app at address, which is copied much as a pilet is.
func ShellItem(address string) (*Item, error) {
	link, err := url.Parse(address)
	return &Item{Name: "the shell", link: link, isShell: true}, err
}

// Feed reads the upstream's items, and the ETag to give next time.
func (c *Client) Feed(ctx context.Context, etag string) (items []Item, next string, err error) {
	items, c.etag, err = c.readFeed(ctx, etag)
	return items, c.etag, err
}

func (c *Client) readFeed(ctx context.Context, etag string) ([]Item, string, error) {
	document, response, err := c.document(ctx, c.feed, etag)
	if err != nil {
		return nil, "", err
	}
	if response.StatusCode == http.StatusNotModified {
		return nil, etag, ErrUnchanged
	}
	items, err := parseFeed(document, response.Request.URL)
	if err != nil {
		return nil, "", faultAt(c.feed, "is not a pilet feed: %v", err)
	}
	return items, response.Header.Get("Etag"), nil
}

func (c *Client) document(ctx context.Context, target *url.URL, etag string) ([]byte, *http.Response, error) {
	ctx, cancel := context.WithTimeoutCause(ctx, documentWait, fmt.Errorf("it took over %s", documentWait))
	defer cancel()
	got, err := c.get(ctx, target, pack.Source{ETag: etag})
	if err != nil {
		return nil, nil, err
	}
	defer got.close()
	document, err := io.ReadAll(io.LimitReader(usertext.Reader(got), MaxDocument+1))
	return bytes.TrimSpace(document), got.response, err
}

func parseFeed(document []byte, base *url.URL) ([]Item, error) {
	var feed struct{ Items json.RawMessage }
	switch {
	case bytes.HasPrefix(document, []byte("<")):
		return nil, errors.New("it answered with a web page, as a captive portal does")
	case len(document) > MaxDocument:
		return nil, fmt.Errorf("it is over the limit of %d bytes", MaxDocument)
	case bytes.HasPrefix(document, []byte("[")): // Home-made feeds often leave the wrapper out.
		feed.Items = document
	case json.Unmarshal(document, &feed) != nil:
		return nil, errors.New("its answer is not a JSON object")
	}
	if err := route.CheckJSONDepth(document); err != nil {
		return nil, err
	}
	list := json.NewDecoder(bytes.NewReader(feed.Items))
	if opening, _ := list.Token(); opening != json.Delim('[') || !json.Valid(feed.Items) {
		return nil, errors.New(`it has no list of "items"`)
	}
	var items []Item
	for number := 1; list.More(); number++ {
		if number > MaxItems {
			return nil, fmt.Errorf("it lists more than the limit of %d pilets", MaxItems)
		}
		var item Item
		var text json.RawMessage
		if list.Decode(&text) != nil || len(text) > maxItem || json.Unmarshal(text, &item.Fields) != nil || len(item.Fields) > maxFields {
			item.Name = item.text("name")
			item.Problem = &Error{message: fmt.Sprintf("it is not an object of up to %d fields and %d bytes", maxFields, maxItem)}
		} else if err := item.parse(base); err != nil {
			item.Problem = &Error{message: "it " + err.Error()}
		}
		taken := slices.ContainsFunc(items, func(earlier Item) bool { return earlier.Name == item.Name })
		if item.Name == "" || !isLabel(item.Name) || taken && item.text("name") == "" {
			item.Name, taken = fmt.Sprintf("item-%d", number), false
		}
		if !taken {
			items = append(items, item)
		}
	}
	return items, nil
}

func isLabel(text string) bool {
	return len(text) <= maxLabel && !strings.ContainsFunc(text, unicode.IsControl)
}

func (item *Item) text(field string) (value string) {
	_ = json.Unmarshal(item.Fields[field], &value) // Any other type counts as absent.
	return value
}

func (item *Item) parse(base *url.URL) (err error) {
	// The loader chokes on a field that is there but unset.
	maps.DeleteFunc(item.Fields, func(field string, value json.RawMessage) bool {
		return string(value) == "null" || string(value) == `""` && field != "custom"
	})
	item.Name, item.Version, item.Spec = item.text("name"), item.text("version"), item.text("spec")
	item.integrity, item.hash = item.text("integrity"), item.text("hash")
	if !isLabel(item.Name) || !isLabel(item.Version) || !isLabel(item.Spec) {
		return fmt.Errorf("needs its name, version and spec as lines of up to %d bytes", maxLabel)
	}
	// A bundle holds several pilets. The loader needs no name for it, but the mirror's records do.
	if bundle := item.text("bundle"); bundle != "" && item.text("requireRef") == "" {
		item.Name, item.Spec = cmp.Or(item.Name, "bundle-"+strings.ReplaceAll(bundle, "/", "-")), cmp.Or(item.Spec, "bundle")
	}
	if item.Spec == "" {
		if item.Spec = "v0"; item.text("requireRef") != "" {
			item.Spec = "v1"
		}
		item.Fields["spec"] = json.RawMessage(`"` + item.Spec + `"`)
	}
	if link := item.text("link"); link != "" {
		if item.link, err = base.Parse(link); err != nil || !IsWeb(item.link) {
			return errors.New("has a link that is no http or https URL")
		}
	} else if item.text("content") == "" {
		return errors.New("has neither a link nor content")
	}
	var dependencies map[string]string
	if listed := item.Fields["dependencies"]; listed != nil && json.Unmarshal(listed, &dependencies) != nil || len(dependencies) > maxDependencies {
		return fmt.Errorf("needs its dependencies as an object of up to %d URLs", maxDependencies)
	}
	item.dependencies = map[string]*url.URL{}
	for name, address := range dependencies {
		target, err := cmp.Or(item.link, base).Parse(item.unglued(address))
		if err != nil || !IsWeb(target) {
			return fmt.Errorf("has the dependency %.100q at no http or https URL", name)
		}
		item.dependencies[name] = target
	}
	delete(item.Fields, "link")
	delete(item.Fields, "dependencies")
	return nil
}

// unglued undoes a fault of sample-pilet-service, which puts the pilet's folder in front of an absolute URL.
func (item *Item) unglued(address string) string {
	link := item.text("link")
	rest := strings.TrimPrefix(address, link[:strings.LastIndexByte(link, '/')+1])
	if strings.HasPrefix(rest, "http://") || strings.HasPrefix(rest, "https://") {
		return rest
	}
	return address
}

// Fingerprint changes when the item may stand for other files.
func (item *Item) Fingerprint() string {
	address := func(target *url.URL) string {
		if target == nil {
			return ""
		}
		// A signed URL differs each time. Where a checksum vouches for the code, that is no new version.
		if item.integrity != "" || item.hash != "" {
			return Origin(target) + target.Path
		}
		return target.String()
	}
	parts := []string{item.Name, item.Version, item.integrity, item.hash, item.text("content"), address(item.link)}
	for _, name := range slices.Sorted(maps.Keys(item.dependencies)) {
		parts = append(parts, name, address(item.dependencies[name]))
	}
	return shortHash(fmt.Sprintf("%q", parts), 16)
}

func shortHash(text string, length int) string {
	sum := sha256.Sum256([]byte(text))
	return hex.EncodeToString(sum[:length])
}

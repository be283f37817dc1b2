package feed

import (
	"cmp"
	"encoding/json"
	"net/http"
	"path"
	"slices"
	"strings"

	"webdm/agent/internal/platform/route"
)

// view is a shape in which a feed lists its pilets.
type view int

const (
	piralView view = iota
	importMapView
	nativeFederationView
	discoveryView
)

const (
	remoteEntry     = "remoteEntry.json"
	discoverySchema = "https://mfewg.org/schema/v1-pre.json"
)

type feedPath struct {
	path string
	view view
}

// feedPaths are where the default feed is, with any other beneath. They are the ones that Piral Cloud has.
func feedPaths() []feedPath {
	return []feedPath{
		{piletPath, piralView}, {"/api/v1/pilets", piralView}, {"/api/v1/importmap", importMapView},
		{"/api/v1/native-federation", nativeFederationView}, {"/api/v1/microfrontends", discoveryView},
	}
}

// present makes the answer's body from its items.
func (a *answer) present(as view) error {
	if as == piralView {
		a.presentItems()
		return nil
	}
	entries := map[string]any{}
	for _, served := range a.items {
		// A mirrored item's fields may have any type, so they are passed on as they are.
		var item map[string]any
		if err := json.Unmarshal(served.text, &item); err != nil {
			return err
		}
		link, _ := item["link"].(string)
		switch dependencies, _ := item["dependencies"].(map[string]any); {
		case link == "": // Its code is in the item itself, which no other view can say.
		case as == importMapView:
			for name, address := range dependencies {
				entries[name] = cmp.Or(entries[name], address)
			}
			entries[served.name] = link
		case as == discoveryView:
			entries[served.name] = []any{discovered(served, link, item)}
		case strings.HasSuffix(link, ".json"):
			entries[served.name] = link
		default:
			entries[served.name] = link[:strings.LastIndexByte(link, '/')+1] + remoteEntry
		}
	}
	var document any = entries
	switch as {
	case importMapView:
		document = map[string]any{"imports": entries}
	case discoveryView:
		document = map[string]any{"schema": discoverySchema, "microFrontends": entries}
	}
	body, err := marshal(document)
	a.Tagged, a.items = route.Tag("application/json", append(body, '\n')), nil
	return err
}

func (a *answer) presentItems() {
	const opening, closing = `{"items":[`, "]}\n"
	size := len(opening) + len(closing)
	for _, item := range a.items {
		size += len(item.text) + 1
	}
	body := append(make([]byte, 0, size), opening...)
	for at, item := range a.items {
		if at > 0 {
			body = append(body, ',')
		}
		body = append(body, item.text...)
		a.items[at].text = slices.Clip(body[len(body)-len(item.text):])
	}
	a.Tagged = route.Tag("application/json", append(body, closing...))
}

// discovered is a pilet in the discovery schema. Its extras are as Picard.js reads them.
func discovered(served servedItem, link string, item map[string]any) map[string]any {
	pilet := map[string]any{"spec": cmp.Or[any](item["spec"], "bundle")}
	extras := map[string]any{"pilet": pilet}
	for field, into := range map[string]map[string]any{"requireRef": pilet, "dependencies": extras, "config": extras, "custom": extras} {
		if item[field] != nil {
			into[field] = item[field]
		}
	}
	if item["spec"] == "mf" { // The container's global, as Piral derives it.
		extras["id"] = strings.NewReplacer("@", "", "/", "_", "-", "_").Replace(served.name)
	}
	integrity, _ := item["integrity"].(string)
	return map[string]any{"url": link, "metadata": map[string]any{"version": served.version, "integrity": integrity}, "extras": extras}
}

// serveRemoteEntry describes a pilet to Native Federation, which then imports its entry file as "./pilet".
func (s *Service) serveRemoteEntry(w http.ResponseWriter, feed, folder string) (bool, error) {
	var content bundle
	err := s.view(feed, func(records *shelf) error {
		found, exists, err := records.bundleAt(folder)
		if exists {
			content = found
		}
		return err
	})
	if err != nil || content.Entry == "" {
		return false, err
	}
	return true, route.JSON(w, http.StatusOK, map[string]any{
		"name": content.Fields["name"], "shared": []any{}, "exposes": []any{map[string]string{"key": "./pilet", "outFileName": path.Base(content.Entry)}},
	})
}

package packages

import (
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"webdm/agent/internal/platform/route"
)

const systemPath = "/api/v2/system/options"

func (s *Service) getSystemOptions(w http.ResponseWriter, r *http.Request) error {
	options, err := s.manager.SystemOptions(r.Context())
	if err != nil {
		return err
	}
	return route.JSON(w, http.StatusOK, options)
}

func (s *Service) setSystemOptions(w http.ResponseWriter, r *http.Request) error {
	var typed map[string]json.RawMessage
	if err := route.ReadJSON(r, &typed); err != nil {
		return err
	}
	options := map[string]json.RawMessage{}
	for key, value := range typed {
		key = strings.ToLower(strings.TrimSpace(key))
		tidy, err := tidyOption(key, value)
		if err != nil {
			return err
		}
		options[key] = tidy
	}
	// The values stay out of the trail: a proxy's address may hold a password.
	route.Describe(r, fmt.Sprintf("set the system options %.200s", strings.Join(slices.Sorted(maps.Keys(options)), ", ")))
	return route.NoContent(w, s.manager.SetSystemOptions(r.Context(), options))
}

// tidyOption checks the proxies, which snapd writes into /etc/environment as they come.
func tidyOption(key string, value json.RawMessage) (json.RawMessage, error) {
	if !slices.Contains([]string{"proxy.http", "proxy.https", "proxy.ftp", "proxy.no-proxy"}, key) {
		return value, nil
	}
	var text string
	err := json.Unmarshal(value, &text)
	switch text = strings.TrimSpace(text); {
	case err == nil && text == "":
		return json.RawMessage("null"), nil
	case key == "proxy.no-proxy" && err == nil:
		return json.Marshal(strings.Join(strings.Fields(strings.NewReplacer(",", " ", ";", " ").Replace(text)), ","))
	case !strings.Contains(text, "://"):
		text = "http://" + text
	}
	if proxy, parseErr := url.Parse(text); err != nil || parseErr != nil || proxy.Hostname() == "" || strings.ContainsAny(text, " \"'") {
		return nil, route.BadRequest("%s is not a proxy's address: write it as http://HOST:PORT", key)
	}
	return json.Marshal(text)
}

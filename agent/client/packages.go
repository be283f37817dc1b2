package client

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"strconv"
	"strings"

	"webdm/snapops"
)

const (
	packagesPath = "/api/v2/packages"
	catalogPath  = "/api/v2/catalog"
)

// Packages lists packages, and says whether the store's part may be missing.
func (c *Client) Packages(ctx context.Context, filter snapops.Filter) (list []snapops.Package, store snapops.StoreState, err error) {
	query := url.Values{"types": filter.Types, "installed_only": {strconv.FormatBool(filter.InstalledOnly)}, "q": {filter.Search}}
	request, err := c.newRequest(ctx, http.MethodGet, packagesPath+"?"+query.Encode(), nil)
	if err != nil {
		return nil, "", err
	}
	response, err := c.exchange(request, &list)
	if err != nil {
		return nil, "", err
	}
	return list, snapops.StoreState(response.Header.Get("Webdm-Store")), nil
}

// Package describes one package, installed or not.
func (c *Client) Package(ctx context.Context, name string) (snapops.Package, error) {
	return fetch[snapops.Package](ctx, c, http.MethodGet, path(packagesPath, name), nil)
}

// CheckUpdates has the agent ask the store for updates now.
func (c *Client) CheckUpdates(ctx context.Context) error {
	return c.do(ctx, http.MethodPost, "/api/v2/updates/check", nil, nil)
}

// Begin starts a job and returns its ID, which is empty when asked to install what is installed.
func (c *Client) Begin(ctx context.Context, change snapops.Request) (string, error) {
	if strings.TrimSpace(change.Package) == "" && change.Action != snapops.UpgradeAll {
		return "", &Error{Status: http.StatusNotFound, Kind: string(snapops.KindNotFound), Message: "a package's name cannot be empty"}
	}
	method, target, body := http.MethodPost, path(packagesPath, change.Package), any(change)
	switch change.Action {
	case snapops.Install:
		method = http.MethodPut
	case snapops.Upgrade, snapops.UpgradeAll:
		method = http.MethodPatch
	case snapops.Remove:
		method = http.MethodDelete
	case snapops.Configure:
		method, target, body = http.MethodPatch, target+"/settings", change.Settings
	case snapops.Save:
		target += "/snapshots"
	case snapops.Restore:
		target += fmt.Sprintf("/snapshots/%d/restore", change.Snapshot)
	case snapops.Forget:
		method, target = http.MethodDelete, target+fmt.Sprintf("/snapshots/%d", change.Snapshot)
	default:
		target = path(target, string(change.Action))
	}
	request, err := c.jsonRequest(ctx, method, target, body)
	if err != nil {
		return "", err
	}
	response, err := c.exchange(request, new(json.RawMessage))
	if err != nil {
		return "", err
	}
	_, id, _ := strings.Cut(response.Header.Get("Location"), jobsPath+"/")
	return id, nil
}

// Logs emits a snap's last log lines, and with Follow goes on until ctx ends.
func (c *Client) Logs(ctx context.Context, name string, query snapops.LogQuery, emit func(snapops.LogLine) error) error {
	parameters := url.Values{"service": {query.Service}, "lines": {strconv.Itoa(query.Lines)}, "follow": {strconv.FormatBool(query.Follow)}}
	target := path(packagesPath, name, "logs") + "?" + parameters.Encode()
	if query.Follow {
		return c.stream(ctx, target, func(event Event) error {
			var line snapops.LogLine
			if err := json.Unmarshal(event.Data, &line); err != nil || event.Topic != "log" {
				return err
			}
			return emit(line)
		})
	}
	lines, err := fetch[[]snapops.LogLine](ctx, c, http.MethodGet, target, nil)
	for i := 0; err == nil && i < len(lines); i++ {
		err = emit(lines[i])
	}
	return err
}

// Settings gives a snap's options.
func (c *Client) Settings(ctx context.Context, name string) (map[string]json.RawMessage, error) {
	return fetch[map[string]json.RawMessage](ctx, c, http.MethodGet, path(packagesPath, name, "settings"), nil)
}

// Plugs lists a snap's plugs, connected or not.
func (c *Client) Plugs(ctx context.Context, name string) ([]snapops.Plug, error) {
	return fetch[[]snapops.Plug](ctx, c, http.MethodGet, path(packagesPath, name, "interfaces"), nil)
}

// Snapshots lists a snap's snapshots, or every snap's for an empty name, newest first.
func (c *Client) Snapshots(ctx context.Context, name string) ([]snapops.Snapshot, error) {
	if name == "" {
		return fetch[[]snapops.Snapshot](ctx, c, http.MethodGet, "/api/v2/snapshots", nil)
	}
	return fetch[[]snapops.Snapshot](ctx, c, http.MethodGet, path(packagesPath, name, "snapshots"), nil)
}

// Channels lists a snap's channels in the store.
func (c *Client) Channels(ctx context.Context, name string) ([]snapops.Channel, error) {
	return fetch[[]snapops.Channel](ctx, c, http.MethodGet, path(packagesPath, name, "channels"), nil)
}

// SetUI says where a snap's page is. The zero override leaves that to be found again.
func (c *Client) SetUI(ctx context.Context, name string, override snapops.UIOverride) error {
	if override == (snapops.UIOverride{}) {
		return c.do(ctx, http.MethodDelete, path(packagesPath, name, "ui"), nil, nil)
	}
	return c.do(ctx, http.MethodPut, path(packagesPath, name, "ui"), override, nil)
}

// SetHealthPolicy says how a snap is judged. It replaces the whole of the last policy.
func (c *Client) SetHealthPolicy(ctx context.Context, name string, policy snapops.HealthPolicy) error {
	return c.do(ctx, http.MethodPut, path(packagesPath, name, "health"), policy, nil)
}

// Keep accepts the version of a snap that is being judged or is on probation.
func (c *Client) Keep(ctx context.Context, name string) error {
	return c.do(ctx, http.MethodPost, path(packagesPath, name, "keep"), nil, nil)
}

// Catalog lists the files of the local catalogue.
func (c *Client) Catalog(ctx context.Context) ([]snapops.CatalogFile, error) {
	return fetch[[]snapops.CatalogFile](ctx, c, http.MethodGet, catalogPath, nil)
}

// AddToCatalog uploads .snap and .assert files, and gives the snaps among them. Unsigned needs the admin scope.
func (c *Client) AddToCatalog(ctx context.Context, files []File, unsigned bool) (added []snapops.CatalogFile, err error) {
	err = c.upload(ctx, catalogPath, map[string]string{"unsigned": strconv.FormatBool(unsigned)}, files, &added)
	return added, err
}

// DeleteFromCatalog removes a file from the catalogue.
func (c *Client) DeleteFromCatalog(ctx context.Context, file string) error {
	return c.do(ctx, http.MethodDelete, path(catalogPath, file), nil, nil)
}

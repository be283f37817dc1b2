package client

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"strings"

	"webdm/agent/internal/api"
)

const dataPath = "/api/v2/data"

// MaxDataBatch is the most documents or refs that one request of the data API takes.
const MaxDataBatch = 100

// DataOverview is what the caller can read through the data API.
type DataOverview = api.DataOverview

// DataResource is a type of document.
type DataResource = api.DataResource

// DataTenant is an owner of documents.
type DataTenant = api.DataTenant

// DataPage is one answer of the data API.
type DataPage struct {
	// Body is the answer as it came. The other fields are parts of it.
	Body      json.RawMessage
	Documents []json.RawMessage
	// Linked is keyed by the paths that the query included.
	Linked map[string][]json.RawMessage
	Meta   DataMeta
}

// DataMeta is a page's counts, and its links onwards.
type DataMeta struct {
	TotalCount *int                      `json:"totalCount,omitempty"`
	FacetCount map[string]map[string]int `json:"facetCount,omitempty"`
	Next       string                    `json:"next,omitempty"`
	Continue   string                    `json:"continue,omitempty"`
}

// DataOverview lists the resources and tenants that the caller can read.
func (c *Client) DataOverview(ctx context.Context) (DataOverview, error) {
	return fetch[DataOverview](ctx, c, http.MethodGet, dataPath, nil)
}

// Data gets the documents with those refs, or with no refs browses. The query is encoded as in a URL.
func (c *Client) Data(ctx context.Context, resource string, refs []string, query string) (DataPage, error) {
	request, err := c.newRequest(ctx, http.MethodGet, dataTarget(resource, refs, query), nil)
	if err != nil {
		return DataPage{}, err
	}
	return c.dataPage(request, resource)
}

// StoreData creates or wholly replaces the documents: all of them, or none.
// A version, unless empty, is the one that the stored document must still have.
func (c *Client) StoreData(ctx context.Context, resource, query string, documents []json.RawMessage, version string) (DataPage, error) {
	// Marshal would write characters such as & as escapes, which the agent then stores.
	var body bytes.Buffer
	encoder := json.NewEncoder(&body)
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(map[string]any{resource: documents}); err != nil {
		return DataPage{}, err
	}
	request, err := c.newRequest(ctx, http.MethodPost, dataTarget(resource, nil, query), &body)
	if err != nil {
		return DataPage{}, err
	}
	request.Header.Set("Content-Type", "application/json")
	if version != "" {
		request.Header.Set("If-Match", `"`+version+`"`)
	}
	return c.dataPage(request, resource)
}

// DeleteData deletes the documents with those refs. One that is not there is no error.
func (c *Client) DeleteData(ctx context.Context, resource string, refs []string, query string) error {
	return c.do(ctx, http.MethodDelete, dataTarget(resource, refs, query), nil, nil)
}

func dataTarget(resource string, refs []string, query string) string {
	if len(refs) == 0 {
		return path(dataPath, resource) + "?" + query
	}
	return path(dataPath, resource, strings.Join(refs, ",")) + "?" + query
}

func (c *Client) dataPage(request *http.Request, resource string) (page DataPage, err error) {
	if _, err := c.exchange(request, &page.Body); err != nil {
		return page, err
	}
	var members map[string]json.RawMessage
	err = json.Unmarshal(page.Body, &members)
	for name, target := range map[string]any{strings.ToLower(resource): &page.Documents, "linked": &page.Linked, "meta": &page.Meta} {
		if err == nil && members[name] != nil {
			err = json.Unmarshal(members[name], target)
		}
	}
	if err != nil {
		return page, fmt.Errorf("cannot read the agent's answer: %w", err)
	}
	return page, nil
}

package client

import (
	"cmp"
	"context"
	"io"
	"net/http"
	"net/url"
	"strings"

	"webdm/agent/internal/api"
	"webdm/agent/internal/unixfs"
)

// ResourceKind is what a path of the Underlay package server holds.
type ResourceKind = api.ResourceKind

// The kinds of resource.
const (
	ResourceFile      = api.ResourceFile
	ResourceAssertion = api.ResourceAssertion
	ResourcePackage   = api.ResourcePackage
)

// The media types of assertions and packages.
const (
	NQuads = api.NQuads
	JSONLD = api.JSONLD
)

// Resource is a file, an assertion or a package.
type Resource = api.Resource

// ResourceListing is a resource and, for a package, its members in order of name.
type ResourceListing = api.ResourceListing

// ResourceBody is a representation to store.
type ResourceBody struct {
	Kind        ResourceKind
	ContentType string
	Content     io.Reader
	// Size, when above 0, lets the agent refuse at once what will not fit.
	Size int64
	// Subject is a package's canonical blank node; empty means "c14n0".
	Subject string
	// IfCID makes the write fail unless that is what it replaces, and IfAbsent if it would replace anything.
	IfCID    string
	IfAbsent bool
	// Lenient lets the agent drop what JSON-LD drops, such as an undefined term. Without it, such a document is refused.
	Lenient bool
}

// CID gives the identifier that content has as a file.
func CID(content io.Reader) (string, error) {
	file := unixfs.NewFile()
	_, err := io.Copy(file, content)
	return string(file.Finish().CID), err
}

// resourcePath takes names that are separated by slashes.
func resourcePath(prefix, names string) string {
	return path(prefix, strings.FieldsFunc(names, func(r rune) bool { return r == '/' })...)
}

// ListResource describes what is at a path such as "docs/menu.pdf", with all of a package's members.
func (c *Client) ListResource(ctx context.Context, path string) (ResourceListing, error) {
	path = resourcePath("/api/v2/content", path)
	listing, err := fetch[ResourceListing](ctx, c, http.MethodGet, path, nil)
	for err == nil && listing.Next != "" {
		var page ResourceListing
		page, err = fetch[ResourceListing](ctx, c, http.MethodGet, path+"?after="+url.QueryEscape(listing.Next), nil)
		listing.Members, listing.Next = append(listing.Members, page.Members...), page.Next
	}
	return listing, err
}

// OpenResource reads a resource, and gives its CID. Accept is NQuads or JSONLD, and means nothing to a file.
func (c *Client) OpenResource(ctx context.Context, path, accept string) (content io.ReadCloser, cid string, err error) {
	request, err := c.newRequest(ctx, http.MethodGet, resourcePath("/underlay", path), nil)
	if err != nil {
		return nil, "", err
	}
	if accept == JSONLD {
		accept += `; profile="http://www.w3.org/ns/json-ld#expanded"`
	}
	request.Header.Set("Accept", accept)
	response, err := c.send(request)
	if err != nil {
		return nil, "", err
	}
	return response.Body, taggedCID(response), nil
}

func taggedCID(response *http.Response) string { return strings.Trim(response.Header.Get("Etag"), `"`) }

// PutResource creates or replaces the resource at path.
func (c *Client) PutResource(ctx context.Context, path string, body ResourceBody) (cid string, err error) {
	return c.sendResource(ctx, http.MethodPut, path, body)
}

// PostResource adds a member with no name to the package at path.
func (c *Client) PostResource(ctx context.Context, path string, body ResourceBody) (cid string, err error) {
	return c.sendResource(ctx, http.MethodPost, path, body)
}

func (c *Client) sendResource(ctx context.Context, method, path string, body ResourceBody) (string, error) {
	request, err := c.newRequest(ctx, method, resourcePath("/underlay", path), body.Content)
	if err != nil {
		return "", err
	}
	if body.Size > 0 {
		request.ContentLength = body.Size
	}
	// A refusal that comes while a large body is being sent can get lost in the broken connection.
	if body.Size == 0 || body.Size > 64<<10 {
		request.Header.Set("Expect", "100-continue")
	}
	class := map[ResourceKind]string{ResourceFile: "File", ResourceAssertion: "Assertion", ResourcePackage: "Package"}[body.Kind]
	request.Header.Set("Content-Type", body.ContentType)
	request.Header.Set("Link", "<http://underlay.org/ns#"+class+`>; rel="type"`)
	if body.Kind == ResourcePackage {
		request.Header.Add("Link", "<#"+cmp.Or(body.Subject, "c14n0")+`>; rel="self"`)
	}
	if !body.Lenient {
		request.Header.Set("Prefer", "handling=strict")
	}
	if body.IfAbsent {
		request.Header.Set("If-None-Match", "*")
	}
	return c.changeResource(request, body.IfCID)
}

func (c *Client) changeResource(request *http.Request, ifCID string) (string, error) {
	if ifCID != "" {
		request.Header.Set("If-Match", `"`+ifCID+`"`)
	}
	response, err := c.exchange(request, nil)
	if err != nil {
		return "", err
	}
	return taggedCID(response), nil
}

// CreateResourcePackage makes an empty package within one that exists.
func (c *Client) CreateResourcePackage(ctx context.Context, path string) error {
	return c.do(ctx, "MKCOL", resourcePath("/underlay", path), nil, nil)
}

// DeleteResource removes a resource and all within it. Unless ifCID is empty, it has to be that version.
func (c *Client) DeleteResource(ctx context.Context, path, ifCID string) error {
	request, err := c.newRequest(ctx, http.MethodDelete, resourcePath("/underlay", path), nil)
	if err == nil {
		_, err = c.changeResource(request, ifCID)
	}
	return err
}

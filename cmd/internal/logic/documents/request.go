// Package documents reads, imports and removes the data service's documents in bulk. It may read what
// it is handed and call an agent, and it prints nothing.
package documents

import (
	"context"
	"fmt"
	"net/url"
	"slices"
	"strings"

	"webdm/agent/client"
	"webdm/cmd/internal/failure"
)

// Request is the words of a data command.
type Request struct {
	Resource string
	// Rest is the words that are no parameters: refs or files.
	Rest []string
	// Parameters are encoded for a URL, and leave out Owner.
	Parameters []string
	Owner      string
}

// ParseRequest takes a first word that may be pasted from a URL, and NAME=VALUE words that need no escapes.
func ParseRequest(args []string, owner string) (Request, error) {
	path, query, _ := strings.Cut(strings.TrimSpace(args[0]), "?")
	path = strings.TrimPrefix(strings.TrimPrefix(strings.Trim(path, "/"), "api/v2/"), "data/")
	resource, refs, _ := strings.Cut(path, "/")
	request := Request{Resource: strings.ToLower(resource), Owner: owner}
	refs, err := url.PathUnescape(refs)
	if err != nil || resource == "" {
		return request, failure.Usagef("%q does not name a resource, such as contents", args[0])
	}
	if refs != "" {
		request.Rest = []string{refs}
	}
	var pairs [][2]string
	for pair := range strings.FieldsFuncSeq(query, func(r rune) bool { return r == '&' }) {
		name, value, _ := strings.Cut(pair, "=")
		name, badName := url.QueryUnescape(name)
		value, badValue := url.QueryUnescape(value)
		if badName != nil || badValue != nil {
			return request, failure.Usagef("cannot decode %q: write a percent sign as %%25, or give the pair as a word of its own", pair)
		}
		pairs = append(pairs, [2]string{name, value})
	}
	for _, word := range args[1:] {
		if name, value, isPair := strings.Cut(word, "="); isPair && !strings.Contains(name, "/") {
			pairs = append(pairs, [2]string{name, value})
		} else {
			request.Rest = append(request.Rest, word)
		}
	}
	for _, pair := range pairs {
		switch {
		case !strings.EqualFold(pair[0], "owner"):
			request.Parameters = append(request.Parameters, url.QueryEscape(pair[0])+"="+url.QueryEscape(pair[1]))
		case request.Owner != "" && request.Owner != pair[1]:
			return request, failure.Usagef("the owner cannot be both %q and %q", request.Owner, pair[1])
		default:
			request.Owner = pair[1]
		}
	}
	return request, nil
}

// Query gives the query string, with more pairs that are encoded already.
func (d Request) Query(more ...string) string {
	if d.Owner != "" {
		more = append(more, "owner="+url.QueryEscape(d.Owner))
	}
	return strings.Join(slices.Concat(d.Parameters, more), "&")
}

// DefaultOwner is the tenant of what names none: the one given, or else the caller's only one, or else local.
func (d Request) DefaultOwner(ctx context.Context, agent *client.Client) (string, error) {
	if d.Owner != "" {
		return d.Owner, nil
	}
	overview, err := agent.DataOverview(ctx)
	switch {
	case slices.ContainsFunc(overview.Resources, func(r client.DataResource) bool { return r.Name == d.Resource && r.Service != "metadata" }):
		return "root", err
	case len(overview.Tenants) == 1:
		return overview.Tenants[0].Name, err
	}
	return "local", err
}

// Refs completes bare names with the default owner.
func (d Request) Refs(ctx context.Context, agent *client.Client) (refs []string, err error) {
	for typed := range strings.FieldsFuncSeq(strings.Join(d.Rest, ","), func(r rune) bool { return r == ',' }) {
		if typed = strings.TrimSpace(typed); !strings.Contains(typed, ":") {
			if d.Owner, err = d.DefaultOwner(ctx, agent); err != nil {
				return nil, err
			}
			typed = d.Owner + ":" + typed
		}
		refs = append(refs, typed)
	}
	if len(refs) == 0 && len(d.Rest) > 0 {
		return nil, failure.Usagef("a ref cannot be empty: use OWNER:NAME")
	}
	return refs, nil
}

// EachPage visits every match of the request.
func (d Request) EachPage(ctx context.Context, agent *client.Client, visit func(client.DataPage) error, more ...string) error {
	if !slices.ContainsFunc(d.Parameters, func(pair string) bool { return strings.HasPrefix(strings.ToLower(pair), "perpage=") }) {
		more = append(more, fmt.Sprint("perPage=", client.MaxDataBatch))
	}
	for query := d.Query(append(more, "continue=true")...); query != ""; {
		page, err := agent.Data(ctx, d.Resource, nil, query)
		if err == nil {
			err = visit(page)
		}
		if err != nil {
			return err
		}
		_, query, _ = strings.Cut(page.Meta.Continue, "?")
	}
	return nil
}

package main

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"webdm/agent/client"
)

// dataRequest is the words of a data command.
type dataRequest struct {
	resource string
	// rest is the words that are no parameters: refs or files.
	rest []string
	// parameters are encoded for a URL, and leave out owner.
	parameters []string
	owner      string
}

type dataAction func(ctx context.Context, s *session, request dataRequest) error

func (c *cli) dataCommands() []*cobra.Command {
	return []*cobra.Command{group("data", "Query the catalogue and the device, and change the catalogue",
		c.getDataCommand(), c.putDataCommand(), c.removeDataCommand(), c.tenantCommand())}
}

func (c *cli) dataCommand(use, short, example string, act dataAction) *cobra.Command {
	var owner string
	cmd := c.command(use, short, cobra.MinimumNArgs(1), func(ctx context.Context, s *session, args []string) error {
		request, err := parseDataRequest(args, owner)
		if err != nil {
			return err
		}
		return act(ctx, s, request)
	})
	cmd.Example = example
	cmd.Flags().StringVar(&owner, "owner", "", "work in this `tenant` only")
	return cmd
}

// parseDataRequest takes a first word that may be pasted from a URL, and NAME=VALUE words that need no escapes.
func parseDataRequest(args []string, owner string) (dataRequest, error) {
	path, query, _ := strings.Cut(strings.TrimSpace(args[0]), "?")
	path = strings.TrimPrefix(strings.TrimPrefix(strings.Trim(path, "/"), "api/v2/"), "data/")
	resource, refs, _ := strings.Cut(path, "/")
	request := dataRequest{resource: strings.ToLower(resource), owner: owner}
	refs, err := url.PathUnescape(refs)
	if err != nil || resource == "" {
		return request, usagef("%q does not name a resource, such as contents", args[0])
	}
	if refs != "" {
		request.rest = []string{refs}
	}
	var pairs [][2]string
	for pair := range strings.FieldsFuncSeq(query, func(r rune) bool { return r == '&' }) {
		name, value, _ := strings.Cut(pair, "=")
		name, badName := url.QueryUnescape(name)
		value, badValue := url.QueryUnescape(value)
		if badName != nil || badValue != nil {
			return request, usagef("cannot decode %q: write a percent sign as %%25, or give the pair as a word of its own", pair)
		}
		pairs = append(pairs, [2]string{name, value})
	}
	for _, word := range args[1:] {
		if name, value, isPair := strings.Cut(word, "="); isPair && !strings.Contains(name, "/") {
			pairs = append(pairs, [2]string{name, value})
		} else {
			request.rest = append(request.rest, word)
		}
	}
	for _, pair := range pairs {
		switch {
		case !strings.EqualFold(pair[0], "owner"):
			request.parameters = append(request.parameters, url.QueryEscape(pair[0])+"="+url.QueryEscape(pair[1]))
		case request.owner != "" && request.owner != pair[1]:
			return request, usagef("the owner cannot be both %q and %q", request.owner, pair[1])
		default:
			request.owner = pair[1]
		}
	}
	return request, nil
}

func (d dataRequest) query(more ...string) string {
	if d.owner != "" {
		more = append(more, "owner="+url.QueryEscape(d.owner))
	}
	return strings.Join(slices.Concat(d.parameters, more), "&")
}

// defaultOwner is the tenant of what names none: the one given, or else the caller's only one, or else local.
func (d dataRequest) defaultOwner(ctx context.Context, s *session) (string, error) {
	if d.owner != "" {
		return d.owner, nil
	}
	overview, err := s.DataOverview(ctx)
	switch {
	case slices.ContainsFunc(overview.Resources, func(r client.DataResource) bool { return r.Name == d.resource && r.Service != "metadata" }):
		return "root", err
	case len(overview.Tenants) == 1:
		return overview.Tenants[0].Name, err
	}
	return "local", err
}

// refs completes bare names with the default owner.
func (d dataRequest) refs(ctx context.Context, s *session) (refs []string, err error) {
	for typed := range strings.FieldsFuncSeq(strings.Join(d.rest, ","), func(r rune) bool { return r == ',' }) {
		if typed = strings.TrimSpace(typed); !strings.Contains(typed, ":") {
			if d.owner, err = d.defaultOwner(ctx, s); err != nil {
				return nil, err
			}
			typed = d.owner + ":" + typed
		}
		refs = append(refs, typed)
	}
	if len(refs) == 0 && len(d.rest) > 0 {
		return nil, usagef("a ref cannot be empty: use OWNER:NAME")
	}
	return refs, nil
}

// eachPage visits every match of the request.
func (d dataRequest) eachPage(ctx context.Context, s *session, visit func(client.DataPage) error, more ...string) error {
	if !slices.ContainsFunc(d.parameters, func(pair string) bool { return strings.HasPrefix(strings.ToLower(pair), "perpage=") }) {
		more = append(more, fmt.Sprint("perPage=", client.MaxDataBatch))
	}
	for query := d.query(append(more, "continue=true")...); query != ""; {
		page, err := s.Data(ctx, d.resource, nil, query)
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

func (c *cli) removeDataCommand() *cobra.Command {
	var all bool
	const example = "  webdm data rm contents local:intro local:outro\n  webdm data rm contents withType=trailer --all"
	cmd := c.dataCommand("rm RESOURCE [REF...] [NAME=VALUE...]", "Remove documents", example, func(ctx context.Context, s *session, request dataRequest) error {
		refs, err := request.refs(ctx, s)
		switch {
		case err != nil:
			return err
		case all == (len(refs) > 0) || !all && len(request.parameters) > 0:
			return usagef("give either refs, or --all with any filters")
		case all:
			if request.owner, err = request.defaultOwner(ctx, s); err != nil {
				return err
			}
		}
		return removeData(ctx, s, request, refs)
	})
	cmd.Aliases = []string{"remove"}
	cmd.Flags().BoolVar(&all, "all", false, "remove all of one tenant's documents that pass the filters")
	return cmd
}

func removeData(ctx context.Context, s *session, request dataRequest, refs []string) (err error) {
	removed, unfiltered := 0, dataRequest{owner: request.owner}
	remove := func(page client.DataPage) error {
		return inFittingParts(page.Documents, func(part []json.RawMessage) error {
			var found []string
			for _, document := range part {
				found = append(found, cell(membersOf(document)["ref"]))
			}
			err := s.DeleteData(ctx, request.resource, found, unfiltered.query())
			if err == nil {
				removed += len(part)
			}
			return err
		})
	}
	if len(refs) == 0 {
		err = request.eachPage(ctx, s, remove, "fields=ref")
	}
	// A delete succeeds on nothing too, so the documents are looked up first to be counted.
	for batch := range slices.Chunk(refs, client.MaxDataBatch) {
		var page client.DataPage
		if page, err = s.Data(ctx, request.resource, batch, unfiltered.query("fields=ref")); err == nil {
			err = remove(page)
		}
		if hasStatus(err, http.StatusNotFound) && len(refs) > len(batch) {
			err = nil
		} else if err != nil {
			break
		}
	}
	if err != nil && removed > 0 {
		return fmt.Errorf("%w (%d were removed before that)", err, removed)
	}
	if request.owner != "" {
		return s.done(err, "Removed %d of the %s of %s.", removed, request.resource, request.owner)
	}
	return s.done(err, "Removed %d of the %s.", removed, request.resource)
}

// inFittingParts sends items at once, or in halves if the agent finds them too much for one request.
func inFittingParts[T any](items []T, send func([]T) error) error {
	if len(items) == 0 {
		return nil
	}
	err := send(items)
	if half := len(items) / 2; half > 0 && hasStatus(err, http.StatusRequestEntityTooLarge) {
		if err = inFittingParts(items[:half], send); err == nil {
			err = inFittingParts(items[half:], send)
		}
	}
	return err
}

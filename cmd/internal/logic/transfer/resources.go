package transfer

import (
	"context"
	"fmt"
	"net/http"
	"path"
	"slices"
	"strings"

	"webdm/agent/client"
	"webdm/cmd/internal/failure"
	"webdm/internal/usertext"
)

// CleanPath gives a path one spelling, with a leading slash.
func CleanPath(typed string) string { return path.Clean("/" + typed) }

// lookUp returns nil where there is nothing.
func lookUp(ctx context.Context, agent *client.Client, at string) (*client.ResourceListing, error) {
	listing, err := agent.ListResource(ctx, at)
	if failure.HasStatus(err, http.StatusNotFound) {
		return nil, nil
	}
	return &listing, err
}

// EnsurePackage makes a package and those above it, unless they are there.
func EnsurePackage(ctx context.Context, agent *client.Client, at string) error {
	err := agent.CreateResourcePackage(ctx, at)
	if failure.HasStatus(err, http.StatusConflict) {
		if err = EnsurePackage(ctx, agent, path.Dir(at)); err == nil {
			err = agent.CreateResourcePackage(ctx, at)
		}
	}
	if !failure.HasStatus(err, http.StatusMethodNotAllowed) {
		return err
	}
	there, err := agent.ListResource(ctx, at)
	if err == nil && there.Kind != client.ResourcePackage {
		return errOtherKind(at, there.Kind, client.ResourcePackage)
	}
	return err
}

func errOtherKind(at string, there, wanted client.ResourceKind) error {
	return fmt.Errorf(`cannot put the %s in place of the %s %s: remove that with "webdm content rm", or choose another path`, wanted, there, at)
}

// Listed is a resource with its whole path.
type Listed struct {
	Path string `json:"path"`
	client.Resource
}

// List gives the members of a package, or any other resource alone.
func List(ctx context.Context, agent *client.Client, at string, recursive bool) ([]Listed, error) {
	listing, err := agent.ListResource(ctx, at)
	if err != nil || listing.Kind != client.ResourcePackage {
		return []Listed{{at, listing.Resource}}, err
	}
	rows := []Listed{}
	for _, member := range listing.Members {
		row := Listed{path.Join(at, member.Name), member}
		if rows = append(rows, row); recursive && member.Kind == client.ResourcePackage {
			within, err := List(ctx, agent, row.Path, true)
			if err != nil {
				return nil, err
			}
			rows = append(rows, within...)
		}
	}
	return rows, nil
}

// memberNamed returns nil if a listing has no such member. Like the agent, it takes NFC and NFD for one name.
func memberNamed(members []client.Resource, name string) *client.Resource {
	i, found := slices.BinarySearchFunc(members, name, func(member client.Resource, name string) int { return strings.Compare(member.Name, name) })
	if !found {
		if usertext.HasOneSpelling(name) {
			return nil
		}
		composed := usertext.Composed(name)
		if i = slices.IndexFunc(members, func(member client.Resource) bool { return usertext.Composed(member.Name) == composed }); i < 0 {
			return nil
		}
	}
	return &members[i]
}

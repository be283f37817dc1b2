package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"os"
	"path"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"webdm/agent/client"
)

// datasetSuffix ends the name of an assertion's file in a folder.
const datasetSuffix = ".nq"

func (c *cli) contentCommands() []*cobra.Command {
	return []*cobra.Command{group("content", "Keep files and RDF in Underlay packages, for kiosks to read",
		c.listContentCommand(), c.getContentCommand(), c.putContentCommand(), c.removeContentCommand(),
		c.command("mkdir PATH", "Make a package, and those above it", cobra.ExactArgs(1), func(ctx context.Context, s *session, args []string) error {
			at := contentPath(args[0])
			return s.done(ensurePackage(ctx, s, at), "The package %s is there.", at)
		}))}
}

// contentPath gives a path one spelling, with a leading slash.
func contentPath(typed string) string { return path.Clean("/" + typed) }

func hasStatus(err error, status int) bool {
	refusal, ok := errors.AsType[*client.Error](err)
	return ok && refusal.Status == status
}

// lookUpContent returns nil where there is nothing.
func lookUpContent(ctx context.Context, s *session, at string) (*client.ResourceListing, error) {
	listing, err := s.ListResource(ctx, at)
	if hasStatus(err, http.StatusNotFound) {
		return nil, nil
	}
	return &listing, err
}

func ensurePackage(ctx context.Context, s *session, at string) error {
	err := s.CreateResourcePackage(ctx, at)
	if hasStatus(err, http.StatusConflict) {
		if err = ensurePackage(ctx, s, path.Dir(at)); err == nil {
			err = s.CreateResourcePackage(ctx, at)
		}
	}
	if !hasStatus(err, http.StatusMethodNotAllowed) {
		return err
	}
	there, err := s.ListResource(ctx, at)
	if err == nil && there.Kind != client.ResourcePackage {
		return errOtherKind(at, there.Kind, client.ResourcePackage)
	}
	return err
}

func errOtherKind(at string, there, wanted client.ResourceKind) error {
	return fmt.Errorf(`cannot put the %s in place of the %s %s: remove that with "webdm content rm", or choose another path`, wanted, there, at)
}

// listedResource is a row of "ls".
type listedResource struct {
	Path string `json:"path"`
	client.Resource
}

func (c *cli) listContentCommand() *cobra.Command {
	var recursive bool
	cmd := c.command("ls [PATH]", "List a package's members", cobra.MaximumNArgs(1), func(ctx context.Context, s *session, args []string) error {
		top := contentPath(strings.Join(args, ""))
		rows, err := listContent(ctx, s, top, recursive)
		if err != nil {
			return err
		}
		return showTable(s, rows, `The package is empty. Fill it with "webdm content put".`, []string{"NAME", "TYPE", "SIZE", "MODIFIED", "CID"},
			func(row listedResource) []string {
				name, size := strings.TrimPrefix(row.Path, strings.TrimSuffix(top, "/")+"/"), formatBytes(row.Size)
				if row.Kind == client.ResourcePackage {
					name, size = name+"/", ""
				}
				return []string{name, cmp.Or(row.ContentType, string(row.Kind)), size, formatTime(row.Modified), row.CID}
			})
	})
	cmd.Aliases = []string{"list"}
	cmd.Flags().BoolVarP(&recursive, "recursive", "r", false, "list the packages within it too")
	return cmd
}

func listContent(ctx context.Context, s *session, at string, recursive bool) ([]listedResource, error) {
	listing, err := s.ListResource(ctx, at)
	if err != nil || listing.Kind != client.ResourcePackage {
		return []listedResource{{at, listing.Resource}}, err
	}
	rows := []listedResource{}
	for _, member := range listing.Members {
		row := listedResource{path.Join(at, member.Name), member}
		if rows = append(rows, row); recursive && member.Kind == client.ResourcePackage {
			within, err := listContent(ctx, s, row.Path, true)
			if err != nil {
				return nil, err
			}
			rows = append(rows, within...)
		}
	}
	return rows, nil
}

func (c *cli) removeContentCommand() *cobra.Command {
	var recursive bool
	cmd := c.command("rm PATH", "Delete a file, an assertion or a package", cobra.ExactArgs(1), func(ctx context.Context, s *session, args []string) error {
		at := contentPath(args[0])
		if at == "/" {
			return usagef("the root cannot be deleted: name one of its members")
		}
		there, err := s.ListResource(ctx, at)
		if err != nil {
			return err
		}
		if len(there.Members) > 0 && !recursive {
			return fmt.Errorf("the package %s is not empty: add --recursive to delete all that is in it", at)
		}
		return s.done(s.DeleteResource(ctx, at, there.CID), "Deleted %s.", at)
	})
	cmd.Aliases = []string{"remove"}
	cmd.Flags().BoolVarP(&recursive, "recursive", "r", false, "delete a package that has members")
	return cmd
}

// transfer is the progress and the outcome of a "get" or a "put".
type transfer struct {
	Copied    []string `json:"copied"`
	Unchanged int      `json:"unchanged"`

	*session `json:"-"`
	bar      *progress
}

// runTransfer reports what work has copied, even if it then failed.
func runTransfer(s *session, work func(*transfer) error) error {
	t := &transfer{Copied: []string{}, session: s, bar: s.newProgress()}
	err := work(t)
	if t.bar.clear(); err != nil && len(t.Copied) == 0 {
		return err
	}
	return errors.Join(err, s.show(t, func() { s.println("%d copied, %d unchanged.", len(t.Copied), t.Unchanged) }))
}

// fileHasCID is false too for a file that cannot be read.
func fileHasCID(name string, there client.Resource) bool {
	if info, err := os.Stat(name); err != nil || !info.Mode().IsRegular() || info.Size() != there.Size {
		return false
	}
	file, err := os.Open(name)
	if err != nil {
		return false
	}
	defer file.Close()
	cid, err := client.CID(file)
	return err == nil && cid == there.CID
}

// memberNamed returns nil if a listing has no such member.
func memberNamed(members []client.Resource, name string) *client.Resource {
	i, found := slices.BinarySearchFunc(members, name, func(member client.Resource, name string) int { return strings.Compare(member.Name, name) })
	if !found {
		return nil
	}
	return &members[i]
}

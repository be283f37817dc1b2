package transfer

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"os"
	"path"
	"path/filepath"
	"strings"

	"webdm/agent/client"
	"webdm/snapops/atomicfile"
)

// Get downloads the resource at a path, which was listed as there, with RDF in the given format.
// An empty target is the resource's own name, in the working folder.
func (t *Transfer) Get(ctx context.Context, at string, there client.Resource, target, format string) error {
	d := downloader{t, format}
	info, err := os.Stat(target)
	isFolder := err == nil && info.IsDir() || strings.HasSuffix(target, "/")
	if target == "" || isFolder && there.Kind != client.ResourcePackage {
		return d.getInto(ctx, at, there, cmp.Or(target, "."))
	}
	return d.get(ctx, at, there, target)
}

type downloader struct {
	*Transfer
	format string
}

func (d downloader) localName(r client.Resource) string {
	switch {
	case r.Kind != client.ResourceAssertion:
		return r.Name
	case d.format == client.JSONLD:
		return r.Name + ".jsonld"
	}
	return r.Name + datasetSuffix
}

func (d downloader) getInto(ctx context.Context, at string, r client.Resource, folder string) error {
	if !filepath.IsLocal(r.Name) || filepath.Base(r.Name) != r.Name || r.Name == "." {
		return fmt.Errorf("cannot save a member of %s under the name %q", path.Dir(at), r.Name)
	}
	return d.get(ctx, at, r, filepath.Join(folder, d.localName(r)))
}

func (d downloader) get(ctx context.Context, at string, r client.Resource, target string) error {
	if r.Kind != client.ResourcePackage {
		return d.getFile(ctx, at, r, target)
	}
	listing, err := d.agent.ListResource(ctx, at)
	if err == nil {
		err = os.MkdirAll(target, 0o777)
	}
	if err != nil {
		return err
	}
	for _, member := range listing.Members {
		if name := d.localName(member); name != member.Name && memberNamed(listing.Members, name) != nil {
			return fmt.Errorf("cannot save the assertion %s as %s, which is another member's name: leave --jsonld out", member.Name, name)
		}
		if err := d.getInto(ctx, path.Join(at, member.Name), member, target); err != nil {
			return err
		}
	}
	return nil
}

// getFile replaces target only with a download that is whole and has the right CID.
func (d downloader) getFile(ctx context.Context, at string, r client.Resource, target string) error {
	converted := r.Kind == client.ResourceAssertion && d.format == client.JSONLD
	if !converted && fileHasCID(target, r) {
		d.Unchanged++
		return nil
	}
	mode := os.FileMode(0o644)
	if info, err := os.Stat(target); err == nil {
		if mode = info.Mode(); !mode.IsRegular() {
			return fmt.Errorf(`cannot save %s as %s, which is not a plain file: choose another place, or "-" for standard output`, at, target)
		}
	}
	content, wanted, err := d.agent.OpenResource(ctx, at, d.format)
	if err != nil {
		return err
	}
	defer content.Close()
	if err := os.MkdirAll(filepath.Dir(target), 0o777); err != nil {
		return err
	}
	file, err := atomicfile.Create(filepath.Dir(target), mode)
	if err != nil {
		return err
	}
	defer file.Discard()
	cid, err := client.CID(io.TeeReader(d.watcher.Reader(content, r.Size, target), file))
	if err != nil {
		return fmt.Errorf("cannot download %s: %w", at, err)
	}
	if cid != wanted && !converted {
		return fmt.Errorf("%s arrived with the CID %s instead of %s: if that happens again, it is damaged on the device, so put it again with --force", at, cid, wanted)
	}
	if err := file.Commit(target); err != nil {
		return err
	}
	d.Copied = append(d.Copied, target)
	return nil
}

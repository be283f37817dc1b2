package upstream

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"net/url"
	"path"
	"slices"
	"strings"

	"webdm/agent/internal/services/feed/pack"
)

// elsewhere holds, in a folder each, the dependencies that are not beside the entry file.
const elsewhere = "_deps/"

// maxListed is above the highest feed.max_files. A longer answer is taken for no listing.
const maxListed = 200_000

// Copy is where the files of a mirrored pilet came from.
type Copy struct {
	Fingerprint string `json:"fingerprint"`
	// Complete is set when the upstream listed the pilet's files.
	Complete bool `json:"complete"`
	// Folders gives the upstream's URL for each folder of the copy; "" is the entry file's.
	Folders map[string]string `json:"folders"`
	Zone    Zone              `json:"zone"`
}

// Copied is a Copy, and the paths in it that replace the item's URLs.
type Copied struct {
	Copy
	Entry        string
	Dependencies map[string]string
}

// copier fetches one pilet into a pack.
type copier struct {
	*Client
	Copied
	files  *pack.Writer
	limits pack.Limits
	// sawAbsence is set once a listing or a guessed file was taken to be absent.
	sawAbsence bool
}

// Copy adds all of the item's files that can be found to files: those that the upstream lists or,
// where it has no listing, those that the code names.
func (c *Client) Copy(ctx context.Context, item *Item, files *pack.Writer, limits pack.Limits) (Copied, error) {
	job := &copier{Client: c, files: files, limits: limits}
	job.Copied.Copy = Copy{Fingerprint: item.Fingerprint(), Folders: map[string]string{}, Zone: c.guard.zone()}
	job.Dependencies = map[string]string{}
	err := job.copyEntry(ctx, item)
	for name, target := range item.dependencies {
		if err == nil {
			job.Dependencies[name] = job.place(target)
			err = job.fetch(ctx, target, job.Dependencies[name])
		}
	}
	if err == nil {
		err = job.copyNamed(ctx)
	}
	if err == nil && job.sawAbsence {
		err = c.confirmFeed(ctx)
	}
	return job.Copied, err
}

// confirmFeed tells files that are absent from a captive portal that has begun to answer for all of them.
func (c *Client) confirmFeed(ctx context.Context) error {
	if _, _, err := c.Feed(ctx, c.etag); !errors.Is(err, ErrUnchanged) {
		return err
	}
	return nil
}

func (c *copier) copyEntry(ctx context.Context, item *Item) error {
	if item.link == nil {
		c.Complete = true
		content := item.text("content")
		return item.verify(io.NewSectionReader(strings.NewReader(content), 0, int64(len(content))))
	}
	folder := folderOf(item.link)
	c.Folders[""], c.Entry = folder.String(), scriptName(item.link)
	if err := c.fetch(ctx, item.link, c.Entry); err != nil {
		return err
	}
	if err := item.verify(c.files.Read(c.Entry)); err != nil {
		return err
	}
	listed, err := c.listing(ctx, folder)
	c.sawAbsence = listed == nil
	for _, name := range listed {
		if err == nil {
			err = c.fetch(ctx, c.locate(name), name)
		}
	}
	return err
}

// listing asks for the folder's files, and settles whether they are all. No answer is no fault: few feeds have one.
func (c *copier) listing(ctx context.Context, folder *url.URL) ([]string, error) {
	document, _, err := c.document(ctx, folder, "")
	// Some servers fail on any request for a folder. A gateway's 502 to 504 will pass, though.
	if fault, ok := errors.AsType[*Error](err); ok && (fault.absent || fault.status == http.StatusInternalServerError || fault.status == http.StatusNotImplemented) {
		return nil, nil
	}
	// Counted before it is decoded, which for many short names takes several times their bytes.
	if bytes.Count(document, []byte(",")) > maxListed {
		return nil, err
	}
	listing := struct {
		Items []string
		// Complete is false from a webdm whose own copy is in doubt.
		Complete bool
	}{Complete: true}
	if err != nil || json.Unmarshal(document, &listing) != nil || !slices.Contains(listing.Items, c.Entry) {
		return nil, err
	}
	usable := slices.DeleteFunc(slices.Clone(listing.Items), func(name string) bool { return c.locate(name) == nil })
	c.Complete = listing.Complete && len(usable) == len(listing.Items)
	return usable, nil
}

func folderOf(file *url.URL) *url.URL { return file.ResolveReference(&url.URL{Path: "./"}) }

// scriptName gives a script an extension if it has none, since the media type comes from that.
func scriptName(file *url.URL) string {
	_, name := path.Split(file.Path)
	if !pack.ValidPath(name) {
		name = ""
	}
	if kind := pack.MediaType(name); kind != pack.Script && kind != pack.Stylesheet && path.Ext(name) != ".json" {
		return cmp.Or(name, "index") + ".js"
	}
	return name
}

// place chooses a dependency's path in the copy.
func (c *copier) place(target *url.URL) string {
	folder, name := folderOf(target).String(), scriptName(target)
	if root, hasEntry := c.Folders[""]; hasEntry && target.RawQuery == "" && strings.HasPrefix(folder, root) {
		if below, err := url.PathUnescape(folder[len(root):]); err == nil && pack.ValidPath(below+name) {
			return below + name
		}
	}
	own := elsewhere + shortHash(folder+"?"+target.RawQuery, 6) + "/"
	c.Folders[own] = folder
	return own + name
}

// folder is the one of Folders that holds name.
func (c *Copy) folder(name string) (longest string) {
	for prefix := range c.Folders {
		if len(prefix) > len(longest) && strings.HasPrefix(name, prefix) {
			longest = prefix
		}
	}
	return longest
}

// locate gives the upstream's URL of a path in the copy, or nil if it can have none.
func (c *Copy) locate(name string) *url.URL {
	prefix := c.folder(name)
	base, err := url.Parse(c.Folders[prefix])
	// Some servers take "..;" for "..".
	if err != nil || !IsWeb(base) || !pack.ValidPath(name) || strings.Contains(name, "..;") {
		return nil
	}
	return base.ResolveReference(&url.URL{Path: "./" + name[len(prefix):]})
}

// Certain reports whether the copy is known to hold name if the upstream does.
func (c *Copy) Certain(name string) bool { return c.Complete && c.folder(name) == "" }

// fetch adds a file, unless it is there.
func (c *copier) fetch(ctx context.Context, target *url.URL, name string) error {
	if _, held := c.files.Files[name]; held {
		return nil
	}
	got, err := c.get(ctx, target, "")
	if err != nil {
		return err
	}
	defer got.close()
	if page, err := got.isWebPage(name); err != nil {
		return err
	} else if page {
		fault := faultAt(target, "answered with a web page in place of the file, as a captive portal does")
		fault.absent = true
		return fault
	}
	if len(c.files.Files) >= c.limits.Files {
		return faultAt(target, "is past the limit of %d files a pilet: raise feed.max_files", c.limits.Files)
	}
	room := c.limits.Bytes - c.files.Size
	if got.response.ContentLength <= room {
		if err := c.files.Add(name, io.LimitReader(got, room+1)); err != nil || c.files.Size <= c.limits.Bytes {
			return err
		}
	}
	return faultAt(target, "takes the pilet over the limit of %d bytes: raise feed.max_unpacked_size", c.limits.Bytes)
}

// copyNamed fetches what the scripts and stylesheets name, and then what those name. A name is
// only a guess, and bundles do ask for files that were never packed, so it may be absent.
func (c *copier) copyNamed(ctx context.Context) error {
	var unread []string
	for name := range c.files.Files {
		if !c.Certain(name) {
			unread = append(unread, name)
		}
	}
	scanners, tried := map[string]*scanner{}, map[string]bool{}
	for ; len(unread) > 0; unread = unread[1:] {
		root := c.folder(unread[0])
		if scanners[root] == nil {
			scanners[root] = &scanner{}
		}
		guesses, err := scanners[root].scan(unread[0][len(root):], c.files.Read(unread[0]))
		if err != nil {
			return err
		}
		for _, guess := range guesses {
			name := root + guess
			target := c.locate(name)
			if _, held := c.files.Files[name]; held || tried[name] || target == nil || len(tried) >= maxGuesses {
				continue
			}
			tried[name] = true
			if err := c.fetch(ctx, target, name); err == nil {
				unread = append(unread, name)
			} else if c.sawAbsence = true; !IsAbsent(err) {
				return err
			}
		}
	}
	return nil
}

// Missing adds one file that a browser asked for and the copy lacks.
func (c *Client) Missing(ctx context.Context, held *Copy, name string, files *pack.Writer, room pack.Limits) error {
	target := held.locate(name)
	// Anyone may choose the name. With a pilet above the feed's own path, the credentials would open all of the upstream to them.
	if target == nil || c.source.Authorization != "" && Origin(target) == Origin(c.feed) && c.isAboveFeed(held.Folders[held.folder(name)]) {
		return &Error{message: "the file cannot be asked for", absent: true}
	}
	return (&copier{Client: c, files: files, limits: room}).fetch(ctx, target, name)
}

func (c *Client) isAboveFeed(folder string) bool {
	address, err := url.Parse(folder)
	return err != nil || strings.HasPrefix(c.feed.Path+"/", address.Path)
}

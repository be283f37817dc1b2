package upstream

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"maps"
	"net/http"
	"net/url"
	"path"
	"slices"
	"strings"
	"sync/atomic"

	"webdm/agent/internal/services/feed/pack"
)

const (
	// maxListed is above the highest feed.max_files. A longer answer is taken for no listing.
	maxListed = 200_000
	// perCopy is how many of one pilet's files are fetched at once. It leaves some of maxDownloads to the others.
	perCopy = 24
	// These bound a Copy's lists of what it does not have.
	maxLacks, maxAbsent = 50, 256
)

// Copied is a Copy, and the paths in it that replace the item's URLs.
type Copied struct {
	Copy
	Entry        string
	Dependencies map[string]string
}

// need is how sure it is that a file is wanted, and so what its absence means.
type need int

const (
	// guessed is any text that looks like a file's name. Bundles do name files that were never packed.
	guessed need = iota
	// loaded is in a tag, an import or a stylesheet. The copy is served without it, and says so.
	loaded
	// required is in the item or in the upstream's listing. There is no copy without it.
	required
)

// wanted is a file to fetch.
type wanted struct {
	name   string
	target *url.URL
	need   need
	// root is the folder that its bundler puts in front of names at run time.
	root string
	// borrowed is set for a file of a third party, whose failures must not hold the copy back.
	borrowed bool
	failure  error
}

// copier fetches one pilet or shell into a pack.
type copier struct {
	*Client
	Copied
	item   *Item
	files  *pack.Writer
	limits pack.Limits
	// received counts the bytes of all downloads, also those under way.
	received atomic.Int64

	// wants is by path. Of those, queue has the ones to fetch, and unread the ones to scan.
	wants         map[string]*wanted
	queue, unread []*wanted
	guesses       int
	scanners      map[string]*scanner
	links         []link
	// sawAbsence is set once a listing or a guessed file was taken to be absent.
	sawAbsence bool
}

func (c *Client) newCopier(item *Item, files *pack.Writer, limits pack.Limits) *copier {
	job := &copier{Client: c, item: item, files: files, limits: limits, wants: map[string]*wanted{}, scanners: map[string]*scanner{}}
	job.Folders, job.Dependencies = map[string]string{}, map[string]string{}
	return job
}

// Copy adds all of the item's files that can be found to files: those that the upstream lists, those that the code
// names, and those of hints, which are Portable paths that an earlier copy had to learn.
func (c *Client) Copy(ctx context.Context, item *Item, hints []string, files *pack.Writer, limits pack.Limits) (Copied, error) {
	job := c.newCopier(item, files, limits)
	start := job.startPilet
	if item.isShell {
		start = job.startShell
	}
	if err := start(ctx); err != nil {
		return Copied{}, err
	}
	job.Fingerprint, job.Zone = item.Fingerprint(), c.guard.zone()
	for _, hint := range hints {
		job.guess(job.unported(hint), job.Home)
	}
	if err := job.fetchAll(ctx); err != nil {
		return Copied{}, err
	}
	if job.sawAbsence && !item.isShell {
		if err := c.ConfirmFeed(ctx); err != nil {
			return Copied{}, err
		}
	}
	job.Learned = slices.DeleteFunc(slices.Clone(hints), func(hint string) bool { return !job.holds(job.unported(hint)) })
	job.noteFailures()
	if err := job.relink(); err != nil {
		return Copied{}, err
	}
	if !item.isShell {
		job.flatten()
	}
	return job.Copied, nil
}

func (c *copier) unported(hint string) string {
	if strings.HasPrefix(hint, elsewhere) {
		return hint
	}
	return c.Home + hint
}

func (c *copier) holds(name string) bool {
	_, held := c.files.Files[name]
	return held
}

// ConfirmFeed tells files that are absent from a captive portal that has begun to answer for all of them.
func (c *Client) ConfirmFeed(ctx context.Context) error {
	_, _, err := c.readFeed(ctx, c.etag)
	if errors.Is(err, ErrUnchanged) {
		return nil
	}
	return err
}

func (c *copier) startPilet(ctx context.Context) error {
	if c.item.link == nil {
		c.Complete = true
		if err := c.item.verify(sectionOf(c.item.text("content"))); err != nil {
			return err
		}
	} else if err := c.copyEntry(ctx); err != nil {
		return err
	}
	for _, name := range slices.Sorted(maps.Keys(c.item.dependencies)) {
		target := c.item.dependencies[name]
		c.Dependencies[name] = c.place(target, ".js")
		root, _ := path.Split(c.Dependencies[name])
		if _, reached := c.reachOf(root); !reached || c.Reach == nil {
			c.Reach = append(c.Reach, root)
		}
		c.want(wanted{name: c.Dependencies[name], target: target, need: required, root: root})
	}
	return nil
}

func (c *copier) copyEntry(ctx context.Context) error {
	c.settleHome(c.item.link)
	c.Entry = c.Home + fileName(c.item.link, ".js")
	c.wants[c.Entry] = &wanted{name: c.Entry, target: c.item.link, need: required, root: c.Home}
	if err := c.keep(c.download(ctx, c.wants[c.Entry])); err != nil {
		return err
	}
	if err := c.item.verify(c.files.Read(c.Entry)); err != nil {
		return err
	}
	listed, err := c.listing(ctx, folderOf(c.item.link))
	c.sawAbsence = listed == nil
	for _, name := range listed {
		c.want(wanted{name: c.Home + name, target: c.locate(c.Home + name), need: required, root: c.Home})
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
	if err != nil || json.Unmarshal(document, &listing) != nil || !slices.Contains(listing.Items, c.Portable(c.Entry)) {
		return nil, err
	}
	if len(listing.Items) > c.limits.Files {
		return nil, c.tooManyFiles(folder)
	}
	usable := slices.DeleteFunc(slices.Clone(listing.Items), func(name string) bool { return c.locate(c.Home+name) == nil })
	c.Complete = listing.Complete && len(usable) == len(listing.Items)
	return usable, nil
}

// place chooses the path in the copy for a file that is named by its URL.
func (c *copier) place(target *url.URL, extension string) string {
	folder, name := c.placeFolder(folderOf(target)), fileName(target, extension)
	// Two that differ in their queries alone can be different files.
	if other := c.wants[folder+name]; other != nil && other.target.String() != target.String() {
		name = shortHash(target.String(), 4) + "-" + name
	}
	if !pack.ValidPath(folder + name) {
		name = shortHash(target.String(), 8) + withExtension(path.Ext(name[max(0, len(name)-8):]), extension)
	}
	return folder + name
}

func (c *copier) want(file wanted) {
	if known := c.wants[file.name]; known != nil {
		known.need = max(known.need, file.need)
		return
	}
	if file.need != required {
		if file.target == nil || c.guesses >= maxGuesses {
			return
		}
		c.guesses++
	}
	c.wants[file.name] = &file
	c.queue = append(c.queue, &file)
}

func (c *copier) guess(name, root string) {
	if !c.Certain(name) {
		c.want(wanted{name: name, target: c.locate(name), root: root})
	}
}

// fetchAll fetches what is wanted, and then what that names. Only the downloads run in parallel.
func (c *copier) fetchAll(ctx context.Context) (err error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	arrivals := make(chan arrival)
	for running := 0; ; running-- {
		for ; err == nil && len(c.unread) > 0; c.unread = c.unread[1:] {
			err = c.follow(c.unread[0])
		}
		for ; err == nil && len(c.queue) > 0 && running < perCopy; running++ {
			next := c.queue[0]
			c.queue = c.queue[1:]
			go func() { arrivals <- c.download(ctx, next) }()
		}
		if running == 0 {
			return err
		}
		if err == nil {
			err = c.keep(<-arrivals)
		} else {
			cancel()
			(<-arrivals).body.Discard()
		}
	}
}

// noteFailures lists what the copy does without.
func (c *copier) noteFailures() {
	for _, name := range slices.Sorted(maps.Keys(c.wants)) {
		switch file := c.wants[name]; {
		case file.failure == nil:
		case file.need == loaded && len(c.Lacks) < maxLacks:
			c.Lacks = append(c.Lacks, Lack{URL: file.target.String(), Name: path.Base(name), Reason: file.failure.Error()})
		case file.need == guessed && len(c.Absent) < maxAbsent:
			c.Absent = append(c.Absent, name)
		}
	}
}

// Missing adds one file that a browser asked for and the copy lacks.
func (c *Client) Missing(ctx context.Context, held *Copy, name string, files *pack.Writer, room pack.Limits) error {
	target := held.locate(name)
	reach, _ := held.reachOf(name)
	// Anyone may choose the name. With a pilet above the feed's own path, the credentials would open all of the upstream to them.
	if !held.MayHave(name) || c.source.Authorization != "" && Origin(target) == Origin(c.feed) && c.isAboveFeed(held.locate(reach+"x")) {
		return &Error{message: "the file cannot be asked for", absent: true}
	}
	job := c.newCopier(&Item{}, files, room)
	return job.keep(job.download(ctx, &wanted{name: name, target: target, need: required}))
}

func (c *Client) isAboveFeed(file *url.URL) bool {
	return file == nil || strings.HasPrefix(c.feed.Path+"/", folderOf(file).Path)
}

package upstream

import (
	"cmp"
	"io"
	"net/url"
	"path"
	"slices"
	"strings"

	"webdm/agent/internal/services/feed/pack"
)

// maxRelinked bounds a file whose links are rewritten, which happens in memory.
const maxRelinked = 16 << 20

// link is a URL in a file that would lead away from the device, and the path in the copy that takes its place.
type link struct {
	file, text, name string
	// isFolder is set for a bundler's public path.
	isFolder bool
}

// follow wants the files that a fetched one names.
func (c *copier) follow(from *wanted) error {
	if c.scanners[from.root] == nil {
		c.scanners[from.root] = &scanner{}
	}
	bundle := c.scanners[from.root]
	references, err := bundle.scan(from.name, c.files.Read(from.name))
	for _, reference := range references {
		c.resolve(from, reference)
	}
	for _, chunk := range bundle.chunkFiles() {
		for public, file := range bundle.publicPaths {
			if c.beneathPublicPath(c.wants[file], public, chunk); c.item.isShell {
				chunk.need = guessed // It is there, and need not be beside the page too.
			}
		}
		c.beside(from, from.root, chunk)
	}
	return err
}

func isAbsolute(text string) bool {
	return strings.HasPrefix(text, "//") || strings.HasPrefix(text, "http://") || strings.HasPrefix(text, "https://")
}

func (c *copier) resolve(from *wanted, to reference) {
	kind, atShellsOrigin := pack.MediaType(from.name), c.item.isShell && !strings.HasPrefix(from.name, elsewhere)
	switch rooted := strings.HasPrefix(to.text, "/"); {
	case isAbsolute(to.text), rooted && kind == pack.Stylesheet && !atShellsOrigin:
		c.resolveURL(from, to)
	case rooted && atShellsOrigin:
		c.beside(from, "", to)
	case !rooted:
		c.beside(from, path.Dir(from.name), to)
		if kind != pack.Stylesheet && !strings.HasPrefix(to.text, "../") { // Bundlers put their own root in front at run time.
			if c.beside(from, from.root, reference{text: to.text}); atShellsOrigin && kind == pack.Script {
				c.beside(from, "", reference{text: to.text})
			}
		}
	}
}

// beside wants a file by its path from a folder of the copy.
func (c *copier) beside(from *wanted, folder string, to reference) {
	name := path.Join(".", folder, withoutQuery(to.text))
	target := c.locate(name)
	// A path that climbs out of another origin's folder would come out among the upstream's own files.
	strays := strings.HasPrefix(folder, elsewhere) && c.folder(name) != c.folder(folder+"/")
	if target != nil && !strays && !c.Certain(name) && !c.isFeed(target) {
		c.want(wanted{name: name, target: target, need: to.need, root: from.root, borrowed: from.borrowed})
	}
}

// isFeed keeps a shell's copy from taking in the upstream's feed, which the device has its own of.
func (c *copier) isFeed(target *url.URL) bool {
	return Origin(target) == Origin(c.feed) && target.Path == c.feed.Path
}

// resolveURL wants a file that is named by its URL, which then has to be rewritten.
func (c *copier) resolveURL(from *wanted, to reference) {
	target, err := from.target.Parse(strings.ReplaceAll(to.text, "&amp;", "&"))
	if err != nil || !IsWeb(target) || c.guesses >= maxGuesses {
		return
	}
	target.Fragment = ""
	name, root := c.place(target, to.extension), from.root
	if strings.HasPrefix(name, elsewhere) {
		root, _ = path.Split(name)
	}
	borrowed := c.item.link == nil || Origin(target) != Origin(c.item.link)
	c.want(wanted{name: name, target: target, need: to.need, root: root, borrowed: borrowed})
	c.links = append(c.links, link{file: from.name, text: to.text, name: name})
}

// beneathPublicPath wants a chunk from the folder that webpack was told its files would be in.
func (c *copier) beneathPublicPath(runtime *wanted, public string, chunk reference) {
	folder, err := runtime.target.Parse(public)
	switch {
	case err != nil || !IsWeb(folder):
	case !isAbsolute(public) && !c.item.isShell:
	case !isAbsolute(public) && public[0] == '/':
		c.beside(runtime, "", reference{text: public + chunk.text, need: chunk.need})
	case !isAbsolute(public): // It is relative to the page.
		c.beside(runtime, c.Home, reference{text: public + chunk.text, need: chunk.need})
	case c.item.isShell:
		placed := link{file: runtime.name, text: public, name: c.placeFolder(folder), isFolder: true}
		if !slices.Contains(c.links, placed) {
			c.links = append(c.links, placed)
		}
		if name := placed.name + chunk.text; pack.ValidPath(name) {
			c.want(wanted{name: name, target: c.locate(name), need: chunk.need, root: runtime.root})
		}
	default:
		// A pilet's address on the device is not known until a screen asks, so there is nothing to write in its place.
		lack := Lack{Reason: faultAt(folder, `is built into it as the place of its chunks: build it with the public path "auto"`).Error()}
		if !slices.Contains(c.Lacks, lack) {
			c.Lacks = append(c.Lacks, lack)
		}
	}
}

// relink makes the links to files that were copied lead to the copies.
func (c *copier) relink() error {
	replacements := map[string][]string{}
	for _, l := range c.links {
		if !l.isFolder && !c.holds(l.name) {
			continue
		}
		local := "/" + l.name
		if !c.item.isShell {
			local = c.relative(l.file, l.name)
		}
		// Quotes and brackets would end a url() or an attribute.
		local = strings.NewReplacer("'", "%27", "(", "%28", ")", "%29").Replace((&url.URL{Path: local}).EscapedPath())
		if _, fragment, found := strings.Cut(l.text, "#"); found {
			local += "#" + fragment
		}
		for _, around := range []string{`""`, `''`, "``", "()", "= ", "=>"} {
			replacements[l.file] = append(replacements[l.file], around[:1]+l.text+around[1:], around[:1]+local+around[1:])
		}
	}
	if len(replacements) > 0 && c.item.isShell {
		// The page's checksums would refuse a rewritten file.
		replacements[c.Entry] = append(replacements[c.Entry], " integrity=", " data-integrity=")
	}
	for name, pairs := range replacements {
		before := c.files.Files[name]
		if before.Size > maxRelinked {
			c.Lacks = append(c.Lacks, Lack{Reason: path.Base(name) + " links to other servers, and is over the 16 MiB up to which links are rewritten"})
			continue
		}
		text, err := io.ReadAll(c.files.Read(name))
		if err == nil {
			err = c.files.Add(name, strings.NewReader(strings.NewReplacer(pairs...).Replace(string(text))))
		}
		if err != nil {
			return err
		}
		after := c.files.Files[name]
		after.Source = before.Source
		after.Source.SHA256 = before.SHA256
		c.files.Files[name] = after
	}
	return nil
}

// relative gives the way from one file of a pilet's copy to another, as it will be once the copy is flattened.
func (c *copier) relative(from, to string) string {
	spare := c.spareFolders()
	return cmp.Or(strings.Repeat("../", strings.Count(strings.TrimPrefix(from, spare), "/")), "./") + strings.TrimPrefix(to, spare)
}

package upstream

import (
	"cmp"
	"net/url"
	"path"
	"slices"
	"strings"

	"webdm/agent/internal/services/feed/pack"
)

// A copy keeps its files where they are relative to each other, so that "../x.js" means what it meant at the upstream.
const (
	// elsewhere holds a folder for each other origin, with that origin's paths beneath it.
	elsewhere = "_deps/"
	// inner stands for each folder on the way down to the entry file's, since their real names may hold a key.
	inner    = "_in/"
	maxClimb = 8
)

// Copy is where the files of a mirrored pilet or shell came from.
type Copy struct {
	Fingerprint string `json:"fingerprint"`
	// Complete is set when the upstream listed the pilet's files.
	Complete bool `json:"complete"`
	// Folders gives the upstream's URL for folders of the copy, and Home is the entry file's folder.
	Folders map[string]string `json:"folders"`
	Home    string            `json:"home,omitempty"`
	// Reach is the folders for which a browser's miss is fetched. With none, that is all of them.
	Reach []string `json:"reach,omitempty"`
	Zone  Zone     `json:"zone"`
	// Learned is the files that only browsers' misses have shown, to an earlier copy.
	Learned []string `json:"learned,omitempty"`
	// Absent is some of the guesses that the upstream does not have either.
	Absent []string `json:"absent,omitempty"`
	// Lacks is what the code certainly loads, but could not be copied.
	Lacks []Lack `json:"lacks,omitempty"`
}

// Lack is a file that a copy needs. Its URL is empty if asking again cannot help.
type Lack struct {
	URL    string `json:"url,omitempty"`
	Name   string `json:"name,omitempty"`
	Reason string `json:"reason"`
}

func folderOf(file *url.URL) *url.URL { return file.ResolveReference(&url.URL{Path: "./"}) }

// settleHome lays the copy out around its entry file.
func (c *Copy) settleHome(entry *url.URL) {
	folder := folderOf(entry)
	climb := min(strings.Count(folder.EscapedPath(), "/")-1, maxClimb)
	c.Home = strings.Repeat(inner, climb)
	c.Reach = []string{c.Home}
	for ; climb >= 0; climb-- {
		c.Folders[strings.Repeat(inner, climb)] = folder.String()
		folder = folder.ResolveReference(&url.URL{Path: "../"})
	}
}

// withExtension gives a file the one that its use calls for, since the media type comes from that.
func withExtension(name, extension string) string {
	kind := pack.MediaType(name)
	if extension == "" || kind == pack.Script || kind == pack.Stylesheet || kind == pack.JSON {
		return cmp.Or(name, "index")
	}
	return cmp.Or(name, "index") + extension
}

func fileName(file *url.URL, extension string) string {
	_, name := path.Split(file.Path)
	if !pack.ValidPath(name) {
		name = ""
	}
	return withExtension(name, extension)
}

// placeFolder chooses the copy's folder for one of the upstream.
func (c *Copy) placeFolder(folder *url.URL) string {
	address, nearest, found := folder.String(), "", false
	for prefix, base := range c.Folders {
		if strings.HasPrefix(address, base) && (!found || len(base) > len(c.Folders[nearest])) {
			nearest, found = prefix, true
		}
	}
	if !found {
		root := folder.ResolveReference(&url.URL{Path: "/"}).String()
		nearest = elsewhere + shortHash(root, 6) + "/"
		c.Folders[nearest] = root
	}
	if below, err := url.PathUnescape(address[len(c.Folders[nearest]):]); err == nil && len(below) < pack.MaxPathLength/2 && pack.ValidPath(below+"x") {
		return nearest + below
	}
	own := elsewhere + shortHash(address, 6) + "/"
	c.Folders[own] = address
	return own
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
func (c *Copy) Certain(name string) bool { return c.Complete && c.folder(name) == c.Home }

// reachOf gives the folder of Reach that holds name.
func (c *Copy) reachOf(name string) (longest string, found bool) {
	if c.Reach == nil {
		return c.folder(name), true
	}
	for _, folder := range c.Reach {
		if strings.HasPrefix(name, folder) && len(folder) >= len(c.folder(name)) && len(folder) >= len(longest) {
			longest, found = folder, true
		}
	}
	return longest, found
}

// Outdated reports whether the copy is from the first release, which found fewer files.
func (c *Copy) Outdated() bool { return c.Reach == nil && len(c.Folders) > 0 }

// MayHave reports whether a browser's miss of name is worth a question to the upstream.
func (c *Copy) MayHave(name string) bool {
	_, reached := c.reachOf(name)
	return reached && !c.Certain(name) && c.locate(name) != nil
}

// Portable gives a path in a form that fits the next version too, whose Home may differ.
func (c *Copy) Portable(name string) string { return strings.TrimPrefix(name, c.Home) }

// spareFolders is the outer folders that hold no file, which for most pilets is all of them.
func (c *copier) spareFolders() string {
	spare := c.Home
	for name := range c.files.Files {
		for !strings.HasPrefix(name, spare) && !strings.HasPrefix(name, elsewhere) {
			spare = spare[len(inner):]
		}
	}
	return spare
}

// flatten takes the spare folders away.
func (c *copier) flatten() {
	spare := c.spareFolders()
	lift := func(name string) string { return strings.TrimPrefix(name, spare) }
	outside := func(name string) bool { return !strings.HasPrefix(name, spare) && !strings.HasPrefix(name, elsewhere) }
	files, folders := map[string]pack.File{}, map[string]string{}
	for name, file := range c.files.Files {
		files[lift(name)] = file
	}
	for prefix, base := range c.Folders {
		if !outside(prefix) {
			folders[lift(prefix)] = base
		}
	}
	c.files.Files, c.Folders, c.Home, c.Entry = files, folders, lift(c.Home), lift(c.Entry)
	for name, target := range c.Dependencies {
		c.Dependencies[name] = lift(target)
	}
	c.Absent = slices.DeleteFunc(c.Absent, outside)
	for _, names := range [][]string{c.Reach, c.Absent} {
		for at := range names {
			names[at] = lift(names[at])
		}
	}
}

// Package snapfiles handles the .snap and .assert files that a user names. It may read those files and
// call an agent, and it prints nothing.
package snapfiles

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"webdm/agent/client"
	"webdm/cmd/internal/failure"
	"webdm/internal/usertext"
	"webdm/snapops"
)

// IsFile tells a file's path from a snap's name.
func IsFile(word string) bool {
	extension := strings.ToLower(filepath.Ext(word))
	if extension == ".snap" || extension == ".assert" || extension == ".comp" || strings.ContainsRune(word, '/') {
		return true
	}
	// No snap's name has a dot, and phones and browsers add endings of their own to files.
	_, err := os.Stat(word)
	return extension != "" && err == nil
}

// isAssertions goes by content first, as the catalogue does.
func isAssertions(path string) bool {
	var head []byte
	if file, err := os.Open(path); err == nil {
		defer file.Close()
		head, _ = io.ReadAll(io.LimitReader(usertext.Reader(file), 64))
	}
	return bytes.HasPrefix(bytes.TrimSpace(head), []byte("type: ")) || !bytes.HasPrefix(head, []byte("hsqs")) && strings.EqualFold(filepath.Ext(path), ".assert")
}

// Requests gives the changes that bring each snap among the uploaded files to its file, with the consents of template.
func Requests(ctx context.Context, agent *client.Client, added []snapops.CatalogFile, template snapops.Request) (requests []snapops.Request, err error) {
	if len(added) == 0 {
		return nil, errors.New("the assertions are in the catalogue, but no .snap file was among the files")
	}
	for _, file := range added {
		current, err := agent.Package(ctx, file.Name)
		if err != nil {
			return nil, err
		}
		request := snapops.Request{Action: snapops.Install, Package: file.Name, Version: file.Version, Classic: template.Classic, Devmode: template.Devmode}
		if file.Digest != "" { // An agent of the first release knows a file only by its version.
			request.File = file.File
		}
		if current.Revision != "" {
			request.Action = snapops.Upgrade
		}
		if file.Type == "framework" { // Apps need their base first.
			requests = slices.Insert(requests, 0, request)
		} else {
			requests = append(requests, request)
		}
	}
	return requests, nil
}

// Rollback gives the change that takes a snap back to a version or, for an empty one, to the revision before.
func Rollback(p snapops.Package, version string) (snapops.Request, error) {
	request := snapops.Request{Action: snapops.Upgrade, Package: p.Name, Version: version}
	for _, kept := range p.KeptRevisions {
		if kept.Earlier && (version == "" || kept.Version == version) {
			request.Version, request.Revision = "", kept.Revision
			return request, nil
		}
	}
	if version != "" || p.Revision == "" {
		return request, nil // The agent finds its file, or refuses.
	}
	earlier := p.Versions[slices.Index(p.Versions, p.Version)+1:]
	if len(earlier) == 0 {
		return request, fmt.Errorf(`%s has no earlier version to go back to: install one from its file, with "webdm install FILE"`, p.Name)
	}
	for _, request.Version = range earlier {
		if slices.Contains(p.Kept, request.Version) {
			return request, nil
		}
	}
	return request, fmt.Errorf(`no earlier version of %s is on disk with its data: to give today's data to one from the catalogue, `+
		`run "webdm rollback %[1]s VERSION" with one of %s`, p.Name, strings.Join(earlier, ", "))
}

// PairWithAssertions gives each snap's path and that of its assertions, which may be among the paths too.
func PairWithAssertions(paths []string) (pairs [][2]string, err error) {
	snaps := slices.DeleteFunc(slices.Clone(paths), isAssertions)
	named := slices.DeleteFunc(slices.Clone(paths), func(path string) bool { return !isAssertions(path) })
	if len(snaps) == 1 && len(named) == 1 {
		return [][2]string{{snaps[0], named[0]}}, nil
	}
	for _, snap := range snaps {
		var beside string
		for _, ending := range []string{".assert.txt", ".assert"} {
			path := strings.TrimSuffix(snap, filepath.Ext(snap)) + ending
			if _, err := os.Stat(path); err == nil {
				beside = path
			}
		}
		pairs, named = append(pairs, [2]string{snap, beside}), slices.DeleteFunc(named, func(path string) bool { return path == beside })
	}
	if len(named) > 0 {
		return nil, failure.Usagef("%s is beside no snap of that name: push it together with its snap alone", named[0])
	}
	return pairs, nil
}

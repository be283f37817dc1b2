package usb

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"os"
	"path"
	"slices"
	"strings"
	"syscall"

	"webdm/agent/internal/api"
	"webdm/agent/internal/intake"
	"webdm/agent/internal/platform/route"
	"webdm/snapops"
)

// kindUnreadable is a stick that was pulled out, or is damaged.
const kindUnreadable = "stick-unreadable"

func describe(err error) error {
	if errors.Is(err, fs.ErrPermission) && os.Getenv("SNAP") != "" {
		return route.Unavailable(`webdm may not read the stick: run "sudo snap connect webdm:removable-media"`)
	}
	if inner, ok := errors.AsType[*fs.PathError](err); ok {
		err = inner.Err
	}
	return route.Errorf(http.StatusConflict, kindUnreadable, "the stick cannot be read (%v), and nothing was changed: plug it in again", err)
}

// stickFile words its failures, and remembers the first, since its reader may blame the content instead.
type stickFile struct {
	file   *os.File
	failed error
}

func (f *stickFile) Read(p []byte) (int, error) { return f.note(f.file.Read(p)) }

func (f *stickFile) ReadAt(p []byte, at int64) (int, error) { return f.note(f.file.ReadAt(p, at)) }

func (f *stickFile) Close() error { return f.file.Close() }

func (f *stickFile) note(n int, err error) (int, error) {
	if err != nil && !errors.Is(err, io.EOF) {
		err = describe(err)
		f.failed = err
	}
	return n, err
}

// open cannot be led off the stick by a link, or held up by a pipe.
func (c *contents) open(name string) (*stickFile, int64, error) {
	root, err := os.OpenRoot(c.Folder)
	if err != nil {
		return nil, 0, describe(err)
	}
	defer root.Close()
	file, err := root.OpenFile(name, os.O_RDONLY|syscall.O_NONBLOCK, 0)
	if err != nil {
		return nil, 0, describe(err)
	}
	stat, err := file.Stat()
	if err == nil && !stat.Mode().IsRegular() {
		err = errors.New("that is not a plain file")
	}
	if err != nil {
		_ = file.Close()
		return nil, 0, describe(err)
	}
	return &stickFile{file: file}, stat.Size(), nil
}

func (c *contents) read(name string, use func(*stickFile, int64) error) error {
	file, size, err := c.open(name)
	if err != nil {
		return err
	}
	defer file.Close()
	if err = use(file, size); err != nil && file.failed != nil {
		return file.failed
	}
	return err
}

// chosen is a request with the file that it names.
type chosen struct {
	api.StickRequest
	stick *contents
	file  api.StickFile
}

// take reaches only a file that the search has listed as of that kind.
func (s *Service) take(kind string, use func(http.ResponseWriter, *http.Request, chosen) error) route.Handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		var choice chosen
		if err := route.ReadJSON(r, &choice.StickRequest); err != nil {
			return err
		}
		sticks, err := s.look(r.Context(), true)
		if err != nil {
			return err
		}
		i := slices.IndexFunc(sticks, func(stick *contents) bool { return stick.ID == r.PathValue("stick") })
		if i < 0 {
			return route.NotFound(`no stick %q is plugged in: "webdm usb list" shows those that are`, r.PathValue("stick"))
		}
		choice.stick = sticks[i]
		i = slices.IndexFunc(choice.stick.Files, func(file api.StickFile) bool { return file.Kind == kind && file.Path == path.Clean(choice.Path) })
		if i < 0 {
			return route.NotFound(`the stick has no %s at %.200q: "webdm usb list" shows what it has`, kind, choice.Path)
		}
		if choice.file = choice.stick.Files[i]; choice.file.Problem != "" {
			return route.BadRequest("cannot use %s: %s", choice.file.Path, choice.file.Problem)
		}
		return use(w, r, choice)
	}
}

func (s *Service) publish(w http.ResponseWriter, r *http.Request, choice chosen) error {
	return choice.stick.read(choice.file.Path, func(file *stickFile, size int64) error {
		published, err := s.needs.Publish(r.Context(), choice.Feed, io.NewSectionReader(file, 0, size))
		if err != nil {
			return err
		}
		route.Describe(r, fmt.Sprintf("published %s %s from a stick to the feed %s", published.Name, published.Version, published.Feed))
		return route.JSON(w, http.StatusCreated, published)
	})
}

func (s *Service) restore(w http.ResponseWriter, r *http.Request, choice chosen) error {
	return choice.stick.read(choice.file.Path, func(file *stickFile, _ int64) error { return s.needs.Restore(w, r, file) })
}

// copySnap puts a snap in the catalogue, with those on the stick that it needs and the device lacks. The chosen one comes first in the answer.
func (s *Service) copySnap(w http.ResponseWriter, r *http.Request, choice chosen) error {
	manager, err := s.needs.Snaps(r.Context())
	if err != nil {
		return err
	}
	var snaps []intake.Snap
	for _, snap := range choice.stick.withNeeds(choice.file, manager) {
		snaps = append(snaps, choice.stick.offer(snap))
	}
	copying := intake.Copy{Manager: manager, Reserve: s.env.Reserve, From: "a stick", AllowUnsigned: choice.Unsigned}
	return s.needs.Explain(copying.Serve(r.Context(), w, r, snaps))
}

func (c *contents) withNeeds(first api.StickFile, manager *snapops.Manager) []api.StickFile {
	snaps := []api.StickFile{first}
	for i := 0; i < len(snaps) && slices.Contains(manager.Features(), "interfaces"); i++ {
		for _, name := range c.needs[snaps[i].Path] {
			named := func(file api.StickFile) bool {
				return file.Kind == api.StickSnap && file.Name == name && file.Problem == ""
			}
			if _, has := manager.Local(name); has || slices.ContainsFunc(snaps, named) {
				continue
			}
			// All of its files come, since the catalogue knows best which is the newest.
			for _, file := range c.Files {
				if named(file) {
					snaps = append(snaps, file)
				}
			}
		}
	}
	return snaps
}

func (c *contents) offer(snap api.StickFile) intake.Snap {
	paths := append(c.assertionsOf(snap), snap.Path)
	for _, component := range c.components {
		if path.Dir(component) == path.Dir(snap.Path) && strings.HasPrefix(path.Base(component), snap.Name+"+") {
			paths = append(paths, component)
		}
	}
	return intake.Snap{Label: snap.Path, Signed: snap.Signed, Send: func(add intake.Add) error {
		for _, name := range paths {
			if err := c.read(name, func(file *stickFile, size int64) error { return add(name, size, file) }); err != nil {
				return err
			}
		}
		return nil
	}}
}

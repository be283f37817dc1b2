package feed

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"mime/multipart"
	"net/http"
	"os"
	"strconv"
	"strings"

	"webdm/agent/internal/api"
	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/platform/storage"
	"webdm/agent/internal/services/feed/tarball"
	"webdm/snapops/atomicfile"
)

const (
	maxUploads   = 8
	maxFormParts = 64
)

func (s *Service) packageTooLarge() *route.Error {
	return route.TooLarge("the package is over the limit of %d bytes (%.4g MiB): make it smaller, or raise feed.max_size", s.options.MaxSize, float64(s.options.MaxSize)/(1<<20))
}

// upload is what a publisher's form holds.
type upload struct {
	file *atomicfile.File
	size int64
	audience
}

// audience is the screens that a new version is kept for. Its zero value is all of them.
type audience struct {
	tag  string
	rule *api.PiletRule
}

func (s *Service) postPilet(w http.ResponseWriter, r *http.Request) error {
	target, err := s.feed(r.PathValue("feed"))
	if err != nil {
		return err
	}
	if kind := r.Header.Get("X-Microfrontend-Type"); kind != "" && !strings.EqualFold(kind, "npm") {
		return route.BadRequest(`X-Microfrontend-Type cannot be %.100q: this feed takes only "npm" packages`, kind)
	}
	form, err := r.MultipartReader()
	if err != nil {
		return route.BadRequest(`the body must be multipart/form-data, with the package in the field "file"`)
	}
	release, err := s.uploads.Take(r.Context(), r)
	if err != nil {
		return err
	}
	defer release()
	var sent upload
	err = s.readForm(form, &sent)
	if sent.file != nil {
		defer sent.file.Discard()
	}
	if err != nil {
		return err
	}
	published, err := s.publish(r.Context(), target.name, sent.audience, io.NewSectionReader(sent.file, 0, sent.size), nil)
	if err != nil {
		return err
	}
	route.Describe(r, describePublished(published))
	return route.JSON(w, http.StatusOK, published)
}

func describePublished(published api.Published) string {
	return fmt.Sprintf("published %s %s to the feed %s", published.Name, published.Version, published.Feed)
}

func (s *Service) readForm(form *multipart.Reader, sent *upload) error {
	for range maxFormParts + 1 {
		part, err := form.NextPart()
		switch {
		case errors.Is(err, io.EOF) && sent.file == nil:
			return route.BadRequest(`the form has no field "file": send the package in it`)
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return unreadableForm(err)
		case part.FormName() == "file" && sent.file != nil:
			return route.BadRequest("the form has two files: publish one package at a time")
		case part.FormName() == "file":
			if sent.file, sent.size, err = s.packs.Spool(io.LimitReader(part, s.options.MaxSize+1)); sent.size > s.options.MaxSize {
				return s.packageTooLarge()
			}
		case part.FormName() == "tag":
			var typed []byte
			if typed, err = io.ReadAll(io.LimitReader(part, 4*maxLabelLength)); err == nil {
				sent.tag, err = cleanTag(string(typed))
			}
		case part.FormName() == "screens" || part.FormName() == "share":
			var typed []byte
			if typed, err = io.ReadAll(io.LimitReader(part, 2*maxScreens*maxLabelLength)); err == nil {
				sent.rule, err = withRuleField(sent.rule, part.FormName(), string(typed))
			}
		}
		if err != nil {
			return err
		}
	}
	return route.BadRequest("the form has more than the limit of %d fields", maxFormParts)
}

func unreadableForm(err error) error {
	if _, tooLong := errors.AsType[*http.MaxBytesError](err); tooLong || errors.Is(err, os.ErrDeadlineExceeded) {
		return err
	}
	return route.BadRequest("cannot read the form: %v", err)
}

// errRepeat is a 409 for a version that the feed has with these very files.
var errRepeat = errors.New("the files are the same")

// publish adds a package to a feed. When also is set, it runs in the same transaction.
func (s *Service) publish(ctx context.Context, feed string, to audience, source *io.SectionReader, also func(*shelf) error) (published api.Published, err error) {
	if err := s.unpacking.Take(ctx); err != nil {
		return published, err
	}
	defer s.unpacking.Release()
	files, err := s.packs.Create()
	if err != nil {
		return published, err
	}
	defer files.Discard()
	unpacked, err := tarball.Unpack(source, s.options.Limits, files)
	if err != nil {
		return published, err
	}
	// Only the holder of s.unpacking adds versions, so what is free now stays free.
	digest := files.Digest()
	if err := s.view(feed, func(records *shelf) error { return records.claimVersion(&unpacked, digest) }); err != nil {
		return published, err
	}
	published = api.Published{Feed: feed, Name: unpacked.Name, Version: unpacked.Version, Spec: unpacked.Spec, Tag: to.tag}
	err = s.updateWith(files, feed, func(records *shelf) error {
		if records.bucket(feedsBucket).Get([]byte(feed)) == nil {
			return noSuchFeed(feed)
		}
		p, err := records.pilet(unpacked.Name)
		if err != nil {
			return err
		}
		added, content := version{ID: unpacked.Version, Version: unpacked.Version, Tag: to.tag, Rule: to.rule, Spec: unpacked.Spec, AddedAt: now()}, bundleOf(&unpacked)
		if err := errors.Join(records.addFiles(p.folder(&added), content, files), records.put(digestsBucket, records.key(p.folder(&added)), digest)); err != nil {
			return err
		}
		added.sumUp(content)
		if p.Versions = append(p.Versions, added); s.options.KeepVersions > 0 {
			p.retain(s.options.KeepVersions, false)
		}
		if len(p.Versions) > maxVersions {
			return route.TooLarge("%s has %d versions, which is the limit: delete some, or set feed.keep_versions", p.name, maxVersions)
		}
		published.Current = !p.Disabled && p.current() == p.byID(added.ID)
		if err := errors.Join(records.save(p), records.checkSize(), route.Confirm(ctx)); err != nil || also == nil {
			return err
		}
		return also(records)
	})
	return published, err
}

// claimVersion numbers a preview, and refuses a version that is taken.
func (s *shelf) claimVersion(unpacked *tarball.Pilet, digest string) error {
	if unpacked.Preview {
		number, build, hasBuild := strings.Cut(unpacked.Version, "+")
		last := 0
		for rest := range s.names(digestsBucket, unpacked.Name+"/"+number+"-pre.") {
			counter, _, _ := strings.Cut(rest, "+")
			if taken, err := strconv.ParseInt(counter, 10, 31); err == nil {
				last = max(last, int(taken))
			}
		}
		if unpacked.Version = fmt.Sprintf("%s-pre.%d", number, last+1); hasBuild {
			unpacked.Version += "+" + build
		}
	}
	key := s.key(unpacked.Name + "/" + unpacked.Version)
	before, wasPublished, err := storage.GetJSON[string](s.bucket(digestsBucket), key)
	switch {
	case err != nil:
		return err
	case s.bucket(bundlesBucket).Get([]byte(key)) != nil:
		err = route.Conflict("%s %s is already in the feed, and a version never changes: raise the version in package.json", unpacked.Name, unpacked.Version)
		if before == digest {
			err = fmt.Errorf("%w: %w", errRepeat, err)
		}
	case wasPublished && before != digest:
		err = route.Conflict("%s %s was once published with other files, which browsers may still hold: raise the version in package.json", unpacked.Name, unpacked.Version)
	}
	return err
}

func bundleOf(unpacked *tarball.Pilet) *bundle {
	fields := map[string]json.RawMessage{}
	for name, value := range map[string]string{
		"name": unpacked.Name, "version": unpacked.Version, "spec": unpacked.Spec,
		"requireRef": unpacked.RequireRef, "hash": unpacked.Hash, "integrity": unpacked.Integrity,
	} {
		if value != "" {
			fields[name], _ = json.Marshal(value)
		}
	}
	if unpacked.Custom != nil {
		fields["custom"] = unpacked.Custom
	}
	return &bundle{Fields: fields, Entry: unpacked.Entry, Dependencies: unpacked.Dependencies}
}

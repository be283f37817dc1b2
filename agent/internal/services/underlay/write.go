package underlay

import (
	"cmp"
	"io"
	"net/http"

	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/services/underlay/rdf"
	"webdm/agent/internal/unixfs"
)

// change is a write's target, and what has to hold there.
type change struct {
	at path
	conditions
	// allow refuses a place that does not suit the method. The conditions come after it.
	allow func(place) error
}

func readChange(r *http.Request, allow func(place) error) (c change, err error) {
	c.allow = allow
	if c.at, err = parsePath(r.URL, prefix); err == nil {
		c.conditions, err = readConditions(r)
	}
	return c, err
}

func (c change) locate(t *tree) (place, error) {
	found, err := t.locate(c.at)
	if err == nil {
		err = c.allow(found)
	}
	if err == nil {
		err = c.checkWrite(found.current)
	}
	return found, err
}

// precheck refuses before a body is sent in vain. The check that counts is apply's.
func (s *Service) precheck(r *http.Request, c change) error {
	if err := s.store.view(func(t *tree) error { _, err := c.locate(t); return err }); err != nil {
		return err
	}
	return s.options.Reserve.Check(r.ContentLength)
}

// apply checks and edits in one transaction.
func (s *Service) apply(r *http.Request, c change, arrived *upload, edit func(*tree, place) (*entry, error)) (result *entry, err error) {
	err = s.store.write(arrived, func(t *tree) error {
		found, err := c.locate(t)
		if err == nil {
			result, err = edit(t, found)
		}
		return cmp.Or(err, route.Confirm(r.Context()))
	})
	return result, err
}

// allowNew holds for any place where a named resource could be made.
func allowNew(at place) error {
	if !at.hasParent() {
		return route.Conflict("%q is not a package: make it first, with MKCOL", at.path[:len(at.ancestors)])
	}
	if _, name := at.slot(); unixfs.IsCID(name) {
		return errNamedLikeCID(name)
	}
	return nil
}

func notAllowed(w http.ResponseWriter, at place, reason string) error {
	allowed := "DELETE, GET, HEAD, PUT"
	if at.current.kind == kindPackage {
		allowed = "DELETE, GET, HEAD, POST, PUT"
	}
	w.Header().Set("Allow", allowed)
	return route.Errorf(http.StatusMethodNotAllowed, route.KindMethodNotAllowed, "the %s %q %s", at.current.kind, at.path, reason)
}

func (s *Service) put(w http.ResponseWriter, r *http.Request) error {
	as, err := readRepresentation(r.Header)
	if err != nil {
		return err
	}
	if as.kind == kindPackage && as.self == "" && !as.isLDP {
		return route.BadRequest("a package needs one self link to its subject: %s", typeLink(kindPackage))
	}
	c, err := readChange(r, func(at place) error {
		if len(at.path) == 0 && as.kind != kindPackage {
			return route.Conflict("the root can only be a package: put the %s beneath it", as.kind)
		}
		if at.current != nil && as.kind != kindPackage {
			return nil
		}
		return allowNew(at)
	})
	if err == nil {
		err = s.precheck(r, c)
	}
	if err != nil {
		return err
	}
	var result *entry
	if as.kind == kindPackage {
		route.Describe(r, "replaced the package "+c.at.String())
		result, err = s.putPackage(w, r, c, as)
	} else {
		result, err = s.receive(w, r, c, as, func(t *tree, at place, arrived *upload) (*entry, error) { return t.storeUpload(at, arrived, as) })
	}
	return answerWrite(w, http.StatusNoContent, result, err)
}

func (s *Service) putPackage(w http.ResponseWriter, r *http.Request, c change, as representation) (result *entry, err error) {
	err = s.withDataset(w, r, c.at, as.format, func(dataset rdf.Dataset) error {
		// JSON-LD that lost a member's statements would delete that member.
		if lost := w.Header().Get(droppedHeader); lost != "" {
			return route.BadRequest("cannot use the body as a package, because a part of it would be lost: %s", lost)
		}
		m, err := readManifest(dataset, as.self)
		if err == nil {
			result, err = s.apply(r, c, nil, func(t *tree, at place) (*entry, error) { return t.storeManifest(at, m) })
		}
		return err
	})
	return result, err
}

// receive stages a file or an assertion, and has edit link it into the tree.
func (s *Service) receive(w http.ResponseWriter, r *http.Request, c change, as representation, edit func(*tree, place, *upload) (*entry, error)) (*entry, error) {
	var arrived *upload
	var err error
	if as.kind == kindFile {
		arrived, err = s.store.stage(r.Body)
	} else {
		err = s.withDataset(w, r, c.at, as.format, func(dataset rdf.Dataset) (err error) {
			arrived, err = s.store.stage(dataset.NQuads())
			return err
		})
	}
	if err != nil {
		return nil, err
	}
	defer arrived.Discard()
	result, err := s.apply(r, c, arrived, func(t *tree, at place) (*entry, error) { return edit(t, at, arrived) })
	if err == nil {
		s.auditUpload(r, c.at)
	}
	return result, err
}

func (s *Service) post(w http.ResponseWriter, r *http.Request) error {
	c, err := readChange(r, func(at place) error {
		switch {
		case at.current == nil:
			return notFound(at.path)
		case at.current.kind != kindPackage:
			return notAllowed(w, at, "is not a package, so it takes no members: replace it with PUT")
		}
		return nil
	})
	if err == nil {
		err = s.precheck(r, c)
	}
	if err != nil {
		return err
	}
	as, err := readRepresentation(r.Header)
	switch {
	case as.kind == kindPackage:
		return route.BadRequest("a package needs a name, so it cannot be posted: use PUT or MKCOL")
	case err != nil:
		return err
	case len(c.at) == maxDepth:
		return c.at.child("").check()
	}
	result, err := s.receive(w, r, c, as, func(t *tree, _ place, arrived *upload) (*entry, error) {
		at, err := t.locate(c.at.child(string(arrived.root.CID)))
		if err != nil {
			return nil, err
		}
		return t.storeUpload(at, arrived, as)
	})
	if err == nil {
		w.Header().Set("Location", route.Mount(r)+prefix+c.at.child(result.name).escaped())
	}
	return answerWrite(w, http.StatusCreated, result, err)
}

func (s *Service) makePackage(w http.ResponseWriter, r *http.Request) error {
	if n, _ := io.CopyN(io.Discard, r.Body, 1); n > 0 {
		return route.Errorf(http.StatusUnsupportedMediaType, kindUnsupportedMediaType, "MKCOL takes no body: use PUT to give a package's members")
	}
	c, err := readChange(r, func(at place) error {
		if at.current != nil {
			return notAllowed(w, at, "exists already")
		}
		return allowNew(at)
	})
	if err == nil {
		err = s.precheck(r, c)
	}
	if err != nil {
		return err
	}
	result, err := s.apply(r, c, nil, func(t *tree, at place) (*entry, error) { return t.storeManifest(at, &manifest{}) })
	if err == nil {
		s.auditUpload(r, c.at)
	}
	return answerWrite(w, http.StatusCreated, result, err)
}

func (s *Service) delete(w http.ResponseWriter, r *http.Request) error {
	c, err := readChange(r, func(at place) error {
		if at.current == nil {
			return notFound(at.path)
		}
		return nil
	})
	if err == nil {
		route.Describe(r, "deleted the content "+c.at.String())
		_, err = s.apply(r, c, nil, func(t *tree, at place) (*entry, error) { return nil, t.replace(at, nil) })
	}
	return route.NoContent(w, err)
}

func answerWrite(w http.ResponseWriter, status int, result *entry, err error) error {
	if err == nil {
		setValidators(w.Header(), result)
		w.WriteHeader(status)
	}
	return err
}

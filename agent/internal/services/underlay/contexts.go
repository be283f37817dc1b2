package underlay

import (
	"errors"
	"fmt"
	"io"
	"net/url"
	"os"
	"path/filepath"
	"strings"

	"webdm/agent/internal/services/underlay/jsonld"
	"webdm/internal/usertext"
)

// readContext gives a JSON-LD context from the owner's copies, or else from the packages themselves.
func (s *Service) readContext(address string) ([]byte, error) {
	file, err := s.openContextCopy(address)
	if within, isOurs := strings.CutPrefix(address, s.options.BaseURI+"/"); err != nil && isOurs {
		if stored := s.openStoredFile(within); stored != nil {
			file, err = stored, nil
		} else {
			err = fmt.Errorf("%w, or upload it as the file %.200q", err, "/"+within)
		}
	}
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return io.ReadAll(io.LimitReader(usertext.Reader(file), jsonld.MaxBytes+1))
}

// openContextCopy finds https://example.org/a/b as example.org/a/b.jsonld.
func (s *Service) openContextCopy(address string) (*os.File, error) {
	parsed, err := url.Parse(address)
	if err != nil || parsed.Scheme != "http" && parsed.Scheme != "https" || parsed.Host == "" {
		return nil, fmt.Errorf("%w: %.200q is not an http or https URL: put the context in the document", jsonld.ErrNoContext, address)
	}
	name := strings.TrimSuffix(strings.ToLower(parsed.Host)+strings.TrimRight(parsed.Path, "/"), ".jsonld") + ".jsonld"
	if !filepath.IsLocal(name) {
		return nil, fmt.Errorf("%w: %.200q has no place in the folder of contexts: put the context in the document", jsonld.ErrNoContext, address)
	}
	name = filepath.Join(s.options.ContextsDir, name)
	file, err := os.Open(name)
	if errors.Is(err, os.ErrNotExist) {
		return nil, fmt.Errorf("%w: %.200q is not on this device, which fetches nothing: put it in the document, or save a copy on the device as %s",
			jsonld.ErrNoContext, address, name)
	}
	return file, err
}

// openStoredFile takes an escaped path beneath the root, and gives nil unless a file is there.
func (s *Service) openStoredFile(escaped string) *os.File {
	address, err := url.Parse(prefix + "/" + escaped)
	if err != nil {
		return nil
	}
	at, err := parsePath(address, prefix)
	if err != nil {
		return nil
	}
	found, err := s.store.open(at)
	if err != nil || found.kind != kindFile {
		found.close()
		return nil
	}
	return found.file
}

package feed

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"webdm/agent/internal/api"
)

// maxLacks bounds the sentences in a Readiness.
const maxLacks = 50

// stock gathers what a feed's screens would go without.
type stock struct {
	api.Readiness
	// inUse gives what to call each copy that screens get, by its folder.
	inUse map[string]string
}

func (s *stock) lack(what, why string) {
	if s.Ready = false; len(s.Lacks) < maxLacks {
		s.Lacks = append(s.Lacks, what+": "+why)
	}
}

func (s *stock) addCopy(records *shelf, folder, what string, complete, lacking bool) error {
	if s.inUse[folder] = what; !complete {
		s.Unlisted++
	}
	if !lacking {
		return nil
	}
	content, found, err := records.bundle(folder)
	for at := 0; found && at < len(content.Copy.Lacks); at++ {
		s.lack(what, content.Copy.Lacks[at].Reason)
	}
	return err
}

func (s *stock) addPilets(records *shelf) error {
	record, synced, err := records.mirrorRecord()
	all, failure := records.pilets()
	err = cmp.Or(err, failure)
	for _, p := range all {
		current := p.current()
		if synced = synced || p.Offered != ""; p.Disabled || current != nil {
			delete(record.Uncopied, p.name)
		}
		for at := range p.Versions {
			if v := &p.Versions[at]; !p.Disabled && v.mirrored() && (v == current || v.onTrial()) {
				err = cmp.Or(err, s.addCopy(records, v.ID, strings.TrimSpace(p.name+" "+v.Version), v.Complete, v.Lacking))
			}
		}
	}
	if !synced {
		s.lack("the pilets", "no sync has finished yet")
	}
	for _, name := range slices.Sorted(maps.Keys(record.Uncopied)) {
		s.lack(name, cmp.Or(record.Uncopied[name], "it is being copied"))
	}
	return err
}

func (s *stock) addShell(records *shelf) error {
	record, err := records.shell()
	switch current := record.current(); {
	case err != nil:
		return err
	case current == nil:
		s.lack("the shell", "it has not been copied yet")
	case current.Mirrored:
		return s.addCopy(records, current.folder(), "the shell", false, true)
	}
	return nil
}

func newStock() *stock {
	return &stock{Readiness: api.Readiness{Ready: true, Lacks: []string{}}, inUse: map[string]string{}}
}

func (s *Service) piletsReadiness(feed string) (api.Readiness, error) {
	found := newStock()
	err := s.view(feed, found.addPilets)
	return found.Readiness, err
}

// readiness is about what the device holds, so it does not change when the upstream goes out of reach.
func (s *Service) readiness(f *feed) (api.Readiness, error) {
	found := newStock()
	if f.mirror == nil {
		return found.Readiness, nil
	}
	err := s.view(f.name, func(records *shelf) (err error) {
		if f.Upstream.URL != "" {
			err = found.addPilets(records)
		}
		if f.ShellUpstream != "" && err == nil {
			err = found.addShell(records)
		}
		return err
	})
	for _, path := range f.mirror.owedFiles() {
		if folder, name, _ := strings.Cut(path, "/"); found.inUse[folder] != "" {
			found.lack(found.inUse[folder], "a screen asked for "+name+" while the upstream was out of reach")
		}
	}
	return found.Readiness, err
}

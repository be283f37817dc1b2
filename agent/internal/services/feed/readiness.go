package feed

import (
	"cmp"
	"maps"
	"net/url"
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

func loadsFrom(host string) string {
	return "it loads files from another server, " + oneLine(host, 253)
}

// lacks says what the bundle needs that is not on the device.
func (b *bundle) lacks() (reasons []string) {
	if b.Copy != nil {
		for _, lack := range b.Copy.Lacks {
			reasons = append(reasons, lack.Reason)
		}
		return reasons
	}
	for _, target := range b.Dependencies {
		if address, err := url.Parse(target); err == nil && address.Host != "" {
			reasons = append(reasons, loadsFrom(address.Host))
		}
	}
	slices.Sort(reasons)
	return slices.Compact(reasons)
}

func (s *stock) addBundle(records *shelf, folder, what string, complete, lacking bool) error {
	if s.inUse[folder] = what; !complete {
		s.Unlisted++
	}
	if !lacking {
		return nil
	}
	content, _, err := records.bundle(folder)
	for _, reason := range content.lacks() {
		s.lack(what, reason)
	}
	return err
}

func (s *stock) addPilets(records *shelf, mirrored bool) error {
	record, synced, err := records.mirrorRecord()
	all, failure := records.pilets()
	err = cmp.Or(err, failure)
	for _, p := range all {
		current := p.current()
		if synced = synced || p.Offered != ""; p.Disabled || current != nil {
			delete(record.Uncopied, p.name)
		}
		for at := range p.Versions {
			if v := &p.Versions[at]; !p.Disabled && (v == current || v.onTrial()) {
				err = cmp.Or(err, s.addBundle(records, p.folder(v), strings.TrimSpace(p.name+" "+v.Version), v.Complete, v.Lacking))
			}
		}
	}
	if mirrored && !synced {
		s.lack("the pilets", "no sync has finished yet")
	}
	for _, name := range slices.Sorted(maps.Keys(record.Uncopied)) {
		s.lack(name, cmp.Or(record.Uncopied[name], "it is being copied"))
	}
	return err
}

func (s *stock) addShell(records *shelf, mirrored bool) error {
	record, err := records.shell()
	switch current := record.current(); {
	case err != nil:
		return err
	case current == nil && mirrored:
		s.lack("the shell", "it has not been copied yet")
	case current == nil:
	case current.Mirrored:
		return s.addBundle(records, current.folder(), "the shell", false, true)
	default:
		for _, host := range current.Outside {
			s.lack("the shell", loadsFrom(host))
		}
	}
	return nil
}

func newStock() *stock {
	return &stock{Readiness: api.Readiness{Ready: true, Lacks: []string{}}, inUse: map[string]string{}}
}

func (s *Service) piletsReadiness(feed string) (api.Readiness, error) {
	found := newStock()
	err := s.view(feed, func(records *shelf) error { return found.addPilets(records, true) })
	return found.Readiness, err
}

// readiness is about what the device holds, so it does not change when the upstream goes out of reach.
func (s *Service) readiness(f *feed) (api.Readiness, error) {
	found := newStock()
	err := s.view(f.name, func(records *shelf) error {
		return cmp.Or(found.addPilets(records, f.Upstream.URL != ""), found.addShell(records, f.ShellUpstream != ""))
	})
	if f.mirror == nil {
		return found.Readiness, err
	}
	for _, path := range f.mirror.owedFiles() {
		if folder, name, _ := strings.Cut(path, "/"); found.inUse[folder] != "" {
			found.lack(found.inUse[folder], "a screen asked for "+name+" while the upstream was out of reach")
		}
	}
	return found.Readiness, err
}

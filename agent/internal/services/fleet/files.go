package fleet

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"webdm/agent/internal/services/fleet/link"
	"webdm/snapops"
)

// broughtSuffix marks the files of the catalogue that the fleet may delete again.
const broughtSuffix = ".fleet.snap"

// fetch brings a version's file into the catalogue, unless the device has it. One that was never pushed is left to the store.
func (p *pass) fetch(name, version string) error {
	if snap, _ := p.manager.Local(name); version == "" || snap.Version == version && snap.Revision != "" || p.inCatalog(name, version) {
		return nil
	}
	for _, architecture := range []string{snapops.Architecture(), "all"} {
		if err := p.download(link.ObjectName(name, version, architecture)); !errors.Is(err, link.ErrNotFound) {
			return err
		}
	}
	if snap, _ := p.manager.Local(name); p.manager.Engine() == "builtin" && !slices.Contains(snap.Kept, version) {
		return fmt.Errorf(`version %s has not been pushed for %s: run "webdm fleet push" with its file`, version, snapops.Architecture())
	}
	return nil
}

func (p *pass) inCatalog(name, version string) bool {
	return slices.ContainsFunc(p.manager.Catalog(), func(file snapops.CatalogFile) bool { return file.Name == name && file.Version == version })
}

func (p *pass) download(object string) error {
	snap, err := link.FindObject(p.ctx, p.conn, object+".snap")
	if err != nil {
		return err
	}
	upload := p.manager.BeginUpload()
	defer upload.Discard()
	if name := snap.Metadata[link.AssertionsKey]; name != "" {
		assertions, err := link.FindObject(p.ctx, p.conn, name)
		if errors.Is(err, link.ErrNotFound) {
			return fmt.Errorf("the assertions of %s are gone from NATS: push it again", snap.Name)
		}
		if err == nil {
			err = upload.Add(object+".fleet.assert", link.OpenObject(p.ctx, p.conn, assertions))
		}
		if err != nil {
			return err
		}
	}
	if err := upload.Add(object+broughtSuffix, link.OpenObject(p.ctx, p.conn, snap)); err != nil {
		return err
	}
	// Whoever can push has vouched for the file. snapd still checks one that has assertions.
	_, err = upload.Commit(true)
	return err
}

// pruneFiles deletes what the fleet brought for the snap's other versions. NATS still has them.
func (p *pass) pruneFiles(name string) (err error) {
	snap, _ := p.manager.Local(name)
	for _, file := range p.manager.Catalog() {
		if file.Name == name && strings.HasSuffix(file.File, broughtSuffix) && (snap.Revision == "" || file.Version != snap.Version) {
			err = errors.Join(err, p.manager.DeleteFile(file.File))
		}
	}
	return err
}

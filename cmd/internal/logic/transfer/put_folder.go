package transfer

import (
	"context"
	"fmt"
	"path"
	"path/filepath"

	"webdm/cmd/internal/logic/folders"
	"webdm/internal/usertext"
)

func (u uploader) skip(skipped folders.Skipped) {
	u.Skipped = append(u.Skipped, skipped)
	u.watcher.Skipped(skipped)
}

func (u uploader) putFolder(ctx context.Context, folder, at string) error {
	files, err := folders.Rule{Hidden: u.Hidden, Skip: u.skip}.Read(folder)
	if err == nil {
		err = EnsurePackage(ctx, u.agent, at)
	}
	if err != nil {
		return err
	}
	listing, err := u.agent.ListResource(ctx, at)
	if err != nil {
		return err
	}
	sources := map[string]string{}
	for _, file := range files {
		source := filepath.Join(folder, file.Name())
		name, kind := u.memberFor(file.Name(), listing.Members)
		if file.IsDir() {
			name = file.Name()
		}
		there, key := memberNamed(listing.Members, name), usertext.Composed(name)
		if there != nil {
			key = there.Name
		}
		switch other := sources[key]; {
		case other != "" && usertext.Composed(other) == usertext.Composed(source):
			u.skip(folders.Skipped{Path: source, Reason: "differs from another name there only in how its accents are stored"})
		case other != "":
			err = fmt.Errorf("%s and %s would both be %s: rename one", other, source, path.Join(at, name))
		case file.IsDir():
			err = u.putFolder(ctx, source, path.Join(at, name))
		default:
			err = u.putFile(ctx, source, path.Join(at, name), kind, there)
		}
		if err != nil {
			return err
		}
		sources[key] = source
	}
	return nil
}

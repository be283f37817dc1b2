package transfer

import (
	"context"
	"fmt"
	"path"
	"path/filepath"

	"webdm/cmd/internal/logic/folders"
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
		switch {
		case sources[name] != "":
			err = fmt.Errorf("%s and %s would both be %s: rename one", sources[name], source, path.Join(at, name))
		case file.IsDir():
			err = u.putFolder(ctx, source, path.Join(at, name))
		default:
			err = u.putFile(ctx, source, path.Join(at, name), kind, memberNamed(listing.Members, name))
		}
		if err != nil {
			return err
		}
		sources[name] = source
	}
	return nil
}

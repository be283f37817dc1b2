package snapfiles

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"slices"

	"webdm/agent/client"
	"webdm/snapops"
)

// worthResuming is the size from which files are sent so that they can go on after a break.
const worthResuming = 8 << 20

// Watch wraps a reader of size bytes, to show how far it is.
type Watch func(r io.Reader, size int64, message string) io.Reader

type opened struct {
	*os.File
	info os.FileInfo
}

// Upload adds files to the agent's catalogue, reading each through watch.
func Upload(ctx context.Context, agent *client.Client, paths []string, unsigned bool, watch Watch) ([]snapops.CatalogFile, error) {
	var files []opened
	var total int64
	for _, path := range paths {
		file, err := os.Open(path)
		if err != nil {
			return nil, err
		}
		defer file.Close()
		info, err := file.Stat()
		if err != nil || info.IsDir() {
			return nil, fmt.Errorf("cannot upload %s, which is not a file", path)
		}
		files, total = append(files, opened{file, info}), total+info.Size()
	}
	if total >= worthResuming && !slices.ContainsFunc(files, func(file opened) bool { return !file.info.Mode().IsRegular() }) {
		if added, err := uploadInPieces(ctx, agent, files, unsigned, watch); !errors.Is(err, errNoPieces) {
			return added, err
		}
	}
	var whole []client.File
	for _, file := range files {
		whole = append(whole, client.File{Name: file.info.Name(), Content: watch(file, file.info.Size(), "Uploading "+file.info.Name())})
	}
	return agent.AddToCatalog(ctx, whole, unsigned)
}

// errNoPieces comes from an agent of the first release, and from one that has only its disk reserve left, which
// a snap may use but an unfinished upload may not.
var errNoPieces = errors.New("the agent takes the files only in one go")

func uploadInPieces(ctx context.Context, agent *client.Client, files []opened, unsigned bool, watch Watch) (added []snapops.CatalogFile, err error) {
	var ids []string
	defer func() {
		// The files wait for another try if that can help, as one with --unsigned does.
		if refusal, is := errors.AsType[*client.Error](err); errors.Is(err, errNoPieces) || is && refusal.Status == http.StatusBadRequest && refusal.Kind != string(snapops.KindUnsigned) {
			for _, id := range ids {
				_ = agent.DiscardUpload(ctx, id) // It expires otherwise.
			}
		}
	}()
	for _, file := range files {
		name := file.info.Name()
		id, err := agent.SendUpload(ctx, name, io.NewSectionReader(file, 0, file.info.Size()), func(rest io.Reader, size int64) io.Reader {
			if size < file.info.Size() {
				return watch(rest, size, "Uploading the rest of "+name)
			}
			return watch(rest, size, "Uploading "+name)
		})
		if _, refused := errors.AsType[*client.Error](err); refused && id == "" {
			return nil, errNoPieces
		}
		if err != nil {
			return nil, err
		}
		ids = append(ids, id)
	}
	return agent.AddUploadsToCatalog(ctx, ids, unsigned)
}

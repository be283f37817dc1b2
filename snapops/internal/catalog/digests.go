package catalog

import (
	"context"
	"crypto/sha3"
	"encoding/base64"
	"encoding/json"
	"errors"
	"io"
	"maps"
	"os"
	"path/filepath"

	"webdm/snapops/atomicfile"
)

const (
	digestsFile   = ".digests.json"
	digestsFormat = 1
)

// digestCache spares a start the hashing of files that have not changed. Losing
// it costs only time, and a wrong digest gains nothing: snapd hashes for itself.
type digestCache struct {
	Format int                    `json:"format"`
	Files  map[string]knownDigest `json:"files"`
}

type knownDigest struct {
	Size     int64  `json:"size"`
	Modified int64  `json:"modified"`
	Digest   string `json:"sha3-384"`
}

func loadDigests(dir string) (cache digestCache) {
	text, _ := os.ReadFile(filepath.Join(dir, digestsFile))
	if json.Unmarshal(text, &cache) != nil || cache.Format != digestsFormat {
		cache.Files = nil
	}
	return cache
}

func (f *file) cacheKey() string {
	if f.trusted {
		return f.name
	}
	return signedDir + "/" + f.name
}

func (cache *digestCache) recall(f *file) string {
	if known := cache.Files[f.cacheKey()]; known.Size == f.stamp.size && known.Modified == f.stamp.modified {
		return known.Digest
	}
	return ""
}

// save writes only when something differs, and leaves a newer format alone.
func (cache *digestCache) save(dir string, files []*file) {
	current := map[string]knownDigest{}
	for _, f := range files {
		if f.digest != "" {
			current[f.cacheKey()] = knownDigest{f.stamp.size, f.stamp.modified, f.digest}
		}
	}
	same := maps.Equal(current, cache.Files)
	if cache.Files = current; same || cache.Format > digestsFormat {
		return
	}
	cache.Format = digestsFormat
	if text, err := json.Marshal(cache); err == nil {
		_ = atomicfile.Write(filepath.Join(dir, digestsFile), text, 0o600)
	}
}

// hash sets the file's digest, in the form that assertions use, from the content at path.
func (f *file) hash(ctx context.Context, path string) error {
	if f.digest != "" {
		return nil
	}
	content, err := os.Open(path)
	if err != nil {
		return err
	}
	defer content.Close()
	sum := sha3.New384()
	for ctx.Err() == nil {
		_, err := io.CopyN(sum, content, 4<<20)
		if errors.Is(err, io.EOF) {
			f.digest = base64.RawURLEncoding.EncodeToString(sum.Sum(nil))
			return nil
		}
		if err != nil {
			return err
		}
	}
	return ctx.Err()
}

package catalog

import (
	"cmp"
	"context"
	"encoding/json"
	"maps"
	"os"
	"path/filepath"
	"time"

	"webdm/internal/order"
	"webdm/snapops/atomicfile"
	"webdm/snapops/internal/snapfile"
)

const (
	digestsFile   = ".digests.json"
	digestsFormat = 1
	// arrivingNow marks an upload, which arrives even if its bytes were here before.
	arrivingNow = -1
)

// digestCache spares a start the hashing of files that have not changed, and
// keeps the order in which they came. Without it, that is the order of their
// modification times. A wrong digest gains nothing: snapd hashes for itself.
type digestCache struct {
	Format int                    `json:"format"`
	Files  map[string]knownDigest `json:"files"`
	// Latest is the last arrival, also when that file is gone.
	Latest int64 `json:"latest,omitempty"`
	// watching is set after the first scan: what is new from then on has just come.
	watching bool
}

type knownDigest struct {
	Size     int64 `json:"size"`
	Modified int64 `json:"modified"`
	// Changed gives away a copy that kept the size and the modification time.
	Changed int64  `json:"changed,omitempty"`
	Digest  string `json:"sha3-384"`
	Arrived int64  `json:"arrived,omitempty"`
}

func loadDigests(dir string) (cache digestCache) {
	text, _ := os.ReadFile(filepath.Join(dir, digestsFile))
	if json.Unmarshal(text, &cache) != nil || cache.Format != digestsFormat {
		return digestCache{Format: cache.Format}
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
	known := cache.Files[f.cacheKey()]
	if known.Size == f.stamp.size && known.Modified == f.stamp.modified && (known.Changed == f.stamp.changed || known.Changed == 0 && !cache.watching) {
		return known.Digest
	}
	return ""
}

// date gives each new file its time of arrival.
func (cache *digestCache) date(files []*file) {
	// Bytes that were only renamed or touched are no newer for it.
	before := map[string]int64{}
	for _, known := range cache.Files {
		before[known.Digest] = max(before[known.Digest], known.Arrived)
	}
	var newcomers []*file
	for _, f := range files {
		if f.isAssertions || f.err != nil {
			continue
		}
		if known := cache.Files[f.cacheKey()]; f.arrived == 0 && known.Digest == f.digest {
			f.arrived = known.Arrived
		}
		if f.arrived = cmp.Or(f.arrived, before[f.digest]); f.arrived <= 0 {
			newcomers = append(newcomers, f)
		}
	}
	noRecord := cache.Latest == 0 && !cache.watching
	cache.watching = true
	order.Sort(newcomers, func(a, b *file) int {
		if noRecord {
			return cmp.Compare(a.stamp.modified, b.stamp.modified)
		}
		return cmp.Or(cmp.Compare(a.stamp.changed, b.stamp.changed), cmp.Compare(a.stamp.modified, b.stamp.modified))
	})
	now := time.Now().UnixNano()
	for _, f := range newcomers {
		at := now
		if noRecord {
			at = min(at, f.stamp.modified)
		}
		cache.Latest = max(at, cache.Latest+1)
		f.arrived = cache.Latest
	}
}

// save writes only when something differs, and leaves a newer format alone.
func (cache *digestCache) save(dir string, files []*file) {
	current := map[string]knownDigest{}
	for _, f := range files {
		if f.digest != "" && !f.isAssertions {
			current[f.cacheKey()] = knownDigest{f.stamp.size, f.stamp.modified, f.stamp.changed, f.digest, f.arrived}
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

// hash sets the file's digest, unless it is known.
func (f *file) hash(ctx context.Context) error {
	if f.digest != "" {
		return nil
	}
	content, err := os.Open(f.path)
	if err != nil {
		return err
	}
	defer content.Close()
	f.digest, err = snapfile.Digest(ctx, content)
	return err
}

package fleetadmin

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"webdm/agent/internal/services/fleet/link"
	"webdm/snapops"
)

const (
	maxAssertionBytes = 1 << 20
	longestUpload     = 12 * time.Hour
)

// Pushed is a snap file in NATS.
type Pushed struct {
	Name         string `json:"name"`
	Version      string `json:"version"`
	Architecture string `json:"architecture"`
	Size         int64  `json:"size"`
	// Signed is set when it has assertions, which snapd then checks.
	Signed bool `json:"signed"`
}

// Push stores a snap file, with its assertions unless that path is empty. It vouches for the file to every device.
// The bytes of a version never change, since devices that have it would not fetch it again.
func (a *Admin) Push(ctx context.Context, snapPath, assertionsPath string) (Pushed, error) {
	snap, err := snapops.ReadSnapFile(snapPath)
	if err != nil {
		return Pushed{}, err
	}
	pushed := Pushed{Name: snap.Name, Version: snap.Version, Architecture: "all", Signed: assertionsPath != ""}
	if len(snap.Architectures) == 1 {
		pushed.Architecture = snap.Architectures[0]
	}
	store, err := a.files(ctx)
	if err != nil {
		return pushed, err
	}
	name := link.ObjectName(snap.Name, snap.Version, pushed.Architecture)
	meta := jetstream.ObjectMeta{Name: name + ".snap"}
	digest, size, err := digestOf(snapPath)
	if err != nil {
		return pushed, err
	}
	pushed.Size = size
	var earlier jetstream.ObjectInfo
	err = a.persist(ctx, func(ctx context.Context) (err error) {
		earlier, err = link.FindObject(ctx, a.conn, meta.Name)
		return err
	})
	switch {
	case errors.Is(err, link.ErrNotFound):
	case err != nil:
		return pushed, err
	case earlier.Digest != digest:
		return pushed, fmt.Errorf("%s %s has been pushed with other bytes: give this build a version of its own", snap.Name, snap.Version)
	default:
		meta.Metadata, pushed.Signed = earlier.Metadata, pushed.Signed || earlier.Metadata[link.AssertionsKey] != ""
	}
	if assertionsPath != "" {
		if info, err := os.Stat(assertionsPath); err == nil && info.Size() > maxAssertionBytes {
			return pushed, fmt.Errorf("%s is over the limit of 1 MiB for assertions", assertionsPath)
		}
		meta.Metadata = map[string]string{link.AssertionsKey: name + ".assert"}
		if err := put(ctx, store, jetstream.ObjectMeta{Name: name + ".assert"}, assertionsPath); err != nil {
			return pushed, err
		}
	}
	// The same bytes go up again, which mends a damaged copy.
	if err := put(ctx, store, meta, snapPath); err != nil {
		return pushed, err
	}
	return pushed, errors.Join(a.conn.Publish(link.WakeAll, nil), a.conn.Flush())
}

func digestOf(path string) (digest string, size int64, err error) {
	file, err := os.Open(path)
	if err != nil {
		return "", 0, err
	}
	defer file.Close()
	sum := sha256.New()
	size, err = io.Copy(sum, file)
	return jetstream.GetObjectDigestValue(sum), size, err
}

func put(ctx context.Context, store jetstream.ObjectStore, meta jetstream.ObjectMeta, path string) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	// Without a deadline the library would give the whole upload five seconds.
	ctx, cancel := context.WithTimeout(ctx, longestUpload)
	defer cancel()
	if _, err := store.Put(ctx, meta, file); err != nil {
		return fmt.Errorf("cannot store it in NATS: %w", err)
	}
	return nil
}

// Package target stores small files in a place off the device: a folder, an SFTP server or an S3 bucket. It
// touches only the place that it is given, and no error of its own holds a secret.
package target

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"net/url"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"webdm/agent/internal/api"
	"webdm/agent/internal/platform/outbound"
	"webdm/agent/internal/platform/route"
)

// The kinds of error that a target gives.
const (
	KindFull           = "target-full"
	KindSlow           = "target-slow"
	KindFailed         = "target-failed"
	KindUnknownHostKey = "unknown-host-key"
)

const (
	connectWait = 20 * time.Second
	// maxListed bounds the files of one listing, which is about 1.2 TB of backups.
	maxListed = 2_000_000
	// PartialSuffix marks a file that is still being written.
	PartialSuffix = ".partial"
)

var (
	errFull        = errors.New("it is full")
	errTooManyKept = fmt.Errorf("it holds more than %d files", maxListed)
)

// store is one kind of place. Names are relative to it, with slashes. What is missing gives fs.ErrNotExist.
type store interface {
	// put stores a file whole or not at all, and makes its folders, but never the place itself.
	put(ctx context.Context, name string, content []byte) error
	// get reads at most limit bytes.
	get(ctx context.Context, name string, limit int64) ([]byte, error)
	// list gives the size of each file in a folder and its subfolders, by name. It calls alive while it gets on.
	list(ctx context.Context, folder string, alive func()) (map[string]int64, error)
	remove(ctx context.Context, name string) error
	// flush makes the names of the files that were put survive a power cut.
	flush() error
	close()
}

// Target is an open place. It is safe for concurrent use.
type Target struct {
	store    store
	location string
	patience time.Duration
}

// Tidy checks a target's description, and forgives stray spaces and the letter case of its scheme.
func Tidy(place *api.BackupTarget) error {
	for _, field := range []*string{&place.URL, &place.HostKey, &place.AccessKey, &place.SecretKey, &place.Region} {
		*field = strings.TrimSpace(*field)
	}
	if strings.HasPrefix(place.URL, "/") {
		*place = api.BackupTarget{URL: filepath.Clean(place.URL), SameDisk: place.SameDisk}
		return nil
	}
	address, err := url.Parse(place.URL)
	if err != nil || address.Hostname() == "" || address.RawQuery != "" || address.Fragment != "" {
		return errForm
	}
	if _, has := address.User.Password(); has || address.User != nil && address.Scheme != "sftp" {
		return route.BadRequest("the target's URL may not hold a password or a key, since it is shown to others: give that separately")
	}
	place.URL = strings.TrimRight(address.String(), "/")
	switch address.Scheme {
	case "sftp":
		*place = api.BackupTarget{URL: place.URL, HostKey: place.HostKey, Password: place.Password, SSHKey: place.SSHKey}
		return checkSFTP(address, place)
	case "http", "https":
		*place = api.BackupTarget{URL: place.URL, AccessKey: place.AccessKey, SecretKey: place.SecretKey, Region: place.Region}
		return checkS3(address, place)
	}
	return errForm
}

var errForm = route.BadRequest("a target is a folder such as /media/usb, an SFTP server such as sftp://user@host/folder, or an S3 bucket such as https://host/bucket")

// Open connects to a place that is tidy. Any one step of the work may take as long as patience.
func Open(ctx context.Context, place api.BackupTarget, patience time.Duration, proxy outbound.Proxy) (*Target, error) {
	t := &Target{location: place.URL, patience: patience}
	var err error
	switch {
	case IsFolder(place):
		t.store = &folder{root: place.URL}
	case strings.HasPrefix(place.URL, "sftp:"):
		t.store, err = dialSFTP(ctx, place, min(patience, connectWait), proxy)
	default:
		t.store = newS3(place, proxy)
	}
	if err != nil {
		return nil, t.explain("connect to", err)
	}
	return t, nil
}

// IsFolder reports whether the place is on this device's file system.
func IsFolder(place api.BackupTarget) bool { return strings.HasPrefix(place.URL, "/") }

// String gives the place's URL.
func (t *Target) String() string { return t.location }

// Put stores a file whole or not at all. After an error, content may still be in use.
func (t *Target) Put(ctx context.Context, name string, content []byte) error {
	return t.change(ctx, "write to", func(ctx context.Context) error { return t.store.put(ctx, name, content) })
}

// Get reads up to limit bytes of a file. The error for one that is missing wraps fs.ErrNotExist.
func (t *Target) Get(ctx context.Context, name string, limit int64) ([]byte, error) {
	return within(ctx, t, "read from", func(ctx context.Context, _ func()) ([]byte, error) { return t.store.get(ctx, name, limit) })
}

// List gives the size of each file beneath a folder, by its whole name. A missing folder is empty.
func (t *Target) List(ctx context.Context, folder string) (map[string]int64, error) {
	return within(ctx, t, "list", func(ctx context.Context, alive func()) (map[string]int64, error) {
		return t.store.list(ctx, folder, alive)
	})
}

// Remove deletes a file, if it is there.
func (t *Target) Remove(ctx context.Context, name string) error {
	return t.change(ctx, "delete from", func(ctx context.Context) error {
		if err := t.store.remove(ctx, name); !errors.Is(err, fs.ErrNotExist) {
			return err
		}
		return nil
	})
}

// Flush makes all that was put durable.
func (t *Target) Flush(ctx context.Context) error {
	return t.change(ctx, "write to", func(context.Context) error { return t.store.flush() })
}

// Close hangs up.
func (t *Target) Close() { t.store.close() }

func (t *Target) change(ctx context.Context, verb string, work func(context.Context) error) error {
	_, err := within(ctx, t, verb, func(ctx context.Context, _ func()) (struct{}, error) { return struct{}{}, work(ctx) })
	return err
}

// within gives up on work that stalls. The work has a goroutine of its own, since nothing interrupts a call to a share that hangs.
func within[T any](ctx context.Context, t *Target, verb string, work func(ctx context.Context, alive func()) (T, error)) (none T, _ error) {
	if err := context.Cause(ctx); err != nil {
		return none, err
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	stalled := time.NewTimer(t.patience)
	defer stalled.Stop()
	var result T
	ended := make(chan error, 1)
	go func() {
		var err error
		result, err = work(ctx, func() { stalled.Reset(t.patience) })
		ended <- err
	}()
	select {
	case err := <-ended:
		if err != nil && ctx.Err() != nil {
			return none, context.Cause(ctx)
		}
		return result, t.explain(verb, err)
	case <-stalled.C:
		return none, route.Errorf(http.StatusGatewayTimeout, KindSlow,
			"the target %s is too slow, and got nowhere in %s: check its connection, or raise the backups.timeout setting", t, t.patience)
	case <-ctx.Done():
		return none, context.Cause(ctx)
	}
}

func (t *Target) explain(verb string, err error) error {
	if _, worded := errors.AsType[*route.Error](err); worded || err == nil {
		return err
	}
	if errors.Is(err, errFull) || errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT) {
		return route.Errorf(http.StatusInsufficientStorage, KindFull, "the target %s is full: free some space there, or keep fewer backups", t)
	}
	cause := err
	if onDisk, ok := errors.AsType[*fs.PathError](err); ok {
		cause = onDisk.Err
	}
	failure := route.Errorf(http.StatusBadGateway, KindFailed, "cannot %s the target %s: %v", verb, t, cause)
	switch {
	case errors.Is(err, syscall.EROFS):
		failure.Message += ": check how it is mounted, and that webdm's service may write there"
	case errors.Is(err, fs.ErrNotExist):
		return missing{failure}
	}
	return failure
}

// missing is both an error for the caller and fs.ErrNotExist.
type missing struct{ failure *route.Error }

func (m missing) Error() string   { return m.failure.Message }
func (m missing) Unwrap() []error { return []error{m.failure, fs.ErrNotExist} }

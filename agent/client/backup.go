package client

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"time"

	"webdm/agent/internal/api"
	"webdm/internal/await"
)

// Restore is how far a restore has come. Once it is done, its jobs bring back the snaps.
type Restore = api.Restore

// The states of a Restore.
const (
	RestoreSwapping  = api.RestoreSwapping
	RestoreImporting = api.RestoreImporting
	RestoreDone      = api.RestoreDone
	RestoreFailed    = api.RestoreFailed
)

const restorePath = "/api/v2/restore"

// BackupOptions names what a full backup leaves out.
type BackupOptions struct {
	SkipSnaps, SkipFolders []string
}

// RestoreOptions narrows a restore.
type RestoreOptions struct {
	// KeepIdentity leaves the device's ID, keys, tokens, accounts, name and fleet membership as they are.
	KeepIdentity bool
	// DataOf names the one snap whose data alone is restored.
	DataOf string
}

func (o RestoreOptions) query() string {
	query := url.Values{}
	if o.KeepIdentity {
		query.Set("keep_identity", "true")
	}
	if o.DataOf != "" {
		query.Set("data_of", o.DataOf)
	}
	return "?" + query.Encode()
}

// Backup writes an archive of the agent's own state, which holds secrets. After an error the archive is of no use.
func (c *Client) Backup(ctx context.Context, archive io.Writer) error {
	return c.downloadBackup(ctx, "/api/v2/backup", archive)
}

// FullBackup is Backup with the settings file, and every snap with its data.
func (c *Client) FullBackup(ctx context.Context, archive io.Writer, options BackupOptions) error {
	// An agent that has no plan is too old for a full backup, and would send a plain one in its place.
	if _, err := c.BackupPlan(ctx); err != nil {
		return err
	}
	query := url.Values{"full": {"true"}, "skip_snap": options.SkipSnaps, "skip_folder": options.SkipFolders}
	return c.downloadBackup(ctx, "/api/v2/backup?"+query.Encode(), archive)
}

func (c *Client) downloadBackup(ctx context.Context, path string, archive io.Writer) error {
	request, err := c.newRequest(ctx, http.MethodPost, path, nil)
	if err != nil {
		return err
	}
	response, err := c.send(request)
	if err == nil {
		defer response.Body.Close()
		if _, err = io.Copy(archive, response.Body); err != nil {
			err = fmt.Errorf("the backup was cut short: %w", err)
		}
	}
	if errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, io.EOF) {
		if plan, _ := c.BackupPlan(ctx); plan.DownloadError != "" {
			return errors.New("the backup was cut short: " + plan.DownloadError)
		}
	}
	return err
}

// Restore replaces the agent's state, its tokens too, with a backup. The agent then starts afresh.
func (c *Client) Restore(ctx context.Context, archive io.Reader) error {
	_, err := c.BeginRestore(ctx, archive, RestoreOptions{})
	return err
}

// BeginRestore is Restore with options, and gives what WaitRestore follows.
func (c *Client) BeginRestore(ctx context.Context, archive io.Reader, options RestoreOptions) (begun Restore, err error) {
	// An agent that has no plan is too old to know the options, and would replace everything.
	if options != (RestoreOptions{}) {
		if _, err := c.BackupPlan(ctx); err != nil {
			return begun, err
		}
	}
	request, err := c.newRequest(ctx, http.MethodPost, restorePath+options.query(), io.NopCloser(archive))
	if err == nil {
		_, err = c.exchange(request, &begun)
	}
	if errors.Is(err, io.EOF) && !errors.Is(err, ErrUnreachable) {
		return Restore{State: RestoreDone}, nil // Such an agent answers with no body.
	}
	return begun, err
}

// WaitRestore follows a restore across the agent's fresh start, until it is done or has failed, which is no error.
// It gives the agent's refusal if the restore has replaced this client's token.
func (c *Client) WaitRestore(ctx context.Context, restore Restore) (Restore, error) {
	for heard := time.Now(); restore.State != RestoreDone && restore.State != RestoreFailed; {
		if !await.Sleep(ctx, 100*time.Millisecond) {
			return restore, ctx.Err()
		}
		next, err := fetch[Restore](ctx, c, http.MethodGet, restorePath, nil)
		refusal, _ := errors.AsType[*Error](err)
		switch {
		case err == nil && next.ID != restore.ID:
			return restore, errors.New("another restore has taken the place of this one")
		case err == nil && next.State == RestoreImporting && next.Error != "":
			return next, errors.New("the restore waits, and goes on by itself once this is mended: " + next.Error)
		case err == nil:
			restore, heard = next, time.Now()
		case c.token != "" && errors.Is(err, ErrUnreachable) && !isAbsence(err) || refusal != nil && refusal.Status != http.StatusServiceUnavailable || time.Since(heard) > longestAbsence:
			return restore, err
		}
	}
	return restore, nil
}

// isAbsence tells an agent that is away from one that answers with the certificate of a restored identity.
func isAbsence(err error) bool {
	_, network := errors.AsType[net.Error](err)
	return network || errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF)
}

package client

import (
	"context"
	"net/http"

	"webdm/agent/internal/api"
)

// The types of backups that go to a target.
type (
	// BackupTarget is a place for backups.
	BackupTarget = api.BackupTarget
	// BackupTargetRequest sets the target.
	BackupTargetRequest = api.BackupTargetRequest
	// BackupPlan is what the device backs up by itself, where to, and how that is going.
	BackupPlan = api.BackupPlan
	// BackupProgress counts the bytes of a backup that is under way.
	BackupProgress = api.BackupProgress
	// BackupPlanChange changes the fields that are not nil.
	BackupPlanChange = api.BackupPlanChange
	// BackupSource says where to look for backups. The zero value is the device's own target and key.
	BackupSource = api.BackupSource
	// StoredBackup is one backup on a target.
	StoredBackup = api.StoredBackup
	// BackupCheck describes a backup that was found whole.
	BackupCheck = api.BackupCheck
)

const backupsPath = "/api/v2/backups"

// BackupPlan gives the target and the schedule, and how the backups are going.
func (c *Client) BackupPlan(ctx context.Context) (BackupPlan, error) {
	return fetch[BackupPlan](ctx, c, http.MethodGet, backupsPath+"/plan", nil)
}

// ChangeBackupPlan changes the schedule, how many backups to keep, or what to leave out.
func (c *Client) ChangeBackupPlan(ctx context.Context, change BackupPlanChange) (BackupPlan, error) {
	return fetch[BackupPlan](ctx, c, http.MethodPatch, backupsPath+"/plan", change)
}

// SetBackupTarget tries a target and sets it. If that makes a key, the plan holds the recovery key, this once.
func (c *Client) SetBackupTarget(ctx context.Context, request BackupTargetRequest) (BackupPlan, error) {
	return fetch[BackupPlan](ctx, c, http.MethodPut, backupsPath+"/target", request)
}

// RemoveBackupTarget has the device forget its target and key. The backups stay on the target.
func (c *Client) RemoveBackupTarget(ctx context.Context) error {
	return c.do(ctx, http.MethodDelete, backupsPath+"/target", nil, nil)
}

// RunBackup begins a backup to the target. BackupPlan shows its progress and its outcome.
func (c *Client) RunBackup(ctx context.Context) (BackupPlan, error) {
	return fetch[BackupPlan](ctx, c, http.MethodPost, backupsPath+"/run", nil)
}

// CancelBackup ends the backup that is under way.
func (c *Client) CancelBackup(ctx context.Context) error {
	return c.do(ctx, http.MethodDelete, backupsPath+"/run", nil, nil)
}

// Backups lists the backups on a target, newest first.
func (c *Client) Backups(ctx context.Context, source BackupSource) ([]StoredBackup, error) {
	return fetch[[]StoredBackup](ctx, c, http.MethodPost, backupsPath+"/search", source)
}

// VerifyBackup reads back the backup with that ID, or "latest". With a recovery key it decrypts it too.
func (c *Client) VerifyBackup(ctx context.Context, id string, source BackupSource) (BackupCheck, error) {
	return fetch[BackupCheck](ctx, c, http.MethodPost, path(backupsPath, id, "verify"), source)
}

// RestoreBackup is BeginRestore for a backup on a target. The source has to hold the recovery key.
func (c *Client) RestoreBackup(ctx context.Context, id string, source BackupSource, options RestoreOptions) (Restore, error) {
	return fetch[Restore](ctx, c, http.MethodPost, path(backupsPath, id, "restore")+options.query(), source)
}

package api

import "time"

// BackupTarget is a place for backups. Its secrets travel only towards the agent.
type BackupTarget struct {
	// URL is a folder's full path, sftp://USER@HOST/FOLDER, or an S3 bucket as https://HOST/BUCKET/FOLDER.
	URL string `json:"url"`
	// SameDisk allows a folder that is on no disk of its own.
	SameDisk bool `json:"same_disk,omitempty"`

	// HostKey is the SFTP server's fingerprint. The login is a Password, or the text of a private SSHKey.
	HostKey  string `json:"host_key,omitempty"`
	Password string `json:"password,omitempty"`
	SSHKey   string `json:"ssh_key,omitempty"`

	Region    string `json:"region,omitempty"`
	AccessKey string `json:"access_key,omitempty"`
	SecretKey string `json:"secret_key,omitempty"`
}

// BackupTargetRequest sets the target. The device keeps the key that it has, and makes one if it has none.
type BackupTargetRequest struct {
	Target BackupTarget `json:"target"`
	// RecoveryKey takes up an existing key, and NewKey makes another.
	RecoveryKey string `json:"recovery_key,omitempty"`
	NewKey      bool   `json:"new_key,omitempty"`
}

// BackupPlan is what the device backs up by itself, where to, and how that is going.
type BackupPlan struct {
	// Target is the target's URL, and Folder is this device's folder on it.
	Target  string `json:"target,omitempty"`
	Folder  string `json:"folder,omitempty"`
	HostKey string `json:"host_key,omitempty"`
	// RecoveryKey is set once, in the answer to the request that made it.
	RecoveryKey string `json:"recovery_key,omitempty"`
	// Every is zero for backups on request alone.
	Every       Seconds  `json:"every"`
	Keep        int      `json:"keep"`
	SkipSnaps   []string `json:"skip_snaps,omitempty"`
	SkipFolders []string `json:"skip_folders,omitempty"`

	// LastGood is the last backup that succeeded, and Age how long ago that was.
	LastGood *StoredBackup `json:"last_good,omitempty"`
	Age      Seconds       `json:"age,omitempty"`
	Overdue  bool          `json:"overdue,omitempty"`
	// NextIn is the time until the next backup, if one is planned.
	NextIn *Seconds `json:"next_in,omitempty"`
	// Error is why the last attempt failed, and Warning what went wrong beside a backup that succeeded.
	Error   string `json:"error,omitempty"`
	Warning string `json:"warning,omitempty"`
	// DownloadError is why the last download of a backup was cut short.
	DownloadError string `json:"download_error,omitempty"`
	// Running is set while a backup goes to the target.
	Running *BackupProgress `json:"running,omitempty"`
}

// BackupProgress counts the bytes that a backup has read and sent so far.
type BackupProgress struct {
	Read int64 `json:"read"`
	Sent int64 `json:"sent"`
}

// BackupPlanChange changes the fields that are not nil.
type BackupPlanChange struct {
	Every       *Seconds  `json:"every,omitempty"`
	Keep        *int      `json:"keep,omitempty"`
	SkipSnaps   *[]string `json:"skip_snaps,omitempty"`
	SkipFolders *[]string `json:"skip_folders,omitempty"`
}

// StoredBackup is one backup on a target.
type StoredBackup struct {
	ID        string    `json:"id"`
	CreatedAt time.Time `json:"created_at,omitzero"`
	Version   string    `json:"version,omitempty"`
	// Size is the bytes of all that it holds, and Sent those that were new to the target.
	Size int64 `json:"size"`
	Sent int64 `json:"sent"`
	// Damaged is set when nothing but its ID can be trusted.
	Damaged bool `json:"damaged,omitempty"`
}

// BackupSource says where to look for backups. The zero value is the device's own target and key.
type BackupSource struct {
	Target      *BackupTarget `json:"target,omitempty"`
	RecoveryKey string        `json:"recovery_key,omitempty"`
}

// BackupCheck describes a backup that was found whole.
type BackupCheck struct {
	ID     string `json:"id"`
	Pieces int    `json:"pieces"`
	Bytes  int64  `json:"bytes"`
	// Decrypted is set when the recovery key opened every piece.
	Decrypted bool `json:"decrypted"`
}

// The states of a Restore.
const (
	RestoreSwapping  = "swapping"
	RestoreImporting = "importing"
	RestoreDone      = "done"
	RestoreFailed    = "failed"
)

// Restore is how far a restore has come. Once it is done, its jobs bring back the snaps.
type Restore struct {
	ID    string `json:"id"`
	State string `json:"state"`
	By    string `json:"by"`
	// Notes say what was not restored as it is in the backup.
	Notes []string `json:"notes,omitempty"`
	Jobs  []string `json:"jobs,omitempty"`
	Error string   `json:"error,omitempty"`
	// Ticket is set once, for a caller who asked to rejoin.
	Ticket string `json:"ticket,omitempty"`
}

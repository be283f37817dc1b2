package api

// Stick is a disk that is plugged in, with what webdm can use on it. All of it is the stick's own word.
type Stick struct {
	// ID is the name of its block device, such as sda1.
	ID    string `json:"id"`
	Label string `json:"label"`
	// Folder is where it is mounted, and Problem why it cannot be read.
	Folder  string      `json:"folder,omitempty"`
	Problem string      `json:"problem,omitempty"`
	Files   []StickFile `json:"files"`
	// Partial is set when a limit ended the search.
	Partial bool `json:"partial,omitempty"`
}

// The kinds of StickFile. StickBackups is a folder that scheduled backups were sent to.
const (
	StickSnap    = "snap"
	StickPilet   = "pilet"
	StickBackup  = "backup"
	StickBackups = "backups"
)

// StickFile is one thing on a stick.
type StickFile struct {
	// Path starts at the stick's top.
	Path    string `json:"path"`
	Kind    string `json:"kind"`
	Size    int64  `json:"size"`
	Name    string `json:"name,omitempty"`
	Version string `json:"version,omitempty"`
	// Signed is set for a snap whose assertions are on the stick too. snapd checks them when it installs.
	Signed  bool   `json:"signed,omitempty"`
	Problem string `json:"problem,omitempty"`
}

// StickRequest names a file on a stick. Unsigned is for a snap, and Feed for a pilet.
type StickRequest struct {
	Path     string `json:"path"`
	Unsigned bool   `json:"unsigned,omitempty"`
	Feed     string `json:"feed,omitempty"`
}

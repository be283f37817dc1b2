package engine

import (
	"archive/tar"
	"context"
	"encoding/json"
	"io"
	"os"
	"time"
)

// Store is an Engine that reaches the Snap Store. Any call may hang for a long time.
type Store interface {
	Search(ctx context.Context, words string) ([]Listing, error)
	Featured(ctx context.Context) ([]Listing, error)
	// Lookup gives no listing, and no error, for a name that the store does not know.
	Lookup(ctx context.Context, name string) ([]Listing, error)
	// Updates lists what the installed snaps can be upgraded to.
	Updates(ctx context.Context) ([]Listing, error)
}

// Listing is a snap that the store offers.
type Listing struct {
	Name, Title, Summary, Description string
	Version, Type, Confinement        string
	Publisher, Vendor                 string
	IconURL                           string
	Size                              int64
	// Price is in US dollars, and nil where the store states none.
	Price    *float64
	Revision string
	// Channels and DefaultTrack are set by Lookup alone.
	Channels     []Channel
	DefaultTrack string
}

// Channel is a line of releases in the store.
type Channel struct {
	Name        string
	Version     string
	Confinement string
	Revision    string
}

// Inspector is an Engine with settings, interfaces and health reports.
type Inspector interface {
	Settings(ctx context.Context, snap string, keys ...string) (map[string]json.RawMessage, error)
	Plugs(ctx context.Context, snap string) ([]Plug, error)
	// Wiring gives the connections between snaps, without those to the system.
	Wiring(ctx context.Context) (Wiring, error)
	Report(ctx context.Context, snap string) (Report, error)
}

// Wiring is how the installed snaps can use each other, and do.
type Wiring struct {
	Connections []Connection
	// Content lists the content slots.
	Content []ContentSlot
}

// Connection joins a plug of one snap to a slot of another.
type Connection struct{ Snap, Plug, Provider, Interface string }

// ContentSlot is one through which a snap shares files. Content is the tag that a plug has to match.
type ContentSlot struct{ Snap, Name, Content string }

// Sandboxer is an Engine that builds a sandbox for each snap, and does so afresh on Enable.
type Sandboxer interface {
	// HalfBuilt reports whether that work was cut short, so that an app cannot start.
	HalfBuilt(ctx context.Context, snap Snap) bool
}

// Digester is an Engine that keeps the files that it installed.
type Digester interface {
	// Digest is in the form of snapfile.Digest.
	Digest(ctx context.Context, snap Snap, revision string) (string, error)
}

// Snapshotter is an Engine that does Save, Restore and Forget.
type Snapshotter interface {
	// Snapshots lists those of one snap, or of all for an empty name, newest first. They outlast a removal.
	Snapshots(ctx context.Context, snap string) ([]Snapshot, error)
	// SavesOnRemove reports whether a Remove without Purge keeps the data by itself.
	SavesOnRemove(ctx context.Context) (bool, error)
}

// Plug is a permission that a snap asks for. Slots are written "snap:slot".
type Plug struct {
	Name      string
	Interface string
	// Connected lists the slots that it is connected to, and Slots all that would fit.
	Connected []string
	Slots     []string
}

// Snapshot is a saved copy of a snap's data and settings.
type Snapshot struct {
	// ID rises with each snapshot, and is never used again.
	ID                      uint64
	Time                    time.Time
	Snap, Version, Revision string
	Size                    int64
	// InPlace marks the data that a removal left where it was. Its ID is 0, the next
	// Install takes it up, and Remove with Purge deletes it.
	InPlace bool
	// Automatic is set on one made by a removal, which expires.
	Automatic bool
}

// Emit takes one entry of a tar stream. It need not read the content.
type Emit func(header *tar.Header, content io.Reader) error

// Porter is a Snapshotter whose snapshots can leave the device and come back, to either engine.
// Their entries are under "current" and "common", and a user's under "users/NAME/" and the same.
type Porter interface {
	Snapshotter
	ExportSnapshot(ctx context.Context, snapshot Snapshot, emit Emit) error
	// ImportSnapshot makes the snap's newest snapshot. The snap need not be installed.
	ImportSnapshot(ctx context.Context, foreign Foreign) error
}

// Foreign is data from elsewhere. The names in Data have been checked.
type Foreign struct {
	Snap, Version string
	// EpochReads and EpochWrites are those of the revision that wrote it.
	EpochReads, EpochWrites []uint32
	Settings                map[string]json.RawMessage
	Data                    *tar.Reader
	// Scratch is a folder for temporary files.
	Scratch string
}

// Archiver is an Engine that can give back what a snap was installed from.
type Archiver interface {
	// Files gives the snap's own file, its components and, if it is signed, its assertions.
	Files(ctx context.Context, snap Snap) ([]File, error)
}

// File is one that a snap can be installed from. Its Name ends in .snap, .comp or .assert.
type File struct {
	Name string
	Size int64
	Open func() (io.ReadCloser, error)
}

// FileAt describes a file on disk.
func FileAt(name, path string) (File, error) {
	stat, err := os.Stat(path)
	if err != nil {
		return File{}, err
	}
	return File{Name: name, Size: stat.Size(), Open: func() (io.ReadCloser, error) { return os.Open(path) }}, nil
}

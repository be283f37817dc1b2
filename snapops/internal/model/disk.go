package model

// DiskUse is what one snap takes on disk, in bytes.
type DiskUse struct {
	Package string `json:"package"`
	// Code and Data are the current revision's. OldRevisions has the code and the data of the others.
	Code         int64 `json:"code"`
	Data         int64 `json:"data"`
	OldRevisions int64 `json:"old_revisions"`
	Snapshots    int64 `json:"snapshots"`
	// Partial is set when its data cannot be read, as under confinement.
	Partial bool `json:"partial,omitempty"`
}

// The kinds of Leftover.
const (
	LeftRevision = "revision"
	LeftFile     = "file"
	LeftSnapshot = "snapshot"
)

// Leftover is something that can be deleted without loss.
type Leftover struct {
	Kind    string `json:"kind"`
	Package string `json:"package"`
	// Name is the revision, the file's name or the snapshot's ID.
	Name    string `json:"name"`
	Version string `json:"version"`
	Size    int64  `json:"size"`
}

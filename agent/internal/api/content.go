package api

import "time"

// ResourceKind is what a path of the Underlay package server holds.
type ResourceKind string

// The kinds of resource.
const (
	ResourceFile      ResourceKind = "file"
	ResourceAssertion ResourceKind = "assertion"
	ResourcePackage   ResourceKind = "package"
)

// The media types of assertions and packages.
const (
	NQuads = "application/n-quads"
	JSONLD = "application/ld+json"
)

// Resource is a file, an assertion or a package.
type Resource struct {
	// Name is empty for the root, and equals CID for a member that has no name.
	Name string       `json:"name"`
	Kind ResourceKind `json:"kind"`
	CID  string       `json:"cid"`
	// Size is the bytes of a file, or of the others' canonical N-Quads.
	Size int64 `json:"size"`
	// ContentType is set for a file.
	ContentType string    `json:"content_type,omitempty"`
	Created     time.Time `json:"created"`
	Modified    time.Time `json:"modified"`
}

// ResourceListing is a resource and, for a package, its members in order of name.
type ResourceListing struct {
	Resource
	Members []Resource `json:"members"`
	// Next is the "after" of the following page, if there is one.
	Next string `json:"next,omitempty"`
	// Public is set when reading needs no token.
	Public bool `json:"public"`
}

package client

import (
	"context"
	"io"
	"iter"
	"net/http"

	"webdm/agent/internal/api"
	"webdm/snapops"
)

// Shell is the web app of a feed, which the device serves on a port of its own.
type Shell = api.Shell

// ShellVersion is one set of a shell's files.
type ShellVersion = api.ShellVersion

// ShellChange leaves alone what is nil.
type ShellChange = api.ShellChange

// Screen is the device's own display, as far as snaps drive it.
type Screen = api.Screen

// ScreenBrowser is a snap that shows a web page.
type ScreenBrowser = api.ScreenBrowser

// ScreenChange points a browser at a feed's shell.
type ScreenChange = api.ScreenChange

// Shells lists the feeds that have a shell, or are to mirror one.
func (c *Client) Shells(ctx context.Context) ([]Shell, error) {
	return fetch[[]Shell](ctx, c, http.MethodGet, "/api/v2/shells", nil)
}

// Shell describes a feed's shell.
func (c *Client) Shell(ctx context.Context, feed string) (Shell, error) {
	return fetch[Shell](ctx, c, http.MethodGet, path(feedsPath, feed, "shell"), nil)
}

// PublishShell makes files the feed's current shell. Each Name is a path with slashes, and each is published, even
// a hidden one. A file is read to its end before the next is asked for. The version may be empty.
func (c *Client) PublishShell(ctx context.Context, feed, version string, files iter.Seq2[File, error]) (Shell, error) {
	var published Shell
	err := c.uploadEach(ctx, shellPage(feed), map[string]string{"version": version, "hidden": "true"}, "file", files, &published)
	return published, err
}

// PublishShellArchive is PublishShell for a zip file, whose hidden files are skipped unless hidden is set.
func (c *Client) PublishShellArchive(ctx context.Context, feed, version string, hidden bool, zip io.Reader) (Shell, error) {
	fields := map[string]string{"version": version}
	if hidden {
		fields["hidden"] = "true"
	}
	var published Shell
	err := c.uploadEach(ctx, shellPage(feed), fields, "archive", allOf([]File{{Name: "shell.zip", Content: zip}}), &published)
	return published, err
}

func shellPage(feed string) string { return path("/api/v1/feed", feed, "page") }

// ChangeShell pins a version of a shell, or moves it to another port.
func (c *Client) ChangeShell(ctx context.Context, feed string, change ShellChange) (Shell, error) {
	return fetch[Shell](ctx, c, http.MethodPatch, path(feedsPath, feed, "shell"), change)
}

// RollBackShell pins the version before the current one.
func (c *Client) RollBackShell(ctx context.Context, feed string) (Shell, error) {
	return fetch[Shell](ctx, c, http.MethodPost, path(feedsPath, feed, "shell", "rollback"), nil)
}

// RemoveShell deletes all of a shell's versions, and ends its mirroring.
func (c *Client) RemoveShell(ctx context.Context, feed string) error {
	return c.do(ctx, http.MethodDelete, path(feedsPath, feed, "shell"), nil, nil)
}

// RemoveShellVersion deletes one version.
func (c *Client) RemoveShellVersion(ctx context.Context, feed, version string) error {
	return c.do(ctx, http.MethodDelete, path(feedsPath, feed, "shell", "versions", version), nil, nil)
}

// Screen describes the snaps that drive the device's display.
func (c *Client) Screen(ctx context.Context) (Screen, error) {
	return fetch[Screen](ctx, c, http.MethodGet, "/api/v2/screen", nil)
}

// SetScreen begins the job that points the display at a shell.
func (c *Client) SetScreen(ctx context.Context, change ScreenChange) (snapops.Job, error) {
	return fetch[snapops.Job](ctx, c, http.MethodPut, "/api/v2/screen", change)
}

package client

import (
	"context"
	"io"
	"net/http"
	"strconv"
	"strings"

	"webdm/agent/internal/api"
)

// DefaultFeed names the feed at /api/v1/pilet, which always exists.
const DefaultFeed = api.DefaultFeed

// The states of a FeedSync.
const (
	FeedSyncing = api.FeedSyncing
	FeedSynced  = api.FeedSynced
	// FeedFailing: the last attempt failed, wholly or in part. What it could not copy is served as it was before.
	FeedFailing = api.FeedFailing
)

// Feed is a list of pilets that a Piral shell loads.
type Feed = api.Feed

// RejectedFile is a file of the watched folder that could not be published.
type RejectedFile = api.RejectedFile

// Readiness is whether a feed and its shell work without the internet.
type Readiness = api.Readiness

// PiletRule gives a version to some screens, and keeps it from the others.
type PiletRule = api.PiletRule

// FeedSync is how a mirror has fared since the agent started.
type FeedSync = api.FeedSync

// FeedChange leaves alone what is nil, and removes what is empty.
type FeedChange = api.FeedChange

// Seconds is a length of time. In JSON it is a number, and is also read from text such as "5m".
type Seconds = api.Seconds

// Pilet is all the versions of one name in a feed.
type Pilet = api.Pilet

// PiletVersion is a published version, or a copy of the upstream's.
type PiletVersion = api.PiletVersion

// PiletChange leaves alone what is nil.
type PiletChange = api.PiletChange

// Published is a version that a feed has accepted.
type Published = api.Published

// FeedLogin is a request of "pilet publish --interactive" that waits for an admin.
// Only From is the agent's own knowledge; the client chose the other words.
type FeedLogin = api.FeedLogin

const feedsPath, feedLoginsPath = "/api/v2/feeds", "/api/v2/feed-logins"

// Feeds lists the feeds, the default one first.
func (c *Client) Feeds(ctx context.Context) ([]Feed, error) {
	return fetch[[]Feed](ctx, c, http.MethodGet, feedsPath, nil)
}

// Feed describes one feed.
func (c *Client) Feed(ctx context.Context, name string) (Feed, error) {
	return fetch[Feed](ctx, c, http.MethodGet, path(feedsPath, name), nil)
}

// SetFeed creates a feed or changes it.
func (c *Client) SetFeed(ctx context.Context, name string, change FeedChange) (Feed, error) {
	return fetch[Feed](ctx, c, http.MethodPut, path(feedsPath, name), change)
}

// RemoveFeed deletes a feed with all its pilets.
func (c *Client) RemoveFeed(ctx context.Context, name string) error {
	return c.do(ctx, http.MethodDelete, path(feedsPath, name), nil, nil)
}

// SyncFeed returns once a mirror serves what its upstream lists now.
func (c *Client) SyncFeed(ctx context.Context, name string) (Feed, error) {
	return fetch[Feed](ctx, c, http.MethodPost, path(feedsPath, name, "sync"), nil)
}

// PublishPilet sends the tarball that "pilet pack" makes. The tag may be empty.
func (c *Client) PublishPilet(ctx context.Context, feed, tag string, tarball io.Reader) (Published, error) {
	return c.PublishPiletTo(ctx, feed, tag, nil, tarball)
}

// PublishPiletTo is PublishPilet for a version that only the screens of rule get, unless that is nil.
func (c *Client) PublishPiletTo(ctx context.Context, feed, tag string, rule *PiletRule, tarball io.Reader) (Published, error) {
	fields := map[string]string{"tag": tag}
	if rule != nil {
		fields["share"], fields["screens"] = strconv.Itoa(rule.Share), strings.Join(rule.Screens, ",")
	}
	var published Published
	err := c.upload(ctx, path("/api/v1/pilet", feed), fields, []File{{Name: "pilet.tgz", Content: tarball}}, &published)
	return published, err
}

// Pilets lists a feed's pilets, in the order in which it serves them.
func (c *Client) Pilets(ctx context.Context, feed string) ([]Pilet, error) {
	return fetch[[]Pilet](ctx, c, http.MethodGet, path(feedsPath, feed, "pilets"), nil)
}

// Pilet describes one pilet, with its versions.
func (c *Client) Pilet(ctx context.Context, feed, name string) (Pilet, error) {
	return fetch[Pilet](ctx, c, http.MethodGet, path(feedsPath, feed, "pilets", name), nil)
}

// ChangePilet switches a pilet on or off, pins it, or sets its config.
func (c *Client) ChangePilet(ctx context.Context, feed, name string, change PiletChange) (Pilet, error) {
	return fetch[Pilet](ctx, c, http.MethodPatch, path(feedsPath, feed, "pilets", name), change)
}

// RollBackPilet pins the version before the current one.
func (c *Client) RollBackPilet(ctx context.Context, feed, name string) (Pilet, error) {
	return fetch[Pilet](ctx, c, http.MethodPost, path(feedsPath, feed, "pilets", name, "rollback"), nil)
}

// RemovePilet deletes all of a pilet but the copy that an upstream lists.
func (c *Client) RemovePilet(ctx context.Context, feed, name string) error {
	return c.do(ctx, http.MethodDelete, path(feedsPath, feed, "pilets", name), nil, nil)
}

// TagPiletVersion moves a version under a tag, or with "" releases it to all.
func (c *Client) TagPiletVersion(ctx context.Context, feed, name, version, tag string) (Pilet, error) {
	return fetch[Pilet](ctx, c, http.MethodPatch, path(feedsPath, feed, "pilets", name, "versions", version), map[string]string{"tag": tag})
}

// SetPiletRule gives a version to some screens. With nil it gives it to all, and takes its tag away too.
func (c *Client) SetPiletRule(ctx context.Context, feed, name, version string, rule *PiletRule) (Pilet, error) {
	change := map[string]any{"rule": rule}
	if rule == nil {
		change["tag"] = ""
	}
	return fetch[Pilet](ctx, c, http.MethodPatch, path(feedsPath, feed, "pilets", name, "versions", version), change)
}

// RemovePiletVersion deletes one version.
func (c *Client) RemovePiletVersion(ctx context.Context, feed, name, version string) error {
	return c.do(ctx, http.MethodDelete, path(feedsPath, feed, "pilets", name, "versions", version), nil, nil)
}

// FeedLogins lists the requests to publish that wait for an answer.
func (c *Client) FeedLogins(ctx context.Context) ([]FeedLogin, error) {
	return fetch[[]FeedLogin](ctx, c, http.MethodGet, feedLoginsPath, nil)
}

// ApproveFeedLogin gives the waiting client a token that can only publish.
func (c *Client) ApproveFeedLogin(ctx context.Context, id string) error {
	return c.do(ctx, http.MethodPost, path(feedLoginsPath, id, "approve"), nil, nil)
}

// DenyFeedLogin ends a request without a token.
func (c *Client) DenyFeedLogin(ctx context.Context, id string) error {
	return c.do(ctx, http.MethodDelete, path(feedLoginsPath, id), nil, nil)
}

package client

import (
	"context"
	"net/http"

	"webdm/agent/internal/api"
)

// Notifications is where messages to the owner go, and the last of them.
type Notifications = api.Notifications

// Notification is one of those messages.
type Notification = api.Notification

// NotifyChange leaves alone what is nil.
type NotifyChange = api.NotifyChange

const notificationsPath = "/api/v2/notifications"

// Notifications lists the messages, newest first.
func (c *Client) Notifications(ctx context.Context) (Notifications, error) {
	return fetch[Notifications](ctx, c, http.MethodGet, notificationsPath, nil)
}

// ChangeNotify sets where messages and the heartbeat go.
func (c *Client) ChangeNotify(ctx context.Context, change NotifyChange) (Notifications, error) {
	return fetch[Notifications](ctx, c, http.MethodPatch, notificationsPath, change)
}

// SendTestNotification returns once the message has been taken, or says why it was not.
func (c *Client) SendTestNotification(ctx context.Context) error {
	return c.do(ctx, http.MethodPost, notificationsPath+"/test", nil, nil)
}

package api

import "time"

// The states of a Notification.
const (
	NotificationWaiting = "waiting"
	NotificationSent    = "sent"
	NotificationRefused = "refused"
	// NotificationListed is the state of one that came while there was nowhere to send it.
	NotificationListed = "listed"
)

// Notification is one message to the owner.
type Notification struct {
	ID    uint64    `json:"id"`
	Time  time.Time `json:"time"`
	Kind  string    `json:"kind"`
	Title string    `json:"title"`
	Text  string    `json:"text"`
	// Problem is set on bad news.
	Problem bool   `json:"problem,omitempty"`
	State   string `json:"state"`
}

// Notifications is where messages go, and the last of them, newest first. The addresses are cut down to what is no secret.
type Notifications struct {
	Target    string `json:"target,omitempty"`
	Format    string `json:"format"`
	Heartbeat string `json:"heartbeat,omitempty"`
	// Error is why the last message could not be sent, and HeartbeatError the same for the last heartbeat.
	Error          string         `json:"error,omitempty"`
	HeartbeatError string         `json:"heartbeat_error,omitempty"`
	Messages       []Notification `json:"messages"`
}

// NotifyChange leaves alone what is nil. An empty value goes back to the setting, and "off" overrides an address with none.
type NotifyChange struct {
	URL          *string `json:"url,omitempty"`
	Format       *string `json:"format,omitempty"`
	HeartbeatURL *string `json:"heartbeat_url,omitempty"`
}

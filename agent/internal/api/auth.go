package api

import "time"

// The kinds of Token, by how it was obtained.
const (
	TokenPaired  = "paired"
	TokenSession = "session"
	TokenKey     = "key"
)

// Token describes a token, without its secret.
type Token struct {
	ID        string    `json:"id"`
	Name      string    `json:"name"`
	Kind      string    `json:"kind"`
	Account   string    `json:"account,omitempty"`
	Scopes    []string  `json:"scopes"`
	CreatedAt time.Time `json:"created_at"`
	ExpiresAt time.Time `json:"expires_at,omitzero"`
}

// NewToken is a token with its secret, which the agent shows only once.
type NewToken struct {
	Token
	Secret string `json:"token"`
}

// TokenRequest asks for a token.
type TokenRequest struct {
	Name   string   `json:"name"`
	Scopes []string `json:"scopes"`
	// ExpiresIn is in seconds; 0 means never.
	ExpiresIn int64 `json:"expires_in,omitempty"`
}

// Session is who the agent takes the caller for.
type Session struct {
	Name    string   `json:"name"`
	TokenID string   `json:"token_id,omitempty"`
	Account string   `json:"account,omitempty"`
	Scopes  []string `json:"scopes"`
}

// PairingCode lets one client in, once.
type PairingCode struct {
	Code      string    `json:"code"`
	ExpiresAt time.Time `json:"expires_at"`
	// Links open the page and pair it.
	Links []string `json:"links"`
	// QR draws the first link, in rows of "1" for dark and "0" for light.
	QR []string `json:"qr,omitempty"`
}

// Account logs in with a password.
type Account struct {
	Name      string    `json:"name"`
	Scopes    []string  `json:"scopes"`
	CreatedAt time.Time `json:"created_at"`
	UpdatedAt time.Time `json:"updated_at"`
}

// AccountChange leaves alone what is nil.
type AccountChange struct {
	Password *string  `json:"password,omitempty"`
	Scopes   []string `json:"scopes,omitempty"`
}

package client

import (
	"context"
	"net/http"
	"net/url"
	"strconv"

	"webdm/agent/internal/api"
)

// Agent describes a running agent.
type Agent = api.Agent

// ServiceHealth says why one of the agent's services is down, if it is.
type ServiceHealth = api.ServiceHealth

// Agent describes the agent.
func (c *Client) Agent(ctx context.Context) (Agent, error) {
	return fetch[Agent](ctx, c, http.MethodGet, "/api/v2/agent", nil)
}

// AuditEntry is one change that someone made.
type AuditEntry = api.AuditEntry

// Audit returns the last entries of the audit trail, newest first.
func (c *Client) Audit(ctx context.Context, limit int) ([]AuditEntry, error) {
	return c.AuditOfKind(ctx, "", limit)
}

// AuditOfKind is Audit for the entries of one kind: "change", "login" or "content". An empty kind means all.
func (c *Client) AuditOfKind(ctx context.Context, kind string, limit int) ([]AuditEntry, error) {
	return fetch[[]AuditEntry](ctx, c, http.MethodGet, "/api/v2/audit?limit="+strconv.Itoa(limit)+"&kind="+url.QueryEscape(kind), nil)
}

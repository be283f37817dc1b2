package client

import (
	"context"
	"net/http"

	"webdm/agent/internal/api"
)

// FleetHeartbeat is how often a device reports when nothing has changed.
const FleetHeartbeat = api.FleetHeartbeat

// The states of a FleetStatus.
const (
	// FleetUnplanned is for a device that has not been given a release.
	FleetUnplanned = api.FleetUnplanned
	FleetWorking   = api.FleetWorking
	FleetConverged = api.FleetConverged
	FleetFailed    = api.FleetFailed
)

// FleetStatus is what a device tells its fleet.
type FleetStatus = api.FleetStatus

// FleetPackage is an installed snap.
type FleetPackage = api.FleetPackage

// FleetMembership is a device's own view of its place in a fleet.
type FleetMembership = api.FleetMembership

// Fleet describes the agent's place in its fleet. An agent that is in none answers 404.
func (c *Client) Fleet(ctx context.Context) (FleetMembership, error) {
	return fetch[FleetMembership](ctx, c, http.MethodGet, "/api/v2/fleet", nil)
}

// Package api holds the types that travel between the agent and its clients, as docs/openapi.yaml
// describes them. The services fill them in, and agent/client exports each one under the same name,
// so every field here is part of the released Go API. It does no I/O.
package api

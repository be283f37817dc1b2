package client

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
)

// Event is news from the agent. The first one of a stream has the topic "ready".
type Event struct {
	Topic string
	Data  json.RawMessage
}

// Events calls handle for each event, until ctx ends, handle fails or the
// stream breaks. Events are not replayed: read the state again after "ready".
func (c *Client) Events(ctx context.Context, handle func(Event) error) error {
	if err := c.stream(ctx, "/api/v2/events", handle); err != nil {
		return err
	}
	return fmt.Errorf("%w: it ended the event stream", ErrUnreachable)
}

// stream reads server-sent events, and returns nil at their end.
func (c *Client) stream(ctx context.Context, path string, handle func(Event) error) error {
	request, err := c.newRequest(ctx, http.MethodGet, path, nil)
	if err != nil {
		return err
	}
	response, err := c.send(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	lines := bufio.NewScanner(response.Body)
	lines.Buffer(nil, 4<<20)
	var topic string
	for lines.Scan() {
		switch field, value, _ := strings.Cut(lines.Text(), ": "); field {
		case "event":
			topic = value
		case "data":
			if err := handle(Event{Topic: topic, Data: json.RawMessage(value)}); err != nil {
				return err
			}
		}
	}
	if lines.Err() != nil && ctx.Err() == nil {
		return fmt.Errorf("%w: %w", ErrUnreachable, lines.Err())
	}
	return ctx.Err()
}

package client

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"time"
)

// Finding is the result of one of the doctor's checks.
type Finding struct {
	Check   string `json:"check"`
	OK      bool   `json:"ok"`
	Message string `json:"message"`
	// Fix says what to do, unless OK is set.
	Fix string `json:"fix,omitempty"`
}

// Doctor has the agent check what commonly goes wrong. It compares its clock with this machine's.
func (c *Client) Doctor(ctx context.Context) ([]Finding, error) {
	return fetch[[]Finding](ctx, c, http.MethodGet, "/api/v2/doctor?now="+time.Now().UTC().Format(time.RFC3339), nil)
}

// Backup writes an archive of the agent's own state, which holds secrets. After an error the archive is of no use.
func (c *Client) Backup(ctx context.Context, archive io.Writer) error {
	request, err := c.newRequest(ctx, http.MethodPost, "/api/v2/backup", nil)
	if err != nil {
		return err
	}
	response, err := c.send(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if _, err := io.Copy(archive, response.Body); err != nil {
		return fmt.Errorf("the backup was cut short: %w", err)
	}
	return nil
}

// Restore replaces the agent's state, its tokens too, with a backup. The agent then starts afresh.
func (c *Client) Restore(ctx context.Context, archive io.Reader) error {
	request, err := c.newRequest(ctx, http.MethodPost, "/api/v2/restore", io.NopCloser(archive))
	if err == nil {
		_, err = c.exchange(request, nil)
	}
	return err
}

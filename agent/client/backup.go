package client

import (
	"context"
	"fmt"
	"io"
	"net/http"
)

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

package client

import (
	"context"
	"io"
	"net/http"

	"webdm/agent/internal/api"
)

const csvPath = "/api/v2/csv"

// MaxCSVBytes is the largest file that ReadCSV takes.
const MaxCSVBytes = 16 << 20

// DataSheet is the documents that a CSV file holds.
type DataSheet = api.DataSheet

// DataRow is one document of a DataSheet.
type DataRow = api.DataRow

// ReadCSV turns a spreadsheet's CSV into valid documents, for StoreData. The query gives the owner of those that name none.
func (c *Client) ReadCSV(ctx context.Context, resource, query string, saved io.Reader) (sheet DataSheet, err error) {
	request, err := c.newRequest(ctx, http.MethodPost, path(csvPath, resource)+"?"+query, saved)
	if err != nil {
		return sheet, err
	}
	request.Header.Set("Content-Type", "text/csv")
	_, err = c.exchange(request, &sheet)
	return sheet, err
}

// ExportCSV gives every match of a query as CSV.
func (c *Client) ExportCSV(ctx context.Context, resource, query string) (io.ReadCloser, error) {
	request, err := c.newRequest(ctx, http.MethodGet, path(csvPath, resource)+"?"+query, nil)
	if err != nil {
		return nil, err
	}
	response, err := c.send(request)
	if err != nil {
		return nil, err
	}
	return response.Body, nil
}

package client

import (
	"context"
	"errors"
	"io"
	"iter"
	"mime/multipart"
	"net/http"
)

// File is one file of an upload.
type File struct {
	Name    string
	Content io.Reader
}

// upload streams a multipart form: the fields, and then each file under the name "file".
func (c *Client) upload(ctx context.Context, path string, fields map[string]string, files []File, out any) error {
	return c.uploadEach(ctx, path, fields, "file", allOf(files), out)
}

func allOf(files []File) iter.Seq2[File, error] {
	return func(yield func(File, error) bool) {
		for _, file := range files {
			if !yield(file, nil) {
				return
			}
		}
	}
}

func (c *Client) uploadEach(ctx context.Context, path string, fields map[string]string, name string, files iter.Seq2[File, error], out any) error {
	body, pipe := io.Pipe()
	defer body.Close()
	form := multipart.NewWriter(pipe)
	request, err := c.newRequest(ctx, http.MethodPost, path, body)
	if err != nil {
		return err
	}
	request.Header.Set("Content-Type", form.FormDataContentType())
	unreadable := make(chan error, 1)
	go func() {
		err := writeForm(form, fields, name, files)
		if err != nil && !errors.Is(err, io.ErrClosedPipe) {
			unreadable <- err
		}
		_ = pipe.CloseWithError(err)
	}()
	if _, err = c.exchange(request, out); err != nil && len(unreadable) > 0 {
		return <-unreadable // The fault is a file's, and not the agent's.
	}
	return err
}

func writeForm(form *multipart.Writer, fields map[string]string, field string, files iter.Seq2[File, error]) error {
	for name, value := range fields {
		if err := form.WriteField(name, value); err != nil {
			return err
		}
	}
	for file, err := range files {
		if err != nil {
			return err
		}
		part, err := form.CreateFormFile(field, file.Name)
		if err != nil {
			return err
		}
		if _, err := io.Copy(part, file.Content); err != nil {
			return err
		}
	}
	return form.Close()
}

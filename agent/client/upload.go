package client

import (
	"context"
	"io"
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
	body, pipe := io.Pipe()
	defer body.Close()
	form := multipart.NewWriter(pipe)
	request, err := c.newRequest(ctx, http.MethodPost, path, body)
	if err != nil {
		return err
	}
	request.Header.Set("Content-Type", form.FormDataContentType())
	go func() { _ = pipe.CloseWithError(writeForm(form, fields, files)) }()
	_, err = c.exchange(request, out)
	return err
}

func writeForm(form *multipart.Writer, fields map[string]string, files []File) error {
	for name, value := range fields {
		if err := form.WriteField(name, value); err != nil {
			return err
		}
	}
	for _, file := range files {
		part, err := form.CreateFormFile("file", file.Name)
		if err != nil {
			return err
		}
		if _, err := io.Copy(part, file.Content); err != nil {
			return err
		}
	}
	return form.Close()
}

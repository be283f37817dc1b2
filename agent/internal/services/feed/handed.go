package feed

import (
	"context"
	"io"

	"webdm/agent/internal/api"
)

// Publish adds a package that is on the device already, as an upload of it would.
func (s *Service) Publish(ctx context.Context, feed string, pilet *io.SectionReader) (api.Published, error) {
	target, err := s.feed(feed)
	if err != nil {
		return api.Published{}, err
	}
	if pilet.Size() > s.options.MaxSize {
		return api.Published{}, s.packageTooLarge()
	}
	return s.publish(ctx, target.name, audience{}, pilet, nil)
}

package feed

import (
	"context"
	"fmt"
	"net/url"
	"time"

	"webdm/agent/internal/services/feed/pack"
	"webdm/agent/internal/services/feed/upstream"
)

// syncShell copies the shell if it has changed. confirm fails if a captive portal has come between meanwhile.
func (m *mirror) syncShell(ctx context.Context, confirm func(context.Context) error, thorough bool) error {
	if err := m.refreshShell(ctx, confirm, thorough); err != nil {
		return fmt.Errorf("cannot copy the shell: %w", err)
	}
	return nil
}

// shellSource has the feed's credentials only if the shell is on the feed's origin.
func (m *mirror) shellSource() upstream.Source {
	feed, noFeed := url.Parse(m.source.URL)
	page, noPage := url.Parse(m.shell)
	if noFeed == nil && noPage == nil && upstream.Origin(feed) == upstream.Origin(page) {
		return m.source
	}
	return upstream.Source{URL: m.shell, CA: m.source.CA}
}

func (m *mirror) refreshShell(ctx context.Context, confirm func(context.Context) error, thorough bool) error {
	s := m.service
	item, err := upstream.ShellItem(m.shell)
	if err != nil {
		return err
	}
	remote, err := upstream.NewClient(m.shellSource(), "", upstream.Patience, s.options.Proxy)
	if err != nil {
		return err
	}
	defer remote.Close()
	var earlier string
	var content bundle
	if err := s.view(m.feed, func(records *shelf) error {
		record, err := records.shell()
		if err == nil && record.Offered != "" {
			earlier = shellMark + record.Offered
			content, _, err = records.bundle(earlier)
		}
		return err
	}); err != nil {
		return err
	}
	if content.Copy != nil && content.Copy.Fingerprint == item.Fingerprint() {
		if changed, err := m.hasChanged(ctx, remote, item, earlier, thorough); !changed {
			return err
		}
	}
	defer s.openShellPorts()
	return m.copy(ctx, remote, item, earlier, func(content *bundle, files *pack.Writer) error {
		page, err := readPage(files, content.Copy.Home)
		if err == nil {
			err = confirm(ctx)
		}
		if err != nil {
			return err
		}
		return s.updateWith(files, m.feed, func(records *shelf) error {
			return records.addShell(now().Format(time.DateOnly), content, files, page)
		})
	})
}

package snapops

import (
	"cmp"
	"context"
	"strings"

	"webdm/snapops/internal/choices"
	"webdm/snapops/internal/model"
	"webdm/snapops/internal/ports"
	"webdm/snapops/internal/view"
)

// SetUI says where an installed snap's page is. The zero override leaves that to be found again.
func (m *Manager) SetUI(ctx context.Context, name string, override UIOverride) error {
	snap, err := m.findInstalled(ctx, name)
	if err != nil {
		return err
	}
	if override != (UIOverride{}) {
		override.URI = cmp.Or(strings.ToLower(strings.TrimSpace(override.URI)), ports.HTTP)
		if override.Port < 1 || override.Port > 65535 || !view.Openable(override.URI) {
			return model.Refuse(KindInvalid, "give a port from 1 to 65535, and a uri of http, https or ssh")
		}
	}
	return m.choices.Edit(snap.Name, func(choice *choices.Choice) { choice.UI = override })
}

// SetHealthPolicy says how an installed snap is judged, and looks at it in that way at once.
func (m *Manager) SetHealthPolicy(ctx context.Context, name string, policy HealthPolicy) error {
	snap, err := m.findInstalled(ctx, name)
	if err != nil {
		return err
	}
	if policy.URL, err = view.CleanHealthURL(policy.URL); err != nil {
		return err
	}
	if err := m.choices.Edit(snap.Name, func(choice *choices.Choice) { choice.Health = policy }); err != nil {
		return err
	}
	m.view.Observe(ctx, snap.Name, view.Look{})
	return nil
}

// Keep accepts the version of a snap that is being judged or is on probation, so that it is not undone.
func (m *Manager) Keep(ctx context.Context, name string) error {
	snap, err := m.findInstalled(ctx, name)
	if err != nil {
		return err
	}
	return m.guardian.Keep(ctx, snap.Name)
}

// SetAskFirst keeps an installed snap out of an Unattended UpgradeAll, or lets it back in.
func (m *Manager) SetAskFirst(ctx context.Context, name string, ask bool) error {
	snap, err := m.findInstalled(ctx, name)
	if err != nil {
		return err
	}
	return m.choices.Edit(snap.Name, func(choice *choices.Choice) { choice.AskFirst = ask })
}

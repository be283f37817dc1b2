package snapops

import (
	"context"
	"encoding/json"

	"webdm/snapops/internal/engine"
	"webdm/snapops/internal/model"
)

const maxSystemOptions = 100

func (m *Manager) systemInspector() (engine.Inspector, error) {
	inspector, has := m.engine.(engine.Inspector)
	if !has {
		return nil, model.Unsupported(m.engine.Name(), "system options")
	}
	return inspector, nil
}

// SystemOptions gives snapd's own options, as "snap get system" does.
func (m *Manager) SystemOptions(ctx context.Context) (map[string]json.RawMessage, error) {
	inspector, err := m.systemInspector()
	if err != nil {
		return nil, err
	}
	options, err := inspector.Settings(ctx, "system")
	return options, m.engineFailed(err)
}

// SetSystemOptions sets all of them or none, by their dotted names. A null unsets one.
func (m *Manager) SetSystemOptions(ctx context.Context, options map[string]json.RawMessage) error {
	if _, err := m.systemInspector(); err != nil {
		return err
	}
	if len(options) == 0 || len(options) > maxSystemOptions {
		return model.Refuse(model.KindInvalid, "give from 1 to %d options", maxSystemOptions)
	}
	err := m.queue.Unlisted(ctx, engine.Op{Kind: engine.Configure, Snap: "core", Settings: options})
	if err != nil && ctx.Err() == nil {
		return model.Refuse(model.KindInvalid, "snapd has changed nothing: %v", err)
	}
	return err
}

package builtin

import "webdm/snapops/internal/engine"

// Abilities allows for an image that is unpacked.
func (e *Engine) Abilities() engine.Abilities {
	return engine.Abilities{KeepsDroppedData: true, Dir: e.dir, SpaceFactor: 3}
}

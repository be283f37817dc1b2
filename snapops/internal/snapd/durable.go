package snapd

import (
	"context"
	"syscall"

	"webdm/snapops/internal/engine"
)

// flushData is for a restore or an import, which snapd calls done while its files are still only in memory.
// They may lie on several disks, in folders that a confined webdm cannot open.
func flushData() { syscall.Sync() }

// finishRestore makes a restore last. After a reboot it restores again, since the first may have left empty files.
func (e *Engine) finishRestore(ctx context.Context, op engine.Op, report func(engine.Progress)) error {
	if op.Boot != "" && op.Boot != engine.BootID() {
		return e.Apply(ctx, engine.Op{Kind: engine.Restore, Snap: op.Snap, Snapshot: op.Snapshot, Patient: true}, report)
	}
	flushData()
	return nil
}

package pinning_test

import (
	"bytes"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"

	"webdm/agent"
	"webdm/agent/client"
	"webdm/agent/internal/agenttest"
)

// interrupted is an archive that does something else before it takes its first bytes.
type interrupted struct {
	archive   *bytes.Buffer
	meanwhile func()
}

func (i interrupted) Write(p []byte) (int, error) {
	if i.archive.Len() == 0 {
		i.meanwhile()
	}
	return i.archive.Write(p)
}

func TestABackupMadeWhileAPinSyncsHoldsOneMoment(t *testing.T) {
	const size = 4 << 20
	noise := func(seed byte) string {
		text := make([]byte, size)
		_, _ = rand.NewChaCha8([32]byte{seed}).Read(text)
		return string(text)
	}
	author := authorOf(1, "/film", noise(1))
	from := start(t, author)
	from.pin("", author, "site")
	from.await("", author, client.PinSynced, 1)
	// This sorts before the pins and fills the connection, so the backup stands still before it reaches them.
	must(t, os.WriteFile(filepath.Join(from.Config.StateDir, "ballast"), []byte(noise(3)), 0o600))
	var archive bytes.Buffer
	must(t, client.Local(from.Config.StateDir).Backup(t.Context(), interrupted{&archive, func() {
		author.Write("/film", noise(2))
		from.await("", author, client.PinSynced, 2)
	}}))
	agenttest.Eventually(t, "the replaced film is freed after the backup", func() bool {
		return from.await("", author, client.PinSynced, 2).DiskUsage < size*3/2
	})

	to := device{agenttest.Start(t, func(config *agent.Config) {
		config.Pins.Listen, config.Pins.SitesListen = "127.0.0.1:0", "127.0.0.1:0"
	}), t}
	begun, err := to.BeginRestore(t.Context(), &archive, client.RestoreOptions{})
	must(t, err)
	_, err = to.WaitRestore(t.Context(), begun)
	must(t, err)
	if _, film := visit(t, to.await("", author, client.PinSynced, 1).Sites[0]+"film"); film != noise(1) {
		t.Errorf("the restored pin serves %d other bytes", len(film))
	}
}

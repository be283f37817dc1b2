package backups_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"webdm/cmd/internal/clitest"
	"webdm/cmd/internal/failure"
)

func TestBackupCommandsAndTheirExitCodes(t *testing.T) {
	laptop, from, to, disk := clitest.NewLaptop(t), clitest.StartDevice(t, ""), clitest.StartDevice(t, ""), t.TempDir()
	on := func(d *clitest.Device, status int, pattern, input, words string) string {
		t.Helper()
		return laptop.Expect(status, pattern, input, append(strings.Fields(words), "--state-dir", d.StateDir)...)
	}
	on(from, 0, "none: set one", "", "backups status")
	on(from, failure.ExitFailed, "no target", "", "backups run")
	on(from, failure.ExitFailed, "no disk seems to be mounted", "", "backups target "+disk)
	key := on(from, 0, "store it somewhere else", "", "backups target --same-disk "+disk)
	if again := on(from, 0, "Backups go to", "", "backups target --same-disk "+disk); again != "" || len(key) != 75 {
		t.Fatalf("it printed %q, and then %q", key, again)
	}
	on(from, failure.ExitUsage, "12h or 7d", "", "backups set --every often")
	on(from, failure.ExitFailed, "identity", "", "backups set --skip-folder auth")
	on(from, 0, `(?s)every 7d.*keep: +2.*big, catalog`, "", "backups set --every 7D --keep 2 --skip-snap Big --skip-folder catalog/")
	on(from, 0, `(?s)on request\nkeep: +2\nlast`, "", "backups set --every off --skip-snap= --skip-folder=")
	on(from, 0, "Made the backup 1-", "", "backups run")
	on(from, 0, `\n1-\d+-\d+ `, "", "backups list")
	on(from, 0, `is whole: .* pieces\.`, "", "backups verify")
	on(from, 0, "the recovery key opens it", strings.ToLower(key), "backups verify --recovery-key -")
	on(from, failure.ExitFailed, "no backup is under way", "", "backups cancel")

	on(to, failure.ExitUsage, "--yes", "", "backups restore latest")
	on(to, failure.ExitUsage, "--recovery-key", "", "backups restore latest --yes")
	on(to, 0, "kept its own identity", key, "backups restore latest --yes --keep-identity --recovery-key - --from "+disk)
	on(to, 0, "none: set one", "", "backups status")

	file := filepath.Join(t.TempDir(), "full.tar.gz")
	on(from, failure.ExitUsage, "add --full", "", "backup --skip-snap a "+file)
	on(from, 0, "Saved", "", "backup --full "+file)
	on(to, failure.ExitUsage, "name a snap", "", "restore --yes --data-of= "+file)
	on(to, 0, "with the backup's tokens", "", "restore --yes "+file)
	on(to, 0, disk, "", "backups status")
	on(from, 0, "no more backups", "", "backups forget")

	// A login that the backup does not know is told so, and the restore stands.
	laptop.LogIn(to, "new")
	laptop.Expect(0, "Log in again", "", "restore", "--yes", file, "--device", "new")

	if err := os.Rename(disk, disk+"-away"); err != nil {
		t.Fatal(err)
	}
	on(to, failure.ExitFailed, "the backup failed: .*mount its disk", "", "backups run")
}

import type { JSX } from "preact";
import { api, ask, Badge, Button, formatBytes, Row, Rows, toast, url } from "../kit";
import type { BackupCheck, BackupSource, StoredBackup } from "../wire";
import { restoreStored, titleOf } from "./restore";
import { RecoveryKeyField } from "./target";

function verify(backup: StoredBackup): void {
  ask(
    `Verify the backup of ${titleOf(backup)}`,
    <>
      <p>The device reads all of it back from the target, which can take a while.</p>
      <RecoveryKeyField hint="With it, the check also proves that your key opens the backup." />
    </>,
    {
      action: "Verify",
      onSubmit: async (values) => {
        const source = { recovery_key: values.text("recovery_key") };
        const { decrypted } = await api<BackupCheck>("POST", url`/api/v2/backups/${backup.id}/verify`, source);
        toast(decrypted ? "The backup is whole, and the key opens it." : "The backup is whole.");
      },
    },
  );
}

/** The backups on the device's own target, or on the one in source. */
export function Stored({ backups, source }: { backups: StoredBackup[]; source?: BackupSource }): JSX.Element {
  if (backups.length === 0) return <p class="quiet">There are no backups on the target yet.</p>;
  return (
    <Rows>
      {backups.map((backup) =>
        backup.damaged ? (
          <Row key={backup.id} title={backup.id}>
            <Badge tone="bad">damaged</Badge>
          </Row>
        ) : (
          <Row
            key={backup.id}
            title={titleOf(backup)}
            detail={`${formatBytes(backup.size)} · ${formatBytes(backup.sent)} sent`}
          >
            {!source && (
              <Button label={`Verify ${backup.id}`} onClick={() => verify(backup)}>
                Verify
              </Button>
            )}
            <Button label={`Restore ${backup.id}`} onClick={() => restoreStored(backup, source)}>
              Restore
            </Button>
          </Row>
        ),
      )}
    </Rows>
  );
}

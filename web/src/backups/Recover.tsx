import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { Actions, api, Card, FilePicker, Form, Page, type Values } from "../kit";
import type { BackupSource, StoredBackup } from "../wire";
import { home } from "./model";
import { restoreFile } from "./restore";
import { Stored } from "./Stored";
import { RecoveryKeyField, TargetFields, targetOf } from "./target";

/** Restores from a file, or from a target that this device does not know. */
export function Recover(): JSX.Element {
  const [found, setFound] = useState<{ source: BackupSource; backups: StoredBackup[] }>();
  const search = async (values: Values): Promise<void> => {
    const source = { target: targetOf(values), recovery_key: values.text("recovery_key") };
    setFound(undefined);
    setFound({ source, backups: await api("POST", "/api/v2/backups/search", source) });
  };
  return (
    <Page title="Restore from a backup" back={[home, "Backup"]}>
      <Card title="From a file">
        <Actions>
          <FilePicker onFiles={restoreFile}>Choose a backup file</FilePicker>
        </Actions>
      </Card>
      <Card title="From a target">
        <Form action="Find backups" onSubmit={search}>
          <TargetFields />
          <RecoveryKeyField />
        </Form>
        {found && <Stored {...found} />}
      </Card>
    </Page>
  );
}

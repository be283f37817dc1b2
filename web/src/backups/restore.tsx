import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { api, ask, Field, formatTime, sentence, toast, upload, url, type Values } from "../kit";
import type { BackupSource, StoredBackup } from "../wire";
import { follow } from "./Restoring";
import { RecoveryKeyField } from "./target";

const scopes: [string, string][] = [
  ["all", "Everything, to replace a device"],
  ["copy", "All but the identity, for a second device"],
  ["data", "One app's data"],
];

const losses: Record<string, string> = {
  all: "Every token, account and snap file and all content here is replaced, and so is each app in the backup. This browser stays paired.",
  copy: "Every snap file and all content here is replaced, and so is each app in the backup. This device keeps its name, tokens and accounts.",
  data: "The app's present data is replaced. Nothing else changes.",
};

function ScopeFields(): JSX.Element {
  const [scope, setScope] = useState("all");
  return (
    <>
      <div onChange={(event) => setScope((event.target as HTMLSelectElement).value)}>
        <Field label="What to restore" name="scope" choices={scopes} initial={scope} />
      </div>
      {scope === "data" && <Field label="The app's snap name" name="data_of" required />}
      <p>{losses[scope]}</p>
    </>
  );
}

function queryOf(values: Values): string {
  if (values.text("scope") === "data") return url`?data_of=${values.text("data_of")}`;
  return values.text("scope") === "copy" ? "?keep_identity=true" : "?rejoin=true";
}

export function restoreFile([file]: File[]): void {
  if (!file) return;
  ask(`Restore ${file.name}?`, <ScopeFields />, {
    action: "Restore",
    danger: true,
    // The dialog closes at once, so that the upload's progress shows.
    onSubmit: (values) =>
      void upload(file.name, "POST", `/api/v2/restore${queryOf(values)}`, file).then(
        (answer) => follow(JSON.parse(answer)),
        (error) => toast(sentence(error), "bad"),
      ),
  });
}

/** Restores a file that the device reads itself. */
export function restoreOnDevice(route: string, path: string): void {
  ask(`Restore ${path}?`, <ScopeFields />, {
    action: "Restore",
    danger: true,
    onSubmit: async (values) => follow(await api("POST", route + queryOf(values), { path })),
  });
}

export function titleOf({ id, created_at }: StoredBackup): string {
  return created_at ? formatTime(created_at) : id;
}

/** Restores from a target: the device's own, unless source names another with its key. */
export function restoreStored(backup: StoredBackup, source?: BackupSource): void {
  ask(
    `Restore the backup of ${titleOf(backup)}?`,
    <>
      {!source && <RecoveryKeyField />}
      <ScopeFields />
      <p class="quiet">The device fetches and checks all of it first, so keep this page open.</p>
    </>,
    {
      action: "Restore",
      danger: true,
      onSubmit: async (values) => {
        const path = url`/api/v2/backups/${backup.id}/restore` + queryOf(values);
        follow(await api("POST", path, source ?? { recovery_key: values.text("recovery_key") }));
      },
    },
  );
}

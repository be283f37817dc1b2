import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { Actions, api, ask, Button, Check, Copyable, Field, Note, tell, type Values } from "../kit";
import type { BackupPlan, BackupTarget } from "../wire";
import { saveFile } from "./model";

const kinds: [string, string][] = [
  ["folder", "A disk or a share"],
  ["sftp", "An SFTP server"],
  ["s3", "An S3 bucket"],
];

function kindOf(address = "/"): string {
  return address.startsWith("/") ? "folder" : address.startsWith("sftp:") ? "sftp" : "s3";
}

/** The fields that describe a target. With a plan they are for writing to it, and start as the plan has them. */
export function TargetFields({ plan }: { plan?: BackupPlan }): JSX.Element {
  const [kind, setKind] = useState(kindOf(plan?.target));
  const address = { name: "url", required: true, initial: kind === kindOf(plan?.target) ? plan?.target : undefined };
  return (
    <>
      <div onChange={(event) => setKind((event.target as HTMLSelectElement).value)}>
        <Field label="Kind of target" name="kind" choices={kinds} initial={kind} />
      </div>
      <div class="stack" key={kind}>
        {kind === "folder" && (
          <>
            <Field label="Folder" placeholder="/media/usb" {...address} />
            {plan && <Check name="same_disk" label="Allow a folder on the device's own disk" />}
          </>
        )}
        {kind === "sftp" && (
          <>
            <Field label="Address" placeholder="sftp://user@nas.local/backups" {...address} />
            <Field
              label="Host key"
              name="host_key"
              initial={plan?.host_key}
              placeholder="SHA256:…"
              hint="Leave it empty to be shown the server's."
            />
            <Field label="Password" name="password" type="password" autocomplete="off" />
            <Field label="Or a private SSH key" name="ssh_key" lines={2} />
          </>
        )}
        {kind === "s3" && (
          <>
            <Field label="Address" placeholder="https://s3.example.org/bucket" {...address} />
            <Field label="Access key" name="access_key" autocomplete="off" required />
            <Field label="Secret key" name="secret_key" type="password" autocomplete="off" required />
            <Field label="Region" name="region" placeholder="us-east-1" />
          </>
        )}
      </div>
    </>
  );
}

export function targetOf(values: Values): BackupTarget {
  return {
    url: values.text("url"),
    same_disk: values.checked("same_disk"),
    host_key: values.text("host_key"),
    password: values.exact("password"),
    ssh_key: values.text("ssh_key"),
    access_key: values.text("access_key"),
    secret_key: values.text("secret_key"),
    region: values.text("region"),
  };
}

export function RecoveryKeyField({ hint }: { hint?: string }): JSX.Element {
  return (
    <Field
      label="Recovery key"
      name="recovery_key"
      placeholder="AGE-SECRET-KEY-1…"
      autocomplete="off"
      required={!hint}
      hint={hint}
    />
  );
}

function showKey(key: string): void {
  tell(
    "Save the recovery key",
    <>
      <Note tone="warn">
        Only this key opens the backups. It is shown once, and the device does not keep it. Store it somewhere else now.
      </Note>
      <Copyable label="Recovery key" text={key} />
      <Actions>
        <Button
          kind="primary"
          icon="download"
          onClick={() => saveFile("webdm-recovery-key.txt", new Blob([key, "\n"]))}
        >
          Save as a file
        </Button>
      </Actions>
    </>,
  );
}

export function chooseTarget(plan: BackupPlan): void {
  ask(
    "Where backups go",
    <>
      <TargetFields plan={plan} />
      {plan.target ? (
        <Check name="new_key" label="Make a new recovery key. Earlier backups keep the old one." />
      ) : (
        <RecoveryKeyField hint="Leave it empty to get a new one. Give the old one only if its device is gone." />
      )}
    </>,
    {
      action: "Try it, and save",
      onSubmit: async (values) => {
        const { recovery_key } = await api<BackupPlan>("PUT", "/api/v2/backups/target", {
          target: targetOf(values),
          new_key: values.checked("new_key"),
          recovery_key: values.text("recovery_key"),
        });
        if (recovery_key) showKey(recovery_key);
      },
    },
  );
}

export function forgetTarget(): void {
  ask(
    "Stop backing up?",
    <p>The device forgets the target. The backups stay on it, and the recovery key opens them.</p>,
    {
      action: "Forget the target",
      danger: true,
      onSubmit: () => api("DELETE", "/api/v2/backups/target"),
    },
  );
}

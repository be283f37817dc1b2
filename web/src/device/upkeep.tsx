import type { JSX } from "preact";
import { useMemo } from "preact/hooks";
import {
  Actions,
  ask,
  Button,
  Card,
  FilePicker,
  Loaded,
  Page,
  Row,
  Rows,
  type Section,
  send,
  sentence,
  toast,
  upload,
  url,
  useLive,
} from "../kit";
import type { Finding } from "../wire";

function Checkup(): JSX.Element {
  const now = useMemo(() => new Date().toISOString(), []);
  const findings = useLive<Finding[]>(url`/api/v2/doctor?now=${now}`, ["agent"]);
  return (
    <Page title="Checkup" back={["#/device", "Device"]}>
      <Card>
        <Loaded live={findings}>
          {(all) => (
            <Rows>
              {all.map(({ check, ok, message, fix }) => (
                <Row
                  key={message}
                  icon={ok ? "check" : "alert"}
                  tone={ok ? "good" : "bad"}
                  title={check.charAt(0).toUpperCase() + check.slice(1)}
                  detail={fix ? `${message}. To mend it: ${fix}` : message}
                />
              ))}
            </Rows>
          )}
        </Loaded>
      </Card>
    </Page>
  );
}

async function download(): Promise<void> {
  const archive = await (await send("/api/v2/backup", { method: "POST" })).blob();
  const link = Object.assign(document.createElement("a"), {
    href: URL.createObjectURL(archive),
    download: `webdm-${new Date().toISOString().slice(0, 10)}.tar.gz`,
  });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

function restore([file]: File[]): void {
  const loss =
    "Every token, account and snap file and all content here is replaced. This browser stays paired only if it was when the backup was made.";
  ask(`Restore ${file?.name}?`, <p>{loss}</p>, {
    action: "Replace everything",
    danger: true,
    onSubmit: () =>
      void (
        file &&
        upload(file.name, "POST", "/api/v2/restore", file).then(
          () => toast("Restored."),
          (error) => toast(sentence(error), "bad"),
        )
      ),
  });
}

function Backup(): JSX.Element {
  return (
    <Page title="Backup" back={["#/device", "Device"]}>
      <Card>
        <p>
          A backup holds webdm's own state: its name, access, snap files and local content. It holds keys too, so keep
          it private.
        </p>
        <p class="quiet">The installed snaps and their data are not in it.</p>
        <Actions>
          <Button kind="primary" icon="download" onClick={download}>
            Download a backup
          </Button>
          <FilePicker onFiles={restore}>Restore one</FilePicker>
        </Actions>
      </Card>
    </Page>
  );
}

export const upkeep: Section[] = [
  {
    parent: "device",
    name: "checkup",
    title: "Checkup",
    summary: "Find what is wrong, and how to mend it",
    icon: "check",
    service: "auth",
    access: "read",
    View: Checkup,
  },
  {
    parent: "device",
    name: "backup",
    title: "Backup",
    summary: "Save or restore webdm's own state",
    icon: "download",
    service: "backup",
    access: "admin",
    View: Backup,
  },
];

import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { bringSnap } from "../apps/bring";
import { restoreOnDevice } from "../backups/restore";
import { Stored } from "../backups/Stored";
import { RecoveryKeyField } from "../backups/target";
import {
  api,
  ask,
  Button,
  Card,
  Empty,
  Field,
  formatBytes,
  Loaded,
  Note,
  Page,
  Row,
  Rows,
  sentence,
  toast,
  url,
} from "../kit";
import type { BackupSource, Feed, Published, Stick, StickFile, StoredBackup } from "../wire";
import { useSticks } from "./section";

interface Found {
  source: BackupSource;
  backups: StoredBackup[];
}

async function publish(stick: Stick, file: StickFile): Promise<void> {
  const feeds = (await api<Feed[]>("GET", "/api/v2/feeds")).map(({ name }): [string, string] => [name, name]);
  ask(
    `Publish ${file.name} ${file.version}?`,
    <>
      <p>Every screen that loads the feed will run it.</p>
      <Field label="Feed" name="feed" choices={feeds} initial="default" />
    </>,
    {
      action: "Publish",
      onSubmit: async (values) => {
        const request = { path: file.path, feed: values.text("feed") };
        const { name, version } = await api<Published>("POST", url`/api/v2/usb/${stick.id}/pilet`, request);
        toast(`Published ${name} ${version}.`);
      },
    },
  );
}

function openBackups(stick: Stick, file: StickFile, onFound: (found: Found) => void): void {
  ask("Open the backups", <RecoveryKeyField />, {
    action: "Find backups",
    onSubmit: async (values) => {
      const source = { target: { url: `${stick.folder}/${file.path}` }, recovery_key: values.text("recovery_key") };
      onFound({ source, backups: await api("POST", "/api/v2/backups/search", source) });
    },
  });
}

function FileRow(props: { stick: Stick; file: StickFile; onFound: (found: Found) => void }): JSX.Element {
  const { stick, file } = props;
  const { path, name, version, problem } = file;
  const named = name && `${name} ${version}`;
  const { icon, title, action, run } = (
    {
      snap: {
        icon: "apps",
        title: named,
        action: "Install",
        run: () => bringSnap(url`/api/v2/usb/${stick.id}/snap`, { path }),
      },
      pilet: { icon: "layers", title: named, action: "Publish", run: () => publish(stick, file) },
      backup: {
        icon: "refresh",
        title: "A backup",
        action: "Restore",
        run: () => restoreOnDevice(url`/api/v2/usb/${stick.id}/restore`, path),
      },
      backups: {
        icon: "refresh",
        title: "Scheduled backups",
        action: "Open",
        run: () => openBackups(stick, file, props.onFound),
      },
    } as const
  )[file.kind];
  const signature = file.kind === "snap" && (file.signed ? "with its signature" : "unsigned");
  const facts = problem
    ? [path, sentence(problem)]
    : [path !== "." && path, file.size && formatBytes(file.size), signature];
  return (
    <Row
      icon={problem ? "alert" : icon}
      tone={problem ? "bad" : undefined}
      title={title || path}
      detail={facts.filter(Boolean).join(" · ")}
    >
      {!problem && (
        <Button label={`${action} ${path}`} onClick={run}>
          {action}
        </Button>
      )}
    </Row>
  );
}

function StickCard({ stick }: { stick: Stick }): JSX.Element {
  const [found, setFound] = useState<Found>();
  return (
    <Card title={stick.label}>
      {stick.problem && <Note tone="bad">{sentence(stick.problem)}</Note>}
      {stick.partial && <Note tone="warn">It has too many files to search them all. Put yours at its top.</Note>}
      {!stick.problem && stick.files.length === 0 && <p class="quiet">It has no snap, pilet or backup.</p>}
      {stick.files.length > 0 && (
        <Rows>
          {stick.files.map((file) => (
            <FileRow key={file.kind + file.path} stick={stick} file={file} onFound={setFound} />
          ))}
        </Rows>
      )}
      {found && <Stored {...found} />}
    </Card>
  );
}

export function Sticks(): JSX.Element {
  const live = useSticks(3);
  const searchAgain = (): Promise<void> => api("GET", "/api/v2/usb?fresh=true").then(live.reload);
  return (
    <Page
      title="USB sticks"
      detail="Nothing on a stick is used until you tap it"
      back={["#/device", "Device"]}
      actions={
        <Button icon="refresh" onClick={searchAgain}>
          Search again
        </Button>
      }
    >
      <Loaded live={live}>
        {(sticks) =>
          sticks.length === 0 ? (
            <Card>
              <Empty icon="plug" title="No stick is plugged in">
                <p>Plug one into the device, with .snap and .assert files, pilets or a backup on it.</p>
                <p>If it does not show, the device has nothing that mounts it: install UDisks2 there.</p>
              </Empty>
            </Card>
          ) : (
            sticks.map((stick) => <StickCard key={stick.id} stick={stick} />)
          )
        }
      </Loaded>
    </Page>
  );
}

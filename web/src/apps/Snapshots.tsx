import type { JSX } from "preact";
import {
  ask,
  Button,
  Card,
  Empty,
  formatBytes,
  formatTime,
  Loaded,
  Page,
  Row,
  Rows,
  toast,
  url,
  useLive,
  useSession,
} from "../kit";
import type { Package, Snapshot } from "../wire";
import { pathOf, runJob, withConsent } from "./actions";
import { installedPath } from "./model";

function pathOfSnapshot({ package: name, id }: Snapshot): string {
  return url`/api/v2/packages/${name}/snapshots/${String(id)}`;
}

function restore(snapshot: Snapshot, installed: boolean): void {
  const time = formatTime(snapshot.time);
  const effect = installed
    ? `The snap's data and settings go back to ${time}. What it has stored since is lost.`
    : `${snapshot.package} is installed again, with its data of ${time}.`;
  ask("Restore this snapshot?", <p>{effect}</p>, {
    action: "Restore",
    danger: installed,
    onSubmit: () =>
      withConsent(snapshot.package, (consent) =>
        runJob("POST", `${pathOfSnapshot(snapshot)}/restore`, consent).then(() => toast("Restored.")),
      ),
  });
}

function forget(snapshot: Snapshot): void {
  ask("Delete this snapshot?", <p>The data of {formatTime(snapshot.time)} can then never be restored.</p>, {
    action: "Delete",
    danger: true,
    onSubmit: () => runJob("DELETE", pathOfSnapshot(snapshot)),
  });
}

interface ListProps {
  path: string;
  isInstalled: (name: string) => boolean;
  /** Set where the list has those of several snaps. */
  named?: boolean;
}

function SnapshotList({ path, isInstalled, named }: ListProps): JSX.Element {
  const snapshots = useLive<Snapshot[]>(path, ["packages"]);
  const manages = useSession().may("packages");
  const row = (one: Snapshot): JSX.Element => {
    const [time, installed] = [formatTime(one.time), isInstalled(one.package)];
    const which = named ? `${one.id} of ${one.package}` : one.id;
    const why = one.reason ?? (one.automatic && "made on removal");
    return (
      <Row
        key={`${one.package} ${one.id}`}
        title={named ? `${one.package}${installed ? "" : " (removed)"}` : time}
        detail={[one.id && `No. ${one.id}`, named && time, one.version, formatBytes(one.size), why]
          .filter(Boolean)
          .join(" · ")}
      >
        {manages && (
          <>
            <Button label={`Restore snapshot ${which}`} onClick={() => restore(one, installed)}>
              Restore
            </Button>
            <Button kind="danger" icon="trash" label={`Delete snapshot ${which}`} onClick={() => forget(one)} />
          </>
        )}
      </Row>
    );
  };
  return (
    <Loaded live={snapshots}>
      {(all) =>
        all.length === 0 ? (
          <Empty icon="clock" title="No snapshots">
            <p>A snapshot keeps a copy of a snap's data and settings on this device.</p>
          </Empty>
        ) : (
          <Rows>{all.map(row)}</Rows>
        )
      }
    </Loaded>
  );
}

export function Snapshots({ app }: { app: Package }): JSX.Element {
  const path = `${pathOf(app)}/snapshots`;
  return (
    <Card>
      <SnapshotList path={path} isInstalled={() => !!app.revision} />
      {useSession().may("packages") && app.revision && (
        <Button icon="plus" disabled={!!app.job} onClick={() => runJob("POST", path)}>
          Save a snapshot
        </Button>
      )}
    </Card>
  );
}

export function SavedData(): JSX.Element {
  const installed = useLive<Package[]>(installedPath, ["packages"]);
  return (
    <Page title="Saved data" detail="Snapshots, also of apps that have been removed" back={["#/apps", "Apps"]}>
      <Card>
        <Loaded live={installed}>
          {(apps) => (
            <SnapshotList
              path="/api/v2/snapshots"
              isInstalled={(name) => apps.some((app) => app.name === name)}
              named
            />
          )}
        </Loaded>
      </Card>
    </Page>
  );
}

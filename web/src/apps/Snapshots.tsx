import type { JSX } from "preact";
import {
  ask,
  Button,
  Card,
  Empty,
  formatBytes,
  formatTime,
  Loaded,
  Row,
  Rows,
  toast,
  useLive,
  useSession,
} from "../kit";
import type { Package, Snapshot } from "../wire";
import { pathOf, runJob } from "./actions";

function restore(path: string, { id, time }: Snapshot): void {
  ask(
    "Restore this snapshot?",
    <p>The snap's data and settings go back to {formatTime(time)}. What it has stored since is lost.</p>,
    {
      action: "Restore",
      danger: true,
      onSubmit: () => runJob("POST", `${path}/${id}/restore`).then(() => toast("Restored.")),
    },
  );
}

function forget(path: string, { id, time }: Snapshot): void {
  ask("Delete this snapshot?", <p>The data of {formatTime(time)} can then never be restored.</p>, {
    action: "Delete",
    danger: true,
    onSubmit: () => runJob("DELETE", `${path}/${id}`),
  });
}

export function Snapshots({ app }: { app: Package }): JSX.Element {
  const path = `${pathOf(app)}/snapshots`;
  const snapshots = useLive<Snapshot[]>(path, ["packages"]);
  const manages = useSession().may("packages");
  return (
    <Card>
      <Loaded live={snapshots}>
        {(all) =>
          all.length === 0 ? (
            <Empty icon="clock" title="No snapshots">
              <p>A snapshot keeps a copy of the snap's data and settings on this device.</p>
            </Empty>
          ) : (
            <Rows>
              {all.map((one) => (
                <Row
                  key={one.id}
                  title={formatTime(one.time)}
                  detail={`${one.version} · ${formatBytes(one.size)}${one.automatic ? " · made on removal" : ""}`}
                >
                  {manages && app.revision && (
                    <Button label={`Restore snapshot ${one.id}`} onClick={() => restore(path, one)}>
                      Restore
                    </Button>
                  )}
                  {manages && (
                    <Button
                      kind="danger"
                      icon="trash"
                      label={`Delete snapshot ${one.id}`}
                      onClick={() => forget(path, one)}
                    />
                  )}
                </Row>
              ))}
            </Rows>
          )
        }
      </Loaded>
      {manages && app.revision && (
        <Button icon="plus" disabled={!!app.job} onClick={() => runJob("POST", path)}>
          Save a snapshot
        </Button>
      )}
    </Card>
  );
}

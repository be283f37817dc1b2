import type { JSX } from "preact";
import { runJob } from "../apps/actions";
import {
  Actions,
  api,
  ask,
  Button,
  Card,
  Facts,
  formatBytes,
  Loaded,
  Page,
  Progress,
  Row,
  Rows,
  toast,
  useLive,
  useSession,
} from "../kit";
import { OthersUploads } from "../shell/Transfers";
import type { Disk, DiskUse } from "../wire";

const path = "/api/v2/disk";
const kinds = { revision: "An old revision", file: "An old snap file", snapshot: "A spare copy of its data" };
const services: Record<string, string> = {
  feed: "Pilet feeds",
  pins: "Dat pins",
  underlay: "Files",
  data: "Data",
  auth: "Access",
  audit: "The audit trail",
  notify: "Notifications",
  disk: "Clean-up settings",
  updates: "The update window",
  uploads: "Unfinished uploads",
  reach: "Names and proxies",
};

function clean(bytes: number): void {
  const loss = "You can no longer roll back to these versions, unless you upload them again.";
  ask(`Free ${formatBytes(bytes)}?`, <p>{loss}</p>, {
    action: "Delete them",
    danger: true,
    onSubmit: () => runJob("POST", `${path}/clean`).then(() => toast("Cleaned up.")),
  });
}

function Leftovers({ disk }: { disk: Disk }): JSX.Element {
  const session = useSession();
  const bytes = disk.leftovers.reduce((sum, { size }) => sum + size, 0);
  const automatic = disk.auto_clean ? "On" : "Off";
  return (
    <Card title="What can go">
      {disk.leftovers.length === 0 && <p class="quiet">There is nothing to delete.</p>}
      <Rows>
        {disk.leftovers.map(({ kind, package: snap, name, version, size }) => (
          <Row key={`${kind} ${snap} ${name}`} title={`${snap} ${version}`} detail={kinds[kind]}>
            {formatBytes(size)}
          </Row>
        ))}
        <Row icon="refresh" title="Clean up hourly" detail={automatic}>
          {session.may("admin") && (
            <Button onClick={() => api("PUT", `${path}/policy`, { auto_clean: !disk.auto_clean })}>
              {disk.auto_clean ? "Turn off" : "Turn on"}
            </Button>
          )}
        </Row>
      </Rows>
      {disk.leftovers.length > 0 && session.may("packages") && (
        <Actions>
          <Button kind="primary" icon="trash" onClick={() => clean(bytes)}>
            Free {formatBytes(bytes)}
          </Button>
        </Actions>
      )}
    </Card>
  );
}

function SnapUse({ use }: { use: DiskUse }): JSX.Element {
  const parts = { code: use.code, data: use.data, "old revisions": use.old_revisions, snapshots: use.snapshots };
  const sizes = Object.entries(parts).flatMap(([name, size]) => (size ? `${formatBytes(size)} ${name}` : []));
  return (
    <Row title={use.package} detail={[...sizes, ...(use.partial ? ["its data cannot be measured"] : [])].join(" · ")}>
      {formatBytes(use.code + use.data + use.old_revisions + use.snapshots)}
    </Row>
  );
}

export function DiskPage(): JSX.Element {
  const live = useLive<Disk>(path, ["disk", "packages"]);
  const disk = live.data;
  return (
    <Page
      title="Disk space"
      detail={disk && `${formatBytes(disk.free)} free of ${formatBytes(disk.total)}`}
      back={["#/device", "Device"]}
    >
      <Loaded live={live}>
        {(disk) => (
          <>
            <Progress label="Disk in use" percent={100 - (100 * disk.free) / disk.total} />
            <Leftovers disk={disk} />
            {disk.snaps.length > 0 && (
              <Card title="Apps">
                <Rows>
                  {disk.snaps.map((use) => (
                    <SnapUse key={use.package} use={use} />
                  ))}
                </Rows>
              </Card>
            )}
            <Card title="Content and other files">
              <Facts
                facts={{
                  "Snap files": formatBytes(disk.catalog),
                  "Files from the fleet": disk.fleet_files > 0 && formatBytes(disk.fleet_files),
                  ...Object.fromEntries(
                    Object.entries(disk.services).map(([name, size]) => [
                      services[name] ?? name.charAt(0).toUpperCase() + name.slice(1),
                      formatBytes(size),
                    ]),
                  ),
                }}
              />
            </Card>
          </>
        )}
      </Loaded>
      <OthersUploads />
    </Page>
  );
}

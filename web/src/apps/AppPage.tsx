import type { FunctionComponent, JSX } from "preact";
import {
  Actions,
  Button,
  Card,
  Empty,
  Facts,
  formatBytes,
  formatTime,
  type IconName,
  Loaded,
  Note,
  Page,
  Row,
  Rows,
  sentence,
  url,
  useInterval,
  useLive,
  useSession,
} from "../kit";
import type { Package } from "../wire";
import { AppIcon } from "./AppIcon";
import { control, deliver, remove } from "./actions";
import { Health } from "./Health";
import { Interfaces, UnconnectedPlugs } from "./Interfaces";
import { JobProgress } from "./JobProgress";
import { JobButtons } from "./Jobs";
import { Logs } from "./Logs";
import { openLink, titleOf } from "./model";
import { Ports, Services } from "./Services";
import { Settings } from "./Settings";
import { Snapshots } from "./Snapshots";
import { Versions } from "./Versions";

interface Subview {
  name: string;
  title: string;
  detail: string;
  icon: IconName;
  View: FunctionComponent<{ app: Package }>;
  shown: boolean;
}

/** Leaves out what the engine lacks or the caller may not see. */
function useSubviews(app?: Package): Subview[] {
  const session = useSession();
  const installed = !!app?.revision;
  const all: Subview[] = [
    { name: "logs", title: "Logs", detail: "What its services say", icon: "list", View: Logs, shown: !!app?.services },
    {
      name: "versions",
      title: "Versions",
      detail: installed ? "Roll back, or hold updates" : "Choose what to install",
      icon: "layers",
      View: Versions,
      shown: true,
    },
    {
      name: "settings",
      title: "Settings",
      detail: "The snap's own options",
      icon: "sliders",
      View: Settings,
      shown: installed && session.has("settings") && session.may("packages"),
    },
    {
      name: "interfaces",
      title: "Permissions",
      detail: "The interfaces that it asks for",
      icon: "plug",
      View: Interfaces,
      shown: installed && session.has("interfaces"),
    },
    {
      name: "snapshots",
      title: "Snapshots",
      detail: "Save and restore its data",
      icon: "clock",
      View: Snapshots,
      shown: session.has("snapshots"),
    },
  ];
  return all.filter(({ shown }) => shown);
}

export function AppPage({ name, view }: { name: string; view?: string }): JSX.Element {
  const live = useLive<Package>(url`/api/v2/packages/${name}`, ["packages"]);
  const app = live.data;
  useInterval(5, () => app?.services && !view && live.reload()); // Memory sends no event.
  const subviews = useSubviews(app);
  if (!app) {
    return (
      <Page title={name} back={["#/apps", "Apps"]}>
        {live.error?.status === 404 ? (
          <Card>
            <Empty icon="apps" title="It is not on this device">
              <p>Upload its .snap file to install it.</p>
            </Empty>
          </Card>
        ) : (
          <Loaded live={live}>{() => null}</Loaded>
        )}
      </Page>
    );
  }
  const subview = subviews.find((candidate) => candidate.name === view);
  if (subview) {
    return (
      <Page title={subview.title} back={[url`#/apps/${name}`, titleOf(app)]}>
        <Activity app={app} />
        <subview.View app={app} />
      </Page>
    );
  }
  return (
    <Page
      title={titleOf(app)}
      detail={<bdi>{[app.version, app.vendor].filter(Boolean).join(" · ")}</bdi>}
      back={["#/apps", "Apps"]}
      picture={<AppIcon app={app} large />}
      actions={<MainActions app={app} />}
    >
      <Activity app={app} />
      <Notices app={app} />
      <Health app={app} />
      <Services app={app} />
      <Card>
        <Rows>
          {subviews.map((one) => (
            <Row
              key={one.name}
              icon={one.icon}
              title={one.title}
              detail={one.detail}
              href={url`#/apps/${name}/${one.name}`}
            />
          ))}
        </Rows>
      </Card>
      <Ports app={app} />
      <About app={app} />
      <Removal app={app} />
    </Page>
  );
}

function MainActions({ app }: { app: Package }): JSX.Element {
  const free = useSession().may("packages") && !app.job;
  const link = openLink(app);
  return (
    <>
      {link && (
        <Button kind="primary" icon="open" href={link}>
          Open
        </Button>
      )}
      {free && !app.revision && (
        <Button kind="primary" icon="download" onClick={() => deliver(app)}>
          Install
        </Button>
      )}
      {free && app.update_available && !app.disabled && (
        <Button icon="refresh" onClick={() => deliver(app)}>
          {app.update_version === app.version ? "Update to the new build" : `Update to ${app.update_version}`}
        </Button>
      )}
      {free && app.disabled && (
        <Button kind="primary" onClick={() => control(app, "enable")}>
          Enable
        </Button>
      )}
    </>
  );
}

function Activity({ app }: { app: Package }): JSX.Element | null {
  if (app.job) {
    return (
      <Card>
        <Rows>
          <Row
            icon="refresh"
            title={app.status === "installed" ? "Working" : sentence(app.status).slice(0, -1)}
            href={url`#/apps/_/jobs/${app.job}`}
            detail={<JobProgress id={app.job} percent={app.progress} message={app.status_message} />}
          />
        </Rows>
        <Actions>
          <JobButtons id={app.job} />
        </Actions>
      </Card>
    );
  }
  if (!app.failed_job) return null;
  return (
    <Note tone="bad">
      {sentence(app.error)}
      <Actions>
        <Button href={url`#/apps/_/jobs/${app.failed_job}`}>See what happened</Button>
      </Actions>
    </Note>
  );
}

function Notices({ app }: { app: Package }): JSX.Element {
  const session = useSession();
  return (
    <>
      {app.managed_by && (
        <Note>The {app.managed_by} manages this snap, and will undo a change that goes against its plan.</Note>
      )}
      {app.disabled && <Note tone="warn">It is disabled: its services do not run, and its data is kept.</Note>}
      {app.held && (
        <Note>
          Updates are held {app.held_until ? `until ${formatTime(app.held_until)}` : "until you release them"}.
        </Note>
      )}
      {app.update_rejected && !app.error && (
        <Note>Version {app.update_version} was rolled back, so Update all leaves it out.</Note>
      )}
      {app.update_blocked && <Note>{sentence(app.update_blocked)}</Note>}
      {app.revision && !app.disabled && session.has("interfaces") && <UnconnectedPlugs app={app} />}
    </>
  );
}

function About({ app }: { app: Package }): JSX.Element {
  const confined = useSession().has("confinement");
  return (
    <Card title="About">
      {(app.description || app.summary) && (
        <p class="description" dir="auto">
          {app.description || app.summary}
        </p>
      )}
      <Facts
        facts={{
          Name: app.name,
          Type: app.snap_type,
          Size: app.size ? formatBytes(app.size) : undefined,
          From: app.source && { catalog: "A file on this device", store: "The Snap Store" }[app.source],
          Channel: app.channel,
          Revision: app.revision,
          Updates: app.update_unknown && "The Snap Store has not answered yet",
          "Used by": app.used_by?.join(", "),
          Installed: app.installed_at && formatTime(app.installed_at),
          Confinement: confined ? app.confinement : "None on this device",
          Signature: (app.unsigned || !confined) && "Not checked",
        }}
      />
    </Card>
  );
}

function Removal({ app }: { app: Package }): JSX.Element | null {
  const session = useSession();
  if (!app.revision || !session.may("packages")) return null;
  if (app.protected) return <p class="quiet">It cannot be removed: {app.protected}.</p>;
  return (
    <Actions>
      {!app.disabled && (
        <Button disabled={!!app.job} onClick={() => control(app, "disable")}>
          Disable
        </Button>
      )}
      <Button kind="danger" icon="trash" disabled={!!app.job} onClick={() => remove(app)}>
        Remove
      </Button>
    </Actions>
  );
}

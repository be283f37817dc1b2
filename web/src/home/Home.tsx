import type { JSX } from "preact";
import { AppIcon } from "../apps/AppIcon";
import { installedPath, isFailing, openLink, titleOf } from "../apps/model";
import { Graphs } from "../device/Graphs";
import { useDevice } from "../device/model";
import { Badge, Button, Card, Empty, formatDuration, Icon, Loaded, Page, Rows, url, useLive, useSession } from "../kit";
import { nameOf } from "../kit/device";
import { SectionRows } from "../shell/sections";
import type { Package } from "../wire";
import { Attention } from "./Attention";
import "./home.css";

function Launcher({ app }: { app: Package }): JSX.Element {
  const link = app.job || isFailing(app) ? undefined : openLink(app);
  return (
    <a
      href={link ?? url`#/apps/${app.name}`}
      target={link && "_blank"}
      rel="noreferrer"
      class={app.disabled ? "dimmed" : undefined}
    >
      <AppIcon app={app} large />
      <bdi>{titleOf(app)}</bdi>
      {app.job ? <Badge tone="accent">busy</Badge> : isFailing(app) && <Badge tone="bad">failing</Badge>}
    </a>
  );
}

function Grid({ apps }: { apps: Package[] }): JSX.Element {
  if (apps.length === 0) {
    return (
      <Card>
        <Empty icon="apps" title="No apps yet">
          <p>What you install shows here, one tap from opening.</p>
          <Button kind="primary" href="#/apps">
            Find an app
          </Button>
        </Empty>
      </Card>
    );
  }
  return (
    <nav class="launchers" aria-label="Installed apps">
      {apps.map((app) => (
        <Launcher key={app.name} app={app} />
      ))}
      <a href="#/apps">
        <span class="app-icon large more">
          <Icon name="plus" />
        </span>
        Add
      </a>
    </nav>
  );
}

export function Home(): JSX.Element {
  const session = useSession();
  const seesApps = session.may("read") && session.agent.services.packages;
  const installed = useLive<Package[]>(seesApps ? installedPath : null, ["packages"]);
  const device = useDevice().data;
  return (
    <Page
      title={nameOf(session.agent)}
      detail={device ? `${device.model ?? device.os} · up ${formatDuration(device.uptime)}` : "\u00a0"}
    >
      <Attention installed={installed.data} device={device} />
      {seesApps ? (
        <Loaded live={installed}>
          {(all) => <Grid apps={all.filter(({ type, name }) => type === "app" && name !== "webdm")} />}
        </Loaded>
      ) : (
        <Card>
          <Rows>
            <SectionRows parent="content" />
          </Rows>
          <p class="quiet">Apps are not shown: their service is off, or this browser lacks the read scope.</p>
        </Card>
      )}
      {device && <Graphs />}
    </Page>
  );
}

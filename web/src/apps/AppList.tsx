import type { JSX } from "preact";
import { useEffect, useMemo, useState } from "preact/hooks";
import { Badge, Button, Card, Empty, Icon, Loaded, Note, Page, Row, Rows, url, useLive, useSession } from "../kit";
import type { Package } from "../wire";
import { AppIcon } from "./AppIcon";
import { checkUpdates, deliver, updateAll } from "./actions";
import { UploadSnaps } from "./Catalog";
import { JobProgress } from "./JobProgress";
import { installedPath, isFailing, openLink, titleOf, wantsUpdate } from "./model";

function AppRow({ app }: { app: Package }): JSX.Element {
  const manages = useSession().may("packages");
  const title = titleOf(app);
  const link = openLink(app);
  const trailing = (): JSX.Element | undefined => {
    if (app.job) return <Badge tone="accent">{app.status === "installed" ? "working" : app.status}</Badge>;
    if (isFailing(app) && !wantsUpdate(app)) return <Badge tone="bad">failing</Badge>;
    if (manages && (!app.revision || wantsUpdate(app))) {
      const verb = app.revision ? "Update" : "Install";
      return (
        <Button kind={app.revision ? "primary" : undefined} label={`${verb} ${title}`} onClick={() => deliver(app)}>
          {verb}
        </Button>
      );
    }
    if (app.disabled) return <Badge>disabled</Badge>;
    if (app.health?.state === "starting") return <Badge tone="accent">starting</Badge>;
    if (!link) return app.held ? <Badge>held</Badge> : undefined;
    return (
      <Button href={link} label={`Open ${title}`}>
        Open
      </Button>
    );
  };
  const version = wantsUpdate(app) ? `${app.version} → ${app.update_version}` : app.version;
  const detail = app.job ? (
    <JobProgress id={app.job} percent={app.progress} message={app.status_message} />
  ) : app.error ? (
    <Badge tone="bad">last change failed</Badge>
  ) : (
    [version, app.summary].filter(Boolean).join(" · ")
  );
  return (
    <Row picture={<AppIcon app={app} />} title={title} href={url`#/apps/${app.name}`} detail={detail}>
      {trailing()}
    </Row>
  );
}

interface Entry {
  app: Package;
  text: string;
  /** Kept between renders, so that filtering draws no row again. */
  row: JSX.Element;
}

function toEntries(apps: Package[] = []): Entry[] {
  return apps.map((app) => ({
    app,
    text: [app.name, app.title, app.summary, app.vendor].join("\n").toLowerCase(),
    row: <AppRow key={app.name} app={app} />,
  }));
}

const firstRows = 40;

function Group({
  title,
  entries,
  actions,
}: {
  title: string;
  entries: Entry[];
  actions?: JSX.Element | false;
}): JSX.Element | null {
  const [all, setAll] = useState(false);
  if (entries.length === 0) return null;
  return (
    <Card title={title} actions={actions}>
      <div class="app-list">
        <Rows>{entries.slice(0, all ? undefined : firstRows).map(({ row }) => row)}</Rows>
      </div>
      {!all && entries.length > firstRows && <Button onClick={() => setAll(true)}>Show all {entries.length}</Button>}
    </Card>
  );
}

/** Gives value once it has stopped changing. */
function useSettled(value: string): string {
  const [settled, setSettled] = useState(value);
  useEffect(() => {
    const timer = setTimeout(() => setSettled(value), 300);
    return () => clearTimeout(timer);
  }, [value]);
  return settled;
}

export function AppList({ initialSearch }: { initialSearch: string }): JSX.Element {
  const session = useSession();
  const [search, setSearch] = useState(initialSearch);
  const asked = useSettled(search.trim());
  // The address keeps the search for Back, without drawing the view again.
  useEffect(() => {
    if (/^#\/apps\/?(\?|$)/.test(location.hash))
      history.replaceState(null, "", asked ? url`#/apps?q=${asked}` : "#/apps");
  }, [asked]);

  // What is installed never waits for the store.
  const installed = useLive<Package[]>(installedPath, ["packages"]);
  const browsed = useLive<Package[]>("/api/v2/packages", ["packages"]);
  const found = useLive<Package[]>(asked && session.has("store") ? url`/api/v2/packages?q=${asked}` : null, [
    "packages",
  ]);
  const local = useMemo(() => toEntries(installed.data), [installed.data]);
  const offered = useMemo(() => toEntries(browsed.data), [browsed.data]);
  const results = useMemo(() => toEntries(found.data), [found.data]);

  const words = search.toLowerCase().split(/\s+/);
  const matching = (entries: Entry[]): Entry[] =>
    entries.filter(({ text }) => words.every((word) => text.includes(word)));
  const mine = matching(local);
  const listed = new Set(local.map(({ app }) => app.name));
  const available = [...matching(offered), ...(search.trim() === asked ? results : [])].filter(
    ({ app }) => !app.revision && !listed.has(app.name) && listed.add(app.name),
  );
  const remote = asked && session.has("store") ? found : browsed;
  const waiting = !remote.data && !remote.error;
  const manages = session.may("packages");

  return (
    <Page title="Apps" actions={manages && <UploadSnaps />}>
      <div class="search">
        <Icon name="search" />
        <input
          type="search"
          aria-label="Search"
          placeholder={session.has("store") ? "Search this device and the store" : "Search this device"}
          maxLength={60}
          value={search}
          onInput={(event) => setSearch(event.currentTarget.value)}
        />
      </div>
      {remote.headers?.get("Webdm-Store") === "unreachable" && (
        <Note tone="warn">
          The Snap Store does not answer. What is on this device still works, and you can upload .snap files.
        </Note>
      )}
      {remote.headers?.get("Webdm-Store") === "slow" && (
        <Note>The Snap Store is slow. Its snaps and updates appear here when it answers.</Note>
      )}
      <Loaded live={installed}>
        {(apps) => (
          <>
            <Group
              title="Installed"
              entries={mine.filter(({ app }) => app.type === "app")}
              actions={manages && apps.some(wantsUpdate) && <Button onClick={updateAll}>Update all</Button>}
            />
            <Group title="Available" entries={available} />
            {waiting && <div class="loading" role="status" aria-label="Loading" />}
            <Group title="System" entries={mine.filter(({ app }) => app.type !== "app")} />
            {!waiting && mine.length + available.length === 0 && (
              <Card>
                <Empty icon={search ? "search" : "apps"} title={search ? "Nothing matches" : "No apps yet"}>
                  <p>
                    {search
                      ? "Try other words, or upload the snap's file."
                      : "Upload a .snap file to install your first."}
                  </p>
                </Empty>
              </Card>
            )}
          </>
        )}
      </Loaded>
      <Card>
        <Rows>
          <Row icon="clock" title="Activity" detail="Running and past changes" href="#/apps/_/jobs" />
          <Row
            icon="file"
            title="Snap files"
            detail="What can be installed without the internet"
            href="#/apps/_/files"
          />
          <Row icon="layers" title="Saved data" detail="Snapshots, also of removed apps" href="#/apps/_/snapshots" />
        </Rows>
        {manages && session.has("store") && (
          <Button icon="refresh" onClick={checkUpdates}>
            Check for updates
          </Button>
        )}
      </Card>
    </Page>
  );
}

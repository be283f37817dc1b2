import type { JSX } from "preact";
import {
  Actions,
  api,
  ask,
  Badge,
  Button,
  Card,
  Check,
  Facts,
  Field,
  formatDuration,
  formatTime,
  Note,
  toast,
  useSession,
  type Values,
} from "../kit";
import type { Feed, FeedSync } from "../wire";
import { feedPath } from "./model";
import { Lacks, OfflineBadge } from "./Offline";

export function SyncBadge({ sync }: { sync: FeedSync }): JSX.Element {
  if (sync.state === "syncing") return <Badge tone="accent">Syncing</Badge>;
  return sync.state === "synced" ? <Badge tone="good">Synced</Badge> : <Badge tone="warn">Cannot sync</Badge>;
}

/** The device never shows a secret again, so an empty field keeps the one that it has. */
function secretOf(values: Values, name: string): string | undefined {
  return values.text(name) || (values.checked(`forget-${name}`) ? "" : undefined);
}

export function setUpstream(feed: Feed): void {
  const keeps = (held?: boolean): string => (held ? " Leave it empty to keep what is set." : "");
  const interval = feed.interval ?? 300;
  const fields = (
    <>
      <Field label="Upstream" name="upstream" initial={feed.upstream} placeholder="https://…/api/v1/pilet" />
      <Field
        label="Shell"
        name="shell"
        initial={feed.shell_upstream}
        placeholder="https://…/"
        hint="The address at which a browser opens the app. Give a feed, a shell or both. If you empty either, its copies are deleted."
      />
      <Field
        label="Sync every"
        name="interval"
        initial={interval % 60 ? `${interval}s` : `${interval / 60}m`}
        hint="Such as 30s, 5m or 12h."
        required
      />
      <Field
        label="Credentials"
        name="credentials"
        type="password"
        autocomplete="off"
        hint={`Optional. A token, or a header's value such as Basic KEY.${keeps(feed.has_credentials)}`}
      />
      {feed.has_credentials && <Check label="Forget the credentials" name="forget-credentials" />}
      <Field label="Extra CA" name="ca" lines={3} hint={`Optional. Certificates in PEM.${keeps(feed.has_ca)}`} />
      {feed.has_ca && <Check label="Forget the CA" name="forget-ca" />}
    </>
  );
  ask("Mirror another feed", fields, {
    action: "Save",
    onSubmit: async (values) => {
      if (!values.text("upstream") && !values.text("shell"))
        throw new Error("give the address of a feed or of a shell");
      await api("PUT", feedPath(feed.name), {
        upstream: values.text("upstream"),
        shell_upstream: values.text("shell"),
        interval: values.text("interval"),
        credentials: secretOf(values, "credentials"),
        ca: secretOf(values, "ca"),
      });
    },
  });
}

function stop({ name }: Feed): void {
  ask("Stop mirroring?", <p>The copies of the pilets and the shell are deleted. What was published here stays.</p>, {
    action: "Stop",
    danger: true,
    onSubmit: () => api("PUT", feedPath(name), { upstream: "", shell_upstream: "" }),
  });
}

async function syncNow({ name }: Feed): Promise<void> {
  await api("POST", `${feedPath(name)}/sync`);
  toast("The mirror is up to date.");
}

export function Mirror({ feed }: { feed: Feed }): JSX.Element | null {
  const admin = useSession().may("admin");
  const { sync } = feed;
  if (!sync) {
    return admin ? (
      <Card title="Mirror" actions={<Button onClick={() => setUpstream(feed)}>Set an upstream</Button>}>
        <p class="quiet">
          Copy another feed and its shell to this device, so that kiosks keep running without the internet.
        </p>
      </Card>
    ) : null;
  }
  const refresh = admin && (
    <Button icon="refresh" onClick={() => syncNow(feed)}>
      Sync now
    </Button>
  );
  return (
    <Card title="Mirror" actions={refresh}>
      {sync.last_error_at && (
        <Note tone="warn">
          <p>The last sync failed, on {formatTime(sync.last_error_at)}. Kiosks keep the last good copies.</p>
          <bdi>{sync.last_error}</bdi>
        </Note>
      )}
      <Lacks offline={feed.offline} />
      <Facts
        facts={{
          State: <SyncBadge sync={sync} />,
          Offline: <OfflineBadge offline={feed.offline} />,
          Upstream: feed.upstream,
          Shell: feed.shell_upstream,
          "Last synced": sync.synced_at && formatTime(sync.synced_at),
          "Next sync": sync.next_at && formatTime(sync.next_at),
          Interval: feed.interval && formatDuration(feed.interval),
          Credentials: feed.has_credentials && "Set",
          "Extra CA": feed.has_ca && "Set",
        }}
      />
      {admin && (
        <Actions>
          <Button icon="sliders" onClick={() => setUpstream(feed)}>
            Change
          </Button>
          <Button kind="danger" onClick={() => stop(feed)}>
            Stop mirroring
          </Button>
        </Actions>
      )}
    </Card>
  );
}

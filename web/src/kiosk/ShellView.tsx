import type { JSX } from "preact";
import { feedHref } from "../feeds/model";
import { Lacks, OfflineBadge } from "../feeds/Offline";
import {
  Actions,
  api,
  ask,
  Badge,
  Button,
  Card,
  Copyable,
  count,
  Facts,
  Field,
  formatBytes,
  formatTime,
  go,
  Loaded,
  Note,
  Page,
  Row,
  Rows,
  sentence,
  toast,
  url,
  useLive,
  useSession,
} from "../kit";
import type { Shell, ShellVersion } from "../wire";
import { listHref, shellPath, topics } from "./model";
import { Publish } from "./Publish";

function change({ feed }: Shell, fields: object): Promise<void> {
  return api("PATCH", shellPath(feed), fields);
}

async function rollBack({ feed }: Shell): Promise<void> {
  const { version } = await api<Shell>("POST", `${shellPath(feed)}/rollback`);
  toast(`Screens get version ${version} when they next load the page.`);
}

function remove(shell: Shell, version?: ShellVersion): void {
  const lost = version
    ? "Its files are deleted for good. Screens that have it open may fail until they reload."
    : `All its versions are deleted for good${shell.upstream ? ", and it is no longer mirrored" : ""}. The feed's pilets stay.`;
  ask(version ? `Delete version ${version.version}?` : `Delete the shell of ${shell.feed}?`, <p>{lost}</p>, {
    action: "Delete",
    danger: true,
    onSubmit: async () => {
      await api("DELETE", shellPath(shell.feed) + (version ? url`/versions/${version.id}` : ""));
      if (!version || shell.versions.length === 1) go(listHref);
    },
  });
}

function move(shell: Shell): void {
  const hint = "Screens that have the old address have to be given the new one.";
  ask("Move the shell", <Field label="Port" name="port" initial={String(shell.port)} hint={hint} required />, {
    action: "Move",
    onSubmit: (values) => change(shell, { port: Number(values.text("port")) || 0 }),
  });
}

function VersionRow({ shell, version }: { shell: Shell; version: ShellVersion }): JSX.Element {
  const admin = useSession().may("admin");
  const { id, current, mirrored } = version;
  const name = version.version === id ? `Version ${id}` : `${version.version} (${id})`;
  const facts = [
    mirrored && "mirrored",
    count(version.files, "file"),
    formatBytes(version.size),
    formatTime(version.added_at),
  ];
  return (
    <Row title={name} detail={facts.filter(Boolean).join(" · ")}>
      {current && <Badge tone="good">Current</Badge>}
      {admin && !current && (
        <>
          <Button label={`Pin ${name}`} onClick={() => change(shell, { pin: id })}>
            Pin
          </Button>
          <Button kind="danger" icon="trash" label={`Delete ${name}`} onClick={() => remove(shell, version)} />
        </>
      )}
    </Row>
  );
}

function Address({ shell }: { shell: Shell }): JSX.Element {
  const movable = useSession().may("admin") && shell.feed !== "default";
  return (
    <Card
      title="Address"
      actions={movable && <Button icon="sliders" label="Change the port" onClick={() => move(shell)} />}
    >
      <Copyable label="Shell address" text={shell.url} />
      <Facts
        facts={{
          Offline: <OfflineBadge offline={shell.offline} />,
          "On the device": shell.local_url.slice("http://".length, -1),
          Mirrors: shell.upstream,
        }}
      />
      <Actions>
        <Button icon="open" href={shell.url}>
          Preview
        </Button>
        <Button icon="layers" href={feedHref(shell.feed)}>
          Pilets
        </Button>
      </Actions>
    </Card>
  );
}

function Details({ shell }: { shell: Shell }): JSX.Element {
  const session = useSession();
  const admin = session.may("admin");
  const back = admin && shell.version && !shell.versions.at(-1)?.current && (
    <Button onClick={() => rollBack(shell)}>Roll back</Button>
  );
  return (
    <>
      {shell.problem && <Note tone="warn">It is not served. {sentence(shell.problem)}</Note>}
      <Lacks offline={shell.offline} />
      {shell.pinned && (
        <Note>
          <p>It is pinned to version {shell.version}, until another is published.</p>
          {admin && (
            <Actions>
              <Button onClick={() => change(shell, { pin: "" })}>
                Follow the {shell.upstream ? "upstream" : "newest"}
              </Button>
            </Actions>
          )}
        </Note>
      )}
      {shell.url && <Address shell={shell} />}
      <Card title="Versions" actions={back}>
        <Rows>
          {shell.versions.map((version) => (
            <VersionRow key={version.id} shell={shell} version={version} />
          ))}
        </Rows>
        {session.may("publish") && <Publish feed={shell.feed} />}
      </Card>
    </>
  );
}

export function ShellView({ feed }: { feed: string }): JSX.Element {
  const live = useLive<Shell>(shellPath(feed), topics);
  const { data } = live;
  const actions = useSession().may("admin") && data && (
    <Button kind="danger" icon="trash" onClick={() => remove(data)}>
      Delete
    </Button>
  );
  return (
    <Page title={`Shell of ${feed}`} back={[listHref, "Kiosk"]} actions={actions}>
      <Loaded live={live}>{(shell) => <Details shell={shell} />}</Loaded>
    </Page>
  );
}

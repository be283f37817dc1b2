import type { JSX } from "preact";
import {
  Actions,
  api,
  ask,
  Badge,
  Button,
  Card,
  Field,
  formatBytes,
  formatTime,
  go,
  Loaded,
  Note,
  Page,
  Row,
  Rows,
  Scroller,
  toast,
  url,
  useLive,
  useSession,
} from "../kit";
import type { Pilet, PiletVersion } from "../wire";
import { feedHref, piletPath, topics } from "./model";
import { changeVersion, chooseScreens, describeRule } from "./rules";

function CopyBadge({ complete }: { complete: boolean }): JSX.Element {
  return complete ? <Badge tone="good">Complete copy</Badge> : <Badge tone="warn">May lack files</Badge>;
}

export function PiletBadges({ pilet }: { pilet: Pilet }): JSX.Element {
  return (
    <>
      {!pilet.enabled && <Badge tone="warn">Disabled</Badge>}
      {pilet.enabled && !pilet.version && <Badge>Not served</Badge>}
      {pilet.pinned && <Badge tone="accent">Pinned</Badge>}
      {pilet.on_trial && <Badge tone="accent">On trial</Badge>}
      {pilet.overrides && <Badge tone="accent">Overrides upstream</Badge>}
      {pilet.mirrored && <CopyBadge complete={pilet.complete} />}
    </>
  );
}

function change(pilet: Pilet, fields: object): Promise<void> {
  return api("PATCH", piletPath(pilet), fields);
}

async function rollBack(pilet: Pilet): Promise<void> {
  const { version } = await api<Pilet>("POST", `${piletPath(pilet)}/rollback`);
  toast(`Kiosks now get ${version}.`);
}

function remove(pilet: Pilet, version?: PiletVersion): void {
  const what = version ? `${pilet.name} ${version.version}` : pilet.name;
  const lost = version ? "Its files are" : "Its versions and its config are";
  ask(`Delete ${what}?`, <p>{lost} deleted for good. Kiosks that have it open may fail until they reload.</p>, {
    action: "Delete",
    danger: true,
    onSubmit: async () => {
      await api("DELETE", piletPath(pilet) + (version ? url`/versions/${version.id}` : ""));
      if (!version || pilet.version_count === 1) go(feedHref(pilet.feed));
    },
  });
}

function VersionRow({ pilet, version }: { pilet: Pilet; version: PiletVersion }): JSX.Element {
  const admin = useSession().may("admin");
  const { id, tag, rule, current, mirrored } = version;
  const name = version.version + (mirrored ? " from the upstream" : "");
  const release = (): Promise<void> => changeVersion(pilet, version, { tag: "", rule: null });
  const facts = [version.spec, formatBytes(version.size), formatTime(version.added_at), rule && describeRule(rule)];
  return (
    <Row title={name} detail={facts.filter(Boolean).join(" · ")}>
      {current && <Badge tone="good">Current</Badge>}
      {tag && <Badge>Tag {tag}</Badge>}
      {admin && (rule || pilet.version_count > 1) && (
        <Button label={`Choose screens for ${name}`} onClick={() => chooseScreens(pilet, version)}>
          Screens
        </Button>
      )}
      {admin && (tag || rule) && (
        <Button label={`Release ${name}`} onClick={release}>
          Release
        </Button>
      )}
      {admin && !(current && pilet.pinned) && (
        <Button label={`Pin ${name}`} onClick={() => change(pilet, { pin: id })}>
          Pin
        </Button>
      )}
      {admin && !(current && mirrored) && (
        <Button kind="danger" icon="trash" label={`Delete ${name}`} onClick={() => remove(pilet, version)} />
      )}
    </Row>
  );
}

function Versions({ pilet }: { pilet: Pilet }): JSX.Element {
  const back = useSession().may("admin") && pilet.version && (pilet.on_trial || !pilet.versions?.at(-1)?.current) && (
    <Button onClick={() => rollBack(pilet)}>Roll back</Button>
  );
  return (
    <Card title="Versions" actions={back}>
      <Rows>
        {pilet.versions?.map((version) => (
          <VersionRow key={version.id} pilet={pilet} version={version} />
        ))}
      </Rows>
    </Card>
  );
}

function parseConfig(typed: string): unknown {
  try {
    return JSON.parse(typed || "null");
  } catch (cause) {
    // A phone's keyboard turns straight quotes into curly ones.
    if (/[“”]/.test(typed)) return parseConfig(typed.replace(/[“”]/g, '"'));
    throw new Error(`this is not JSON: ${(cause as Error).message}`);
  }
}

function Config({ pilet }: { pilet: Pilet }): JSX.Element {
  const text = pilet.config ? JSON.stringify(pilet.config, null, 2) : "";
  const hint = "Leave it empty for none. Whoever reads the feed can read this.";
  const edit = (): void =>
    ask(`Config of ${pilet.name}`, <Field label="JSON" name="config" lines={8} initial={text} hint={hint} />, {
      action: "Save",
      onSubmit: (values) => change(pilet, { config: parseConfig(values.text("config")) }),
    });
  return (
    <Card
      title="Config"
      actions={useSession().may("admin") && <Button icon="sliders" label="Change the config" onClick={edit} />}
    >
      {text ? (
        <Scroller label="The config's JSON">
          <pre>{text}</pre>
        </Scroller>
      ) : (
        <p class="quiet">None is set here. The pilet reads it as meta.config, in every version.</p>
      )}
    </Card>
  );
}

function Remarks({ pilet }: { pilet: Pilet }): JSX.Element {
  const admin = useSession().may("admin");
  return (
    <>
      {!pilet.enabled && <Note tone="warn">It is disabled, so the feed leaves it out.</Note>}
      {!pilet.version && (
        <Note>No version is current: each has a tag or a rule, or the upstream no longer lists it.</Note>
      )}
      {pilet.pinned && (
        <Note>
          <p>It is pinned to {pilet.version}, so newer versions are not served.</p>
          {admin && (
            <Actions>
              <Button onClick={() => change(pilet, { pin: "" })}>Follow the newest</Button>
            </Actions>
          )}
        </Note>
      )}
      {pilet.overrides && <Note>A version that was published here is served in place of the upstream's.</Note>}
      {pilet.mirrored && pilet.complete && (
        <Note tone="good">Every file that the upstream lists is on this device.</Note>
      )}
      {pilet.mirrored && !pilet.complete && (
        <Note tone="warn">
          The upstream does not list its files, so this copy has those that its code names. Any other is fetched when a
          kiosk first asks for it: try all of the pilet once while the device is online.
        </Note>
      )}
    </>
  );
}

export function PiletView({ feed, name }: { feed: string; name: string }): JSX.Element {
  const live = useLive<Pilet>(piletPath({ feed, name }), topics);
  const { data } = live;
  const actions = useSession().may("admin") && data && (
    <>
      <Button onClick={() => change(data, { enabled: !data.enabled })}>{data.enabled ? "Disable" : "Enable"}</Button>
      {!data.mirrored && (
        <Button kind="danger" icon="trash" onClick={() => remove(data)}>
          Delete
        </Button>
      )}
    </>
  );
  return (
    <Page title={name} back={[feedHref(feed), feed]} actions={actions}>
      <Loaded live={live}>
        {(pilet) => (
          <>
            <Remarks pilet={pilet} />
            <Versions pilet={pilet} />
            <Config pilet={pilet} />
          </>
        )}
      </Loaded>
    </Page>
  );
}

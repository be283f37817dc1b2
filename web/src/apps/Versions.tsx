import type { JSX } from "preact";
import { ask, Badge, Button, Card, Field, formatTime, Loaded, Row, Rows, useLive, useSession } from "../kit";
import type { Channel, Package } from "../wire";
import { control, deliver, pathOf } from "./actions";

/** With a revision, it returns to that revision's data too. */
function rollBack(app: Package, version: string, revision?: string): void {
  const loss = revision
    ? `Its data goes back to what it was under ${version}. What it has stored since is kept, but no longer used.`
    : "It keeps today's data, which the older version may not understand.";
  ask(`Go back to ${version}?`, <p>{loss}</p>, {
    action: "Roll back",
    danger: true,
    onSubmit: () => deliver(app, revision ? { revision } : { version }),
  });
}

function hold(app: Package): void {
  const choices: [string, string][] = [
    ["", "Until I release it"],
    ["1", "For a day"],
    ["7", "For a week"],
    ["30", "For 30 days"],
  ];
  ask("Hold updates", <Field label="How long" name="days" choices={choices} />, {
    action: "Hold",
    onSubmit: (values) => {
      const days = Number(values.text("days"));
      return control(app, "hold", { until: days ? new Date(Date.now() + days * 86_400_000) : undefined });
    },
  });
}

export function Versions({ app }: { app: Package }): JSX.Element {
  const session = useSession();
  const manages = session.may("packages");
  const current = app.revision ? app.versions.indexOf(app.version) : -1;
  const earlier = app.kept_revisions?.filter((one) => one.earlier) ?? [];
  const choose = (version: string, index: number): JSX.Element | false => {
    if (index === current) return <Badge tone="good">installed</Badge>;
    const kept = earlier.find((one) => one.version === version);
    const back = kept ? true : current >= 0 && index > current && version !== app.update_version;
    const verb = back ? "Roll back" : app.revision ? "Update" : "Install";
    return (
      manages && (
        <Button
          label={`${verb}: ${version}`}
          disabled={!!app.job}
          onClick={() => (back ? rollBack(app, version, kept?.revision) : deliver(app, { version }))}
        >
          {verb}
        </Button>
      )
    );
  };
  const included = app.ask_first ? "Included in Update all, but not in the update window" : "Included in Update all";
  const held = app.held_until ? `Held until ${formatTime(app.held_until)}` : "Held until you release them";
  return (
    <>
      <Card>
        <Rows>
          {app.versions.map((version, index) => (
            <Row key={version} title={version} detail={app.kept?.includes(version) && "On disk, with its data"}>
              {choose(version, index)}
            </Row>
          ))}
          {earlier
            .filter(({ version }) => version === app.version)
            .map(({ version, revision }) => (
              <Row key={revision} title={`${version}, an earlier build`} detail={`Revision ${revision}, with its data`}>
                {manages && (
                  <Button
                    label={`Roll back: revision ${revision}`}
                    disabled={!!app.job}
                    onClick={() => rollBack(app, version, revision)}
                  >
                    Roll back
                  </Button>
                )}
              </Row>
            ))}
        </Rows>
      </Card>
      {app.revision && (
        <Card>
          <Rows>
            <Row icon="clock" title="Updates" detail={app.held ? held : included}>
              {manages && (
                <Button disabled={!!app.job} onClick={() => (app.held ? control(app, "unhold") : hold(app))}>
                  {app.held ? "Release" : "Hold"}
                </Button>
              )}
            </Row>
          </Rows>
        </Card>
      )}
      {session.has("channels") && !app.unsigned && <Channels app={app} />}
    </>
  );
}

function Channels({ app }: { app: Package }): JSX.Element {
  const manages = useSession().may("packages");
  const channels = useLive<Channel[]>(`${pathOf(app)}/channels`);
  const verb = app.revision ? "Switch" : "Install";
  return (
    <Card title="Channels">
      <Loaded live={channels}>
        {(all) =>
          all.length === 0 ? (
            <p class="quiet">The Snap Store does not know this snap.</p>
          ) : (
            <Rows>
              {all.map(({ name, version }) => (
                <Row key={name} title={name} detail={version}>
                  {name === app.channel ? (
                    <Badge tone="good">following</Badge>
                  ) : (
                    manages && (
                      <Button
                        label={`${verb}: ${name}`}
                        disabled={!!app.job}
                        onClick={() => deliver(app, { channel: name })}
                      >
                        {verb}
                      </Button>
                    )
                  )}
                </Row>
              ))}
            </Rows>
          )
        }
      </Loaded>
    </Card>
  );
}

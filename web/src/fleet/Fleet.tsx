import type { JSX } from "preact";
import { Card, Facts, Loaded, Note, Page, Row, Rows, sentence, useLive } from "../kit";
import type { FleetMembership } from "../wire";

const useMembership = () => useLive<FleetMembership>("/api/v2/fleet", ["fleet", "packages"]);

const states = {
  unplanned: ["clock", undefined, "No plan for this device yet"],
  working: ["refresh", undefined, "Working towards the plan"],
  converged: ["check", "good", "As the plan wants it"],
  failed: ["alert", "bad", "Cannot follow the plan"],
} as const;

function Details({ connected, problem, status }: FleetMembership): JSX.Element {
  const [icon, tone, title] = states[status.state];
  const managed = status.packages.filter((snap) => snap.managed);
  return (
    <>
      {(problem || !connected) && (
        <Note tone="warn">
          {sentence(problem ?? "not connected to NATS")} The device goes on with the last plan that it got.
        </Note>
      )}
      <Card>
        <Rows>
          <Row icon={icon} tone={tone} title={title} detail={status.message} />
          {Object.entries(status.failures ?? {}).map(([item, why]) => (
            <Row key={item} title={item} detail={sentence(why)} />
          ))}
        </Rows>
        <Facts
          facts={{
            Group: status.group,
            Device: status.device,
            Revision: status.revision,
            "Last job": status.last_result,
          }}
        />
      </Card>
      {managed.length > 0 && (
        <Card title="Managed snaps">
          <Rows>
            {managed.map(({ name, version, health }) => (
              <Row
                key={name}
                icon="apps"
                title={name}
                detail={health ? `${version} · ${health}` : version}
                href={`#/apps/${name}`}
              />
            ))}
          </Rows>
        </Card>
      )}
    </>
  );
}

export function Fleet(): JSX.Element {
  const membership = useMembership();
  return (
    <Page title="Fleet" back={["#/device", "Device"]}>
      <Loaded live={membership}>{(loaded) => <Details {...loaded} />}</Loaded>
    </Page>
  );
}

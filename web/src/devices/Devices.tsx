import type { JSX } from "preact";
import { Badge, Button, Card, Empty, Loaded, Note, Page, Row, Rows, sentence, useLive, useSession } from "../kit";
import type { Peer, Presence } from "../wire";

/** Another agent, in its own words: anyone on the network can claim anything. */
const topics = ["devices"];

function pageAt(host: string, port: number): string {
  return `http://${host.includes(":") ? `[${host}]` : host}:${port}/`;
}

function details(...parts: (string | undefined)[]): string {
  return parts.filter(Boolean).join(" · ");
}

function PeerRow({ peer }: { peer: Peer }): JSX.Element {
  // Browsers cannot open an address that needs a zone.
  const address = peer.addresses.find((candidate) => !candidate.includes("%"));
  return (
    <Row
      icon="chip"
      title={peer.name}
      detail={details(address, peer.version, peer.architecture)}
      href={pageAt(peer.name, peer.port)}
    >
      {address && (
        <Button href={pageAt(address, peer.port)} label={`Open by IP address ${address}`}>
          By IP
        </Button>
      )}
    </Row>
  );
}

function ThisDevice({ presence }: { presence: Presence }): JSX.Element {
  const { agent } = useSession();
  return (
    <>
      <Rows>
        <Row
          icon="chip"
          tone={presence.name ? "good" : "warn"}
          title={presence.name ?? "No name yet"}
          detail={presence.name ? details(agent.version, agent.architecture) : "It takes one once it is on a network."}
        >
          {presence.responder === "avahi" && <Badge>Through Avahi</Badge>}
        </Row>
      </Rows>
      {presence.problem && <Note tone="warn">{sentence(presence.problem)}</Note>}
    </>
  );
}

export function Devices(): JSX.Element {
  const presence = useLive<Presence>("/api/v2/devices/self", topics);
  const peers = useLive<Peer[]>("/api/v2/devices", topics);
  return (
    <Page title="Devices" detail="webdm on this network" back={["#/device", "Device"]}>
      <Card title="This device">
        <Loaded live={presence}>{(own) => <ThisDevice presence={own} />}</Loaded>
      </Card>
      <Card title="Other devices">
        <Loaded live={peers}>
          {(all) =>
            all.length === 0 ? (
              <Empty icon="network" title="No other devices">
                <p>A device that runs webdm on the same network shows here a few seconds after it starts.</p>
              </Empty>
            ) : (
              <>
                <Rows>
                  {all.map((peer) => (
                    <PeerRow key={`${peer.name} ${peer.id}`} peer={peer} />
                  ))}
                </Rows>
                <p class="quiet">Each device describes itself, and pairs separately.</p>
              </>
            )
          }
        </Loaded>
      </Card>
    </Page>
  );
}

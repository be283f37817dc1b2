// A browser's login belongs to one device's origin, so it goes to the other device to choose a snap, and comes back with an offer.
import type { JSX } from "preact";
import { AppIcon } from "../apps/AppIcon";
import { bringSnap } from "../apps/bring";
import { installedPath, titleOf } from "../apps/model";
import {
  Actions,
  api,
  Button,
  Card,
  Field,
  Form,
  Loaded,
  Note,
  Page,
  type Place,
  Row,
  Rows,
  useLive,
  useSession,
} from "../kit";
import type { Package, Peer, Share } from "../wire";

const view = "#/device/copy";
const back: [string, string] = ["#/device", "Device"];

/** Gives the address of a device's page, or nothing for what is not a web address. */
function pageAt(typed: string): URL | undefined {
  try {
    const hasScheme = /^[a-z]+:\/\//i.test(typed);
    const page = new URL(hasScheme ? typed : `http://${typed}`);
    if (!hasScheme && !/:\d+(\/|$)/.test(typed)) page.port = "4200";
    return /^https?:$/.test(page.protocol) ? page : undefined;
  } catch {
    return undefined;
  }
}

function visit(page: URL | undefined, query: string[][]): void {
  if (!page) throw new Error("that is not a device's address: write it as shop.local or 192.168.1.20");
  location.assign(`${page.origin}${page.pathname}${view}?${new URLSearchParams(query)}`);
}

function Choose(): JSX.Element {
  const peers = useLive<Peer[]>(useSession().agent.services.devices ? "/api/v2/devices" : null, ["devices"]).data ?? [];
  const from = (host: string): void => visit(pageAt(host), [["to", location.origin + location.pathname]]);
  return (
    <Page title="Copy a snap" detail="From a device on which this browser is paired as an admin" back={back}>
      {peers.length > 0 && (
        <Card title="Devices on this network">
          <Rows>
            {peers.map(({ id, name, port, architecture }) => (
              <Row key={`${name} ${id}`} icon="chip" title={name} detail={architecture}>
                <Button label={`Choose a snap on ${name}`} onClick={() => from(`${name}:${port}`)}>
                  Choose a snap
                </Button>
              </Row>
            ))}
          </Rows>
        </Card>
      )}
      <Card title="By address">
        <Form action="Choose a snap there" onSubmit={(values) => from(values.text("address"))}>
          <Field
            label="The other device"
            name="address"
            placeholder="192.168.1.20"
            hint="Write it as you do when you open its page."
            required
          />
        </Form>
      </Card>
    </Page>
  );
}

function Offer({ to }: { to: URL }): JSX.Element {
  const installed = useLive<Package[]>(installedPath, ["packages"]);
  const send = async (app: Package): Promise<void> => {
    const { name, version, links } = await api<Share>("POST", "/api/v2/shares", { name: app.name });
    visit(to, [["name", name], ["version", version], ...links.map((link) => ["link", link])]);
  };
  return (
    <Page title="Send a snap" detail={`To ${to.host}`} back={back}>
      <Note>That device can then fetch the snap and those that it needs, for an hour. It gets none of their data.</Note>
      <Card>
        <Loaded live={installed}>
          {(apps) => (
            <Rows>
              {apps.map((app) => (
                <Row key={app.name} picture={<AppIcon app={app} />} title={titleOf(app)} detail={app.version}>
                  <Button label={`Send ${app.name}`} onClick={() => send(app)}>
                    Send
                  </Button>
                </Row>
              ))}
            </Rows>
          )}
        </Loaded>
      </Card>
    </Page>
  );
}

function Receive({ query }: { query: URLSearchParams }): JSX.Element {
  const [name, links] = [query.get("name"), query.getAll("link")];
  const hosts = links.map((link) => pageAt(link)?.hostname).join(", ");
  return (
    <Page title="Copy a snap" back={back}>
      <Card title={`${name} ${query.get("version") ?? ""}`}>
        <p>
          This device fetches it from <bdi>{hosts}</bdi>, with any snap that it needs, and installs it. A large one
          takes a few minutes.
        </p>
        <Actions>
          <Button kind="primary" icon="download" onClick={() => bringSnap("/api/v2/copies", { name, links })}>
            Copy and install
          </Button>
        </Actions>
      </Card>
    </Page>
  );
}

export function Nearby({ query }: Place): JSX.Element {
  const to = pageAt(query.get("to") ?? "");
  if (query.has("link")) return <Receive query={query} />;
  return to ? <Offer to={to} /> : <Choose />;
}

import type { JSX } from "preact";
import {
  api,
  ask,
  Button,
  Card,
  Facts,
  Field,
  Loaded,
  Note,
  Page,
  Row,
  Rows,
  sentence,
  url,
  useLive,
  useSession,
} from "../kit";
import type { Names, Proxy as WayOut } from "../wire";

const topics = ["reach"];

function allow(): void {
  const hint = "Add only a name that you or your network's owner control.";
  ask(
    "Answer to another name",
    <Field label="Name" name="name" required placeholder="kiosk.example.org" hint={hint} />,
    {
      action: "Add",
      onSubmit: (values) => api("POST", "/api/v2/names", { name: values.text("name") }),
    },
  );
}

function forget(name: string): void {
  const lost =
    name === location.hostname
      ? "This page uses that name, and will stop working."
      : "Links with that name will stop working.";
  ask(`Stop answering to ${name}?`, <p>{lost}</p>, {
    action: "Remove",
    danger: true,
    onSubmit: () => api("DELETE", url`/api/v2/names/${name}`),
  });
}

function NameList({ names }: { names: Names }): JSX.Element {
  const admin = useSession().may("admin");
  const suffixes = [...names.search_domains, "lan", "home"].map((suffix) => `.${suffix}`).join(", ");
  return (
    <Card
      title="Names"
      actions={
        admin && (
          <Button icon="plus" onClick={allow}>
            Add a name
          </Button>
        )
      }
    >
      <Rows>
        {names.own.map((name) => (
          <Row key={name} icon="chip" title={name} detail={`Also with ${suffixes} and other private endings`} />
        ))}
        {names.configured.map((name) => (
          <Row key={`set ${name}`} icon="sliders" title={name} detail="From the allowed_hosts setting" />
        ))}
        {names.added.map((name) => (
          <Row key={`added ${name}`} icon="network" title={name}>
            {admin && <Button kind="danger" icon="trash" label={`Remove ${name}`} onClick={() => forget(name)} />}
          </Row>
        ))}
      </Rows>
    </Card>
  );
}

function InFront({ names }: { names: Names }): JSX.Element {
  return (
    <Card title="Proxy in front">
      {names.untrusted_proxy && (
        <Note tone="warn">
          <p>
            This page comes through a proxy at {names.caller}, so all of its users look like one. If it is yours, add
            that address to the <code>trusted_proxies</code> setting.
          </p>
        </Note>
      )}
      <Facts
        facts={{
          "Public address": names.public_url ?? "Not set",
          "Trusted proxies": names.trusted_proxies.join(", ") || "None",
          "You are seen as": names.via ? `${names.caller}, by way of ${names.via}` : names.caller,
        }}
      />
    </Card>
  );
}

function changeWayOut({ https, no_proxy }: WayOut): void {
  const exceptions = no_proxy.join(", ");
  const fields = (
    <>
      <Field
        label="Address"
        name="url"
        placeholder={https ?? "http://proxy.example:3128"}
        hint="With a login, type http://USER:PASSWORD@HOST:PORT. Type off for no proxy, or default for the setting."
      />
      <Field
        label="Reach these directly"
        name="no_proxy"
        initial={exceptions}
        hint="Names, domains such as .example.org, and networks such as 192.168.0.0/16"
      />
    </>
  );
  ask("Go out through a proxy", fields, {
    action: "Save",
    onSubmit: (values) =>
      api("PATCH", "/api/v2/proxy", {
        url: /^default$/i.test(values.text("url")) ? "" : values.text("url") || undefined,
        no_proxy: values.text("no_proxy") === exceptions ? undefined : [values.text("no_proxy")],
      }),
  });
}

const sources = {
  owner: "This page, or the command",
  settings: "The proxy.url setting",
  environment: "The environment",
};

function Outward({ proxy }: { proxy: WayOut }): JSX.Element {
  const change = (
    <Button label="Change the proxy on the way out" onClick={() => changeWayOut(proxy)}>
      Change
    </Button>
  );
  return (
    <Card title="Proxy on the way out" actions={useSession().may("admin") && change}>
      {proxy.error && <Note tone="bad">{sentence(proxy.error)}</Note>}
      <Facts
        facts={{
          Proxy: proxy.https ?? "None",
          "For plain HTTP": proxy.http !== proxy.https && (proxy.http ?? "None"),
          "Reached directly": proxy.no_proxy.join(", "),
          "Set by": proxy.from && sources[proxy.from],
        }}
      />
      <p class="quiet">
        Mirrors, the fleet, backups and notifications use it. The Snap Store is reached by snapd, which has its own.
      </p>
    </Card>
  );
}

export function Reach(): JSX.Element {
  const names = useLive<Names>("/api/v2/names", topics);
  const proxy = useLive<WayOut>("/api/v2/proxy", topics);
  return (
    <Page title="Names and proxies" back={["#/device", "Device"]}>
      <Loaded live={names}>
        {(all) => (
          <>
            <NameList names={all} />
            <InFront names={all} />
          </>
        )}
      </Loaded>
      <Loaded live={proxy}>{(wayOut) => <Outward proxy={wayOut} />}</Loaded>
    </Page>
  );
}

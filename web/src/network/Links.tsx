import type { JSX } from "preact";
import { useState } from "preact/hooks";
import {
  Actions,
  api,
  ask,
  Badge,
  Button,
  Card,
  Empty,
  Facts,
  Field,
  Loaded,
  Page,
  Row,
  Rows,
  url,
  useInterval,
  useLive,
} from "../kit";
import type { Link, Network, WifiNetwork } from "../wire";
import { networkPath } from "./section";
import { TrialNote, tryChange } from "./trial";

const states: Record<Link["state"], string> = {
  connected: "Connected",
  connecting: "Connecting",
  disconnected: "Not connected",
  unavailable: "No cable, or switched off",
  unmanaged: "Not managed by NetworkManager",
};

const securities: Record<WifiNetwork["security"], string> = {
  open: "Open",
  owe: "Open, encrypted",
  "wpa-psk": "WPA2",
  sae: "WPA3",
  wep: "WEP, which webdm cannot join",
  enterprise: "Enterprise, which webdm cannot join",
};

const safetyNet = <p class="quiet">If this page cannot reach the device afterwards, the change is undone by itself.</p>;

function pathOf(link: Link): string {
  return networkPath + url`/links/${link.name}`;
}

function join(link: Link, network?: WifiNetwork): void {
  const hint = network
    ? "Leave it empty if the device has been on this network before."
    : "Leave it empty for an open network.";
  const fields = (
    <>
      {!network && <Field label="Network" name="ssid" required />}
      {network?.security !== "open" && network?.security !== "owe" && (
        <Field label="Password" name="password" type="password" autocomplete="off" hint={hint} />
      )}
      {safetyNet}
    </>
  );
  ask(network ? `Join ${network.ssid}?` : "Join a hidden network", fields, {
    action: "Join",
    onSubmit: (values) =>
      tryChange("POST", `${pathOf(link)}/join`, {
        ssid: network?.ssid ?? values.text("ssid"),
        password: values.exact("password"),
      }),
  });
}

function setAddress(link: Link): void {
  const fields = (
    <>
      <Field
        label="Address"
        name="address"
        initial={link.addresses.find((address) => address.includes("."))}
        placeholder="192.168.1.20/24"
        hint="Choose one that the router does not hand out."
        required
      />
      <Field label="Gateway" name="gateway" initial={link.gateway} hint="The router's address." />
      <Field label="DNS servers" name="dns" initial={link.dns.join(", ")} />
      {safetyNet}
    </>
  );
  ask(`A fixed address for ${link.name}`, fields, {
    action: "Try it",
    onSubmit: (values) => {
      const address = values.text("address");
      const body = { address, gateway: values.text("gateway"), dns: [values.text("dns")] };
      return tryChange("PUT", `${pathOf(link)}/address`, body, /^[\d.]+/.exec(address)?.[0]);
    },
  });
}

function takeFromRouter(link: Link): void {
  ask(`Let the router choose the address of ${link.name}?`, safetyNet, {
    action: "Try it",
    onSubmit: () => tryChange("PUT", `${pathOf(link)}/address`, { address: "" }),
  });
}

function InRange({ link, networks }: { link: Link; networks: WifiNetwork[] }): JSX.Element {
  return (
    <Rows>
      {networks.map((network) => (
        <Row
          key={network.ssid}
          icon="wifi"
          title={network.ssid}
          detail={`${securities[network.security]} · signal ${network.signal}%`}
        >
          {network.ssid === link.network ? (
            <Badge tone="good">In use</Badge>
          ) : (
            !["wep", "enterprise"].includes(network.security) && (
              <Button label={`Join ${network.ssid}`} onClick={() => join(link, network)}>
                Join
              </Button>
            )
          )}
        </Row>
      ))}
      <Row icon="plus" title="A hidden network">
        <Button label="Join a hidden network" onClick={() => join(link)}>
          Join
        </Button>
      </Row>
    </Rows>
  );
}

function LinkCard({ link }: { link: Link }): JSX.Element {
  const [networks, setNetworks] = useState<WifiNetwork[]>();
  const usable = link.state !== "unmanaged" && link.state !== "unavailable";
  return (
    <Card title={`${link.kind === "wifi" ? "Wi-Fi" : "Wired"} (${link.name})`}>
      <Facts
        facts={{
          State: states[link.state],
          Network: link.network,
          [link.fixed ? "Fixed address" : "Address"]: link.addresses
            .filter((address) => !address.startsWith("fe80:"))
            .join("\n"),
          Gateway: link.gateway,
          DNS: link.dns.join("\n"),
        }}
      />
      {usable && (
        <Actions>
          {link.kind === "wifi" && (
            <Button icon="search" onClick={async () => setNetworks(await api("POST", `${pathOf(link)}/scan`))}>
              Find networks
            </Button>
          )}
          {(link.kind !== "wifi" || link.network) && (
            <Button label={`Set a fixed address for ${link.name}`} onClick={() => setAddress(link)}>
              Set a fixed address
            </Button>
          )}
          {link.fixed && <Button onClick={() => takeFromRouter(link)}>Let the router choose</Button>}
        </Actions>
      )}
      {usable && networks && <InRange link={link} networks={networks} />}
    </Card>
  );
}

export function Links(): JSX.Element {
  const live = useLive<Network>(networkPath, ["network"]);
  useInterval(5, live.reload);
  return (
    <Page title="Network" back={["#/device", "Device"]}>
      <TrialNote trial={live.data?.trial} />
      <Loaded live={live}>
        {({ links }) =>
          links.length === 0 ? (
            <Card>
              <Empty icon="wifi" title="NetworkManager knows no wired or Wi-Fi link" />
            </Card>
          ) : (
            links.map((link) => <LinkCard key={link.name} link={link} />)
          )
        }
      </Loaded>
    </Page>
  );
}

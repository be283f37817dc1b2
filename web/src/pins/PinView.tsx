import type { JSX } from "preact";
import {
  api,
  Button,
  Card,
  Copyable,
  count,
  Facts,
  formatBytes,
  formatTime,
  Note,
  Page,
  Progress,
  Row,
  Rows,
  sentence,
  toast,
} from "../kit";
import type { Pin, PinCheck } from "../wire";
import { changePin, removePin } from "./dialogs";
import { listHref, pinPath, pinSize, pinTitle, StateBadge, stateTone } from "./pin";
import { Quotas } from "./Quotas";

async function verify(pin: Pin): Promise<void> {
  const { damaged } = await api<PinCheck>("POST", pinPath(pin, "/verify"));
  if (damaged) toast(`Found ${count(damaged, "damaged block")}, to be fetched again from a peer.`, "bad");
  else toast("Everything on disk is sound.");
}

function Archive({ pin }: { pin: Pin }): JSX.Element {
  const found = pin.state !== "searching";
  return (
    <Card title="Archive" actions={found && <Button onClick={() => verify(pin)}>Check the disk</Button>}>
      {pin.state === "syncing" && <Progress label="Download" percent={(100 * pin.held_bytes) / pin.bytes} />}
      <Facts
        facts={{
          State: <StateBadge pin={pin} />,
          Size: pinSize(pin),
          Files: found && pin.files.toLocaleString(),
          Version: found && pin.version,
          "On disk": found && formatBytes(pin.disk_usage),
          Account: pin.account,
          "Last error": pin.last_error_at && `${formatTime(pin.last_error_at)}: ${pin.last_error}`,
        }}
      />
      <Copyable label="Dat address" text={pin.url} />
    </Card>
  );
}

function Sites({ pin }: { pin: Pin }): JSX.Element {
  const unproven = pin.domains.filter((domain) => !pin.sites.some((site) => new URL(site).hostname === domain));
  return (
    <Card
      title="Site"
      actions={<Button icon="sliders" label="Change the site's address" onClick={() => changePin(pin)} />}
    >
      {pin.sites.length + unproven.length === 0 ? (
        <p class="quiet">
          {pin.name ? "This device is not serving sites." : "Give it a name to serve its files as a web site."}
        </p>
      ) : (
        <Rows>
          {pin.sites.map((site) => (
            <Row key={site} title={site}>
              <Button icon="open" href={site} label={`Open ${site}`}>
                Open
              </Button>
            </Row>
          ))}
          {unproven.map((domain) => (
            <Row key={domain} title={domain} detail="Does not lead to this device yet." />
          ))}
        </Rows>
      )}
    </Card>
  );
}

function Peers({ pin }: { pin: Pin }): JSX.Element {
  return (
    <Card title="Peers">
      {pin.peers.length === 0 ? (
        <p class="quiet">No peer is connected.</p>
      ) : (
        <Rows>
          {pin.peers.map(({ address, downloaded, uploaded }) => (
            <Row
              key={address}
              icon="network"
              title={address}
              detail={`Fetched ${formatBytes(downloaded)}, sent ${formatBytes(uploaded)}`}
            />
          ))}
        </Rows>
      )}
    </Card>
  );
}

export function PinView({ pin }: { pin: Pin }): JSX.Element {
  const unpin = (
    <Button kind="danger" icon="trash" onClick={() => removePin(pin)}>
      Unpin
    </Button>
  );
  return (
    <Page title={pinTitle(pin)} detail={pin.description} back={[listHref, "Dat archives"]} actions={unpin}>
      {pin.reason && <Note tone={stateTone(pin)}>{sentence(pin.reason)}</Note>}
      {pin.warning && <Note tone="warn">{sentence(pin.warning)}</Note>}
      {pin.state === "paused" && <Quotas account={pin.account} />}
      <Archive pin={pin} />
      <Sites pin={pin} />
      <Peers pin={pin} />
    </Page>
  );
}

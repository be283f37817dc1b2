import type { JSX } from "preact";
import { Button, Card, count, Empty, Loaded, Page, type Place, Progress, Row, Rows } from "../kit";
import type { Pin } from "../wire";
import { addPin } from "./dialogs";
import { PinView } from "./PinView";
import { pinHref, pinSize, pinTitle, StateBadge, shortKey, usePins } from "./pin";
import { Quotas } from "./Quotas";

function PinRow({ pin }: { pin: Pin }): JSX.Element {
  const detail = (
    <>
      {[pin.account, pinSize(pin), count(pin.peers.length, "peer")].filter(Boolean).join(" · ")}
      {pin.state === "syncing" && (
        <Progress label={`Download of ${pinTitle(pin)}`} percent={(100 * pin.held_bytes) / pin.bytes} />
      )}
    </>
  );
  return (
    <Row href={pinHref(pin)} icon="pin" title={pinTitle(pin)} detail={detail}>
      <StateBadge pin={pin} />
    </Row>
  );
}

export function Pins({ path, query }: Place): JSX.Element {
  const pins = usePins();
  const chosen = pins.data?.find((pin) => shortKey(pin) === path[0] && pin.account === (query.get("account") ?? ""));
  if (chosen) return <PinView pin={chosen} />;
  const add = (
    <Button kind="primary" icon="plus" onClick={addPin}>
      Pin an archive
    </Button>
  );
  return (
    <Page title="Dat archives" back={["#/content", "Content"]} actions={add}>
      <Card>
        <Loaded live={pins}>
          {(all) =>
            all.length === 0 ? (
              <Empty icon="pin" title="Nothing is pinned">
                <p class="quiet">Pin a Dat archive, and this device keeps it online after its author has left.</p>
              </Empty>
            ) : (
              <Rows>
                {all.map((pin) => (
                  <PinRow key={pin.account + pin.key} pin={pin} />
                ))}
              </Rows>
            )
          }
        </Loaded>
      </Card>
      <Quotas />
    </Page>
  );
}

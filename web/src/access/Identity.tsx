import type { JSX } from "preact";
import {
  Actions,
  api,
  ask,
  Button,
  Card,
  Facts,
  type Live,
  Loaded,
  Page,
  Row,
  toast,
  url,
  useLive,
  useSession,
} from "../kit";
import type { DeviceIdentity } from "../wire";

const signalNames: Record<string, string> = {
  "device-tree": "serial number",
  cpuinfo: "serial number",
  dmi: "firmware UUID",
  mac: "network address",
};

function useIdentity(): Live<DeviceIdentity> {
  return useLive<DeviceIdentity>(useSession().may("admin") ? "/api/v2/identity" : null, ["identity"]);
}

function takeBack(id: string): void {
  const effect =
    "Do this only if the old board is out of use, or two devices will share one identity. Its name, certificate, tokens and accounts come back, and this browser stays paired.";
  ask("Take the old identity back?", <p>{effect}</p>, {
    action: "Take it back",
    onSubmit: async () => {
      await api("POST", url`/api/v2/identity/former/${id}/take-back`);
      toast("The device is taking its old identity back.");
    },
  });
}

function forget(id: string): void {
  ask("Forget the old identity?", <p>Its certificate, tokens and accounts are deleted from this card for good.</p>, {
    action: "Forget it",
    danger: true,
    onSubmit: () => api("DELETE", url`/api/v2/identity/former/${id}`),
  });
}

function reset(): void {
  const loss =
    "The ID, the certificate, and every token and account are deleted, so this browser loses its access. Snaps and content stay. To get back in you need a preset code, a shell or a recovery file.";
  ask("Reset the identity?", <p>{loss}</p>, {
    action: "Reset",
    danger: true,
    onSubmit: () => api("POST", "/api/v2/identity/reset"),
  });
}

export function Identity(): JSX.Element {
  return (
    <Page title="Identity" detail="What makes this device itself" back={["#/access", "Access"]}>
      <Loaded live={useIdentity()}>
        {({ id, signals, temporary, former }) => (
          <>
            <Card>
              <Facts
                facts={{
                  ID: id,
                  "Board known by": [...new Set(signals.map((name) => signalNames[name]))].join(", ") || "nothing",
                  Lasts: temporary && "until webdm stops",
                }}
              />
            </Card>
            {former.map((old) => (
              <Card key={old} title={`Formerly ${old}`}>
                <p>
                  This card had that identity on another board. Take it back if this board replaces that one. Forget it
                  if this card is a copy.
                </p>
                <Actions>
                  <Button kind="primary" onClick={() => takeBack(old)}>
                    Take back
                  </Button>
                  <Button onClick={() => forget(old)}>Forget</Button>
                </Actions>
              </Card>
            ))}
            <Card title="Prepare for copying">
              <p>Reset the identity, power off, and copy the card. Each copy then makes an identity of its own.</p>
              <Actions>
                <Button kind="danger" onClick={reset}>
                  Reset the identity
                </Button>
              </Actions>
            </Card>
          </>
        )}
      </Loaded>
    </Page>
  );
}

/** A row for Home, until the owner has said whether the card was moved or copied. */
export function IdentityAttention(): JSX.Element | null {
  if (!useIdentity().data?.former.length) return null;
  return (
    <Row
      icon="chip"
      tone="warn"
      title="This card came from another board"
      detail="It has a new identity. Take the old one back, or forget it."
      href="#/access/identity"
    />
  );
}

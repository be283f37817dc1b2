import type { JSX } from "preact";
import { Actions, api, Button, Note, send, sentence, toast } from "../kit";
import { Store, useStore } from "../kit/store";
import type { Network, NetworkTrial, PairingCode } from "../wire";
import { networkPath } from "./section";

/** Set while this tab waits to reach the device after its own change. link pairs a browser at the new address. */
const waiting = new Store<{ link?: string } | undefined>(undefined);

/** A request that is under way when the link changes never ends by itself. */
async function readSoon(): Promise<Network | undefined> {
  const stop = new AbortController();
  setTimeout(() => stop.abort(), 3000);
  return send(networkPath, { signal: stop.signal })
    .then((response) => response.json())
    .catch(() => undefined);
}

async function keep(): Promise<void> {
  await api("POST", `${networkPath}/keep`);
  toast("The change is kept.");
}

/** To reach the device with the change in effect is the proof that it is good. */
async function keepOnceReached(seconds: number): Promise<void> {
  for (const ends = performance.now() + (seconds + 15) * 1000; performance.now() < ends; ) {
    await new Promise((done) => setTimeout(done, 1000));
    const network = await readSoon();
    if (network?.trial?.state === "waiting") return keep();
    if (network && network.trial?.state !== "applying") return;
  }
}

/** Begins a change. A new address is a new origin to the browser, which has to pair there. */
export async function tryChange(method: string, path: string, body: object, movesTo?: string): Promise<void> {
  let link: string | undefined;
  if (movesTo && movesTo !== location.hostname) {
    const { links } = await api<PairingCode>("POST", "/api/v2/auth/codes");
    const direct = links.find((candidate) => candidate.startsWith("http://localhost:")) ?? links.at(-1);
    link = direct?.replace(/\/\/.*(:\d+\/)/, (_, port) => `//${movesTo}${port}`);
  }
  const trial = await api<NetworkTrial>(method, path, body);
  waiting.set({ link });
  void keepOnceReached(trial.undone_in ?? 0)
    .catch((error) => toast(sentence(error), "bad"))
    .finally(() => waiting.set(undefined));
}

export function TrialNote({ trial }: { trial?: NetworkTrial }): JSX.Element | null {
  const own = useStore(waiting);
  if (own) {
    return (
      <Note>
        <p>Waiting to reach the device again. If this page cannot, the change is undone by itself in a few minutes.</p>
        <p>If the device has moved to another network, put this phone on it too.</p>
        {own.link && (
          <Actions>
            <Button href={own.link}>Open the new address</Button>
          </Actions>
        )}
      </Note>
    );
  }
  if (!trial) return null;
  if (trial.state === "undone")
    return (
      <Note tone="warn">
        <bdi>
          The last change to {trial.link} was undone. {sentence(trial.reason)}
        </bdi>
      </Note>
    );
  return (
    <Note tone="warn">
      <bdi>
        {trial.link} is on trial to {trial.summary}. Unless you keep that within {trial.undone_in} seconds, it is
        undone.
      </bdi>
      <Actions>
        <Button disabled={trial.state !== "waiting"} onClick={keep}>
          Keep
        </Button>
        <Button onClick={() => api("POST", `${networkPath}/undo`)}>Undo</Button>
      </Actions>
    </Note>
  );
}

import type { JSX } from "preact";
import { useEffect, useLayoutEffect, useMemo, useRef } from "preact/hooks";
import { Restoring, restoring } from "../backups/Restoring";
import { Icon, Loaded, Note, Page, useLive } from "../kit";
import { mounted, token } from "../kit/api";
import { deviceName, nameOf } from "../kit/device";
import { Dialogs } from "../kit/dialog";
import { connected, keepListening } from "../kit/live";
import { place } from "../kit/router";
import { Session, SessionContext, useSession } from "../kit/session";
import { useStore } from "../kit/store";
import { Toasts } from "../kit/toast";
import { transfers } from "../kit/transfer";
import type { Agent, Session as Caller } from "../wire";
import { destinationsFor, View } from "./destinations";
import { Pair } from "./Pair";
import { Transfers } from "./Transfers";

export function App(): JSX.Element {
  const held = useStore(token);
  const [first, code] = useStore(place).path;
  const restore = useStore(restoring);
  if (restore) return <Restoring restore={restore} />;
  return (
    <>
      {!held || first === "pair" ? <Pair code={first === "pair" ? code : undefined} /> : <SignedIn key={held} />}
      <Dialogs />
      <Toasts />
    </>
  );
}

function SignedIn(): JSX.Element {
  useEffect(keepListening, []);
  const caller = useLive<Caller>("/api/v2/auth/session");
  const agent = useLive<Agent>("/api/v2/agent", ["agent", "device"]);
  useReloadAfterUpgrade(agent.data?.version);
  useLayoutEffect(() => agent.data && deviceName.set(nameOf(agent.data)), [agent.data]);
  const session = useMemo(
    () => caller.data && agent.data && new Session(caller.data, agent.data),
    [caller.data, agent.data],
  );
  if (!session) {
    return (
      <main class="gate">
        <Page title="Connecting">
          <Loaded<unknown> live={caller.data ? agent : caller}>{() => null}</Loaded>
        </Page>
      </main>
    );
  }
  return (
    <SessionContext.Provider value={session}>
      <Frame />
    </SessionContext.Provider>
  );
}

/** A new agent brings a new page, but not during an upload, whose file a reload would let go of. */
function useReloadAfterUpgrade(version?: string): void {
  const loaded = useRef(version);
  loaded.current ??= version;
  useEffect(() => {
    if (!version || version === loaded.current) return;
    // The pause lets whoever began the upload act on its answer.
    const reloadIfIdle = (): unknown => transfers.value.length === 0 && location.reload();
    reloadIfIdle();
    return transfers.follow(() => setTimeout(reloadIfIdle, 1000));
  }, [version]);
}

function Frame(): JSX.Element {
  const session = useSession();
  const here = useStore(place);
  const address = here.path.join("/");
  useEffect(() => void scrollTo(0, 0), [address]);
  return (
    <>
      <nav class="destinations" aria-label="Main">
        <div class="brand">
          <img src={mounted("/assets/icon.svg")} alt="" width={32} height={32} />
          <bdi>{nameOf(session.agent)}</bdi>
        </div>
        {destinationsFor(session).map(({ name, title, icon }) => (
          <a key={name} href={`#/${name}`} aria-current={name === (here.path[0] ?? "") ? "page" : undefined}>
            <Icon name={icon} />
            {title}
          </a>
        ))}
      </nav>
      <div class="beside">
        <main>
          {address && (
            <p class="which-device">
              <Icon name="chip" />
              <bdi>{nameOf(session.agent)}</bdi>
            </p>
          )}
          {!useStore(connected) && (
            <div role="status">
              <Note tone="warn">
                Reconnecting. The device is restarting or out of reach; this page will catch up by itself.
              </Note>
            </div>
          )}
          <Transfers />
          <View key={address} {...here} />
        </main>
      </div>
    </>
  );
}

import type { JSX } from "preact";
import { useEffect, useState } from "preact/hooks";
import { Button, Card, go, Note, Page, Progress, url } from "../kit";
import { mounted, revoked, storageKey, token } from "../kit/api";
import { Store } from "../kit/store";
import type { NewToken, Restore } from "../wire";
import { home } from "./model";

const restoringKey = storageKey("restoring");

function stored(): Restore | undefined {
  try {
    return JSON.parse(localStorage.getItem(restoringKey) ?? "");
  } catch {
    return undefined;
  }
}

/** The restore for which the agent is starting afresh. It outlasts a reload, which a restored certificate calls for. */
export const restoring = new Store<Restore | undefined>(stored());
restoring.follow(() =>
  restoring.value
    ? localStorage.setItem(restoringKey, JSON.stringify(restoring.value))
    : localStorage.removeItem(restoringKey),
);

/** Shows a restore that has begun, to its end. */
export function follow(begun: Restore): void {
  if (begun.state === "done") {
    go(home + url`/data/${begun.jobs?.[0] ?? ""}`);
    return;
  }
  restoring.set(begun);
  go(`${home}/restored`);
}

/** Reports whether the agent is back, and gets a token from it if the restore has replaced this browser's. */
async function isBack({ ticket }: Restore): Promise<boolean> {
  // A refusal must not sign the browser out here, so this goes around the kit.
  const headers = { Authorization: `Bearer ${token.value}` };
  const progress = await fetch(mounted("/api/v2/restore"), { headers });
  if (progress.status >= 500 || (progress.ok && (await progress.json()).state === "swapping")) return false;
  if (!ticket) return true;
  const rejoined = await fetch(mounted("/api/v2/restore/rejoin"), {
    method: "POST",
    headers,
    body: JSON.stringify({ ticket }),
  });
  if (rejoined.status === 201) {
    const issued: NewToken = await rejoined.json();
    revoked.set(false);
    token.set(issued.token);
  }
  return rejoined.status < 500;
}

const patientTries = 40;

/** Stands in for the whole page while the agent starts afresh. */
export function Restoring({ restore }: { restore: Restore }): JSX.Element {
  const [tries, setTries] = useState(0);
  useEffect(() => {
    const timer = setTimeout(async () => {
      if (await isBack(restore).catch(() => false)) restoring.set(undefined);
      else setTries(tries + 1);
    }, 500);
    return () => clearTimeout(timer);
  }, [restore, tries]);
  return (
    <main class="gate">
      <Page title="Restoring" detail="The backup is whole, and the device is starting afresh from it.">
        <Card>
          <Progress label="Restoring" />
        </Card>
        {tries > patientTries && (
          <Note tone="warn">
            <p>
              The device may have taken the name, the port or the certificate in the backup. Reload, or open it there.
            </p>
            {restore.notes?.map((note) => (
              <p key={note}>Note: {note}.</p>
            ))}
            <Button onClick={() => restoring.set(undefined)}>Stop waiting</Button>
          </Note>
        )}
      </Page>
    </main>
  );
}

import type { JSX } from "preact";
import { Badge, Note } from "../kit";
import type { Readiness } from "../wire";

export function OfflineBadge({ offline }: { offline: Readiness }): JSX.Element {
  return offline.ready ? <Badge tone="good">Ready offline</Badge> : <Badge tone="warn">Not ready offline</Badge>;
}

export function Lacks({ offline }: { offline: Readiness }): JSX.Element | null {
  if (offline.ready) return null;
  return (
    <Note tone="warn">
      <p>Without the internet, screens would go without this:</p>
      {offline.lacks.map((lack) => (
        <p key={lack}>
          <bdi>{lack}</bdi>
        </p>
      ))}
    </Note>
  );
}

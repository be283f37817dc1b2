import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { Actions, Button, Card, Empty, formatTime, Loaded, Page, Row, Rows, url, useLive } from "../kit";
import type { AuditEntry } from "../wire";

const pageSize = 100;

function Entries({ kind, before }: { kind: string; before?: number }): JSX.Element {
  const entries = useLive<AuditEntry[]>(url`/api/v2/audit?limit=${pageSize}&kind=${kind}&before=${before ?? ""}`, [
    "audit",
  ]);
  const [older, setOlder] = useState(false);
  const last = entries.data?.[pageSize - 1];
  return (
    <Loaded live={entries}>
      {(all) => (
        <>
          {all.length === 0 && !before && <Empty icon="list" title="Nothing has been changed yet" />}
          <Rows>
            {all.map(({ id, time, who, from, what }) => (
              <Row key={id} title={what} detail={[who, from, formatTime(time)].filter(Boolean).join(" · ")} />
            ))}
          </Rows>
          {last &&
            (older ? (
              <Entries kind={kind} before={last.id} />
            ) : (
              <Button onClick={() => setOlder(true)}>Show older</Button>
            ))}
        </>
      )}
    </Loaded>
  );
}

const kinds = [
  ["", "All"],
  ["change", "Changes"],
  ["login", "Logins"],
  ["content", "Content"],
] as const;

export function Audit(): JSX.Element {
  const [shown, show] = useState("");
  return (
    <Page title="Audit trail" detail="The last 5,000 of each kind, newest first" back={["#/access", "Access"]}>
      <Actions>
        {kinds.map(([kind, label]) => (
          <Button key={kind} kind={kind === shown ? "primary" : undefined} onClick={() => show(kind)}>
            {label}
          </Button>
        ))}
      </Actions>
      <Card>
        <Entries key={shown} kind={shown} />
      </Card>
    </Page>
  );
}

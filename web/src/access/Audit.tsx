import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { Button, Card, Empty, formatTime, Loaded, Page, Row, Rows, useLive } from "../kit";
import type { AuditEntry } from "../wire";

const pageSize = 100;

function Entries({ before }: { before?: number }): JSX.Element {
  const entries = useLive<AuditEntry[]>(`/api/v2/audit?limit=${pageSize}${before ? `&before=${before}` : ""}`, [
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
          {last && (older ? <Entries before={last.id} /> : <Button onClick={() => setOlder(true)}>Show older</Button>)}
        </>
      )}
    </Loaded>
  );
}

export function Audit(): JSX.Element {
  return (
    <Page title="Audit trail" detail="The last 5,000 changes, newest first" back={["#/access", "Access"]}>
      <Card>
        <Entries />
      </Card>
    </Page>
  );
}

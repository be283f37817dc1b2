import type { JSX } from "preact";
import { useMemo } from "preact/hooks";
import { Card, Loaded, Page, Row, Rows, url, useLive } from "../kit";
import type { Finding } from "../wire";

export function Checkup(): JSX.Element {
  const now = useMemo(() => new Date().toISOString(), []);
  const findings = useLive<Finding[]>(url`/api/v2/doctor?now=${now}`, ["agent"]);
  return (
    <Page title="Checkup" back={["#/device", "Device"]}>
      <Card>
        <Loaded live={findings}>
          {(all) => (
            <Rows>
              {all.map(({ check, ok, message, fix }) => (
                <Row
                  key={message}
                  icon={ok ? "check" : "alert"}
                  tone={ok ? "good" : "bad"}
                  title={check.charAt(0).toUpperCase() + check.slice(1)}
                  detail={fix ? `${message}. To mend it: ${fix}` : message}
                />
              ))}
            </Rows>
          )}
        </Loaded>
      </Card>
    </Page>
  );
}

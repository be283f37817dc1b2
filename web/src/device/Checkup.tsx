import type { JSX } from "preact";
import { useMemo } from "preact/hooks";
import { Card, Loaded, Page, Row, Rows, type Section, url, useLive } from "../kit";
import type { Finding } from "../wire";

function Checkup(): JSX.Element {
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

export const checkup: Section = {
  parent: "device",
  name: "checkup",
  title: "Checkup",
  summary: "Find what is wrong, and how to mend it",
  icon: "check",
  service: "auth",
  access: "read",
  View: Checkup,
};

import type { JSX } from "preact";
import { api, ask, Button, Card, count, Field, formatBytes, Loaded, Row, Rows, useLive, useSession } from "../kit";
import type { PinQuota } from "../wire";

const megabyte = 1e6;

function owner({ account }: PinQuota): string {
  return account || "this device";
}

function parseMegabytes(text: string): number {
  const bytes = Math.round(Number(text.replace(/\s*mb$/i, "")) * megabyte);
  if (text && !(bytes > 0 && Number.isSafeInteger(bytes))) throw new Error("give a number of megabytes, such as 500");
  return bytes;
}

function change(quota: PinQuota): void {
  const field = (
    <Field
      label="Megabytes"
      name="megabytes"
      initial={quota.default ? "" : String(quota.quota / megabyte)}
      hint="Leave it empty for the default. A lower quota deletes nothing."
    />
  );
  ask(`Quota of ${owner(quota)}`, field, {
    action: "Save",
    onSubmit: (values) =>
      api("POST", "/api/v2/pins/quotas", { account: quota.account, quota: parseMegabytes(values.text("megabytes")) }),
  });
}

/** The quotas that the caller may see, or only that of one account. */
export function Quotas({ account }: { account?: string }): JSX.Element {
  const quotas = useLive<PinQuota[]>("/api/v2/pins/quotas", ["pins", "auth"]);
  const admin = useSession().may("admin");
  return (
    <Card title="Quota">
      <Loaded live={quotas}>
        {(all) => (
          <Rows>
            {all
              .filter((quota) => account === undefined || quota.account === account)
              .map((quota) => (
                <Row
                  key={quota.account}
                  icon={quota.account ? "person" : "chip"}
                  title={quota.account || "This device"}
                  detail={`${count(quota.pins, "pin")} · ${formatBytes(quota.usage)} of ${formatBytes(quota.quota)}`}
                >
                  {admin && (
                    <Button
                      icon="sliders"
                      label={`Change the quota of ${owner(quota)}`}
                      onClick={() => change(quota)}
                    />
                  )}
                </Row>
              ))}
          </Rows>
        )}
      </Loaded>
    </Card>
  );
}

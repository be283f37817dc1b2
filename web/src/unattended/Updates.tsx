import type { JSX } from "preact";
import { titleOf } from "../apps/model";
import {
  api,
  ask,
  Badge,
  Button,
  Card,
  Check,
  Field,
  formatTime,
  Loaded,
  Page,
  Row,
  Rows,
  url,
  useLive,
  useSession,
} from "../kit";
import type { Package, UpdatePolicy } from "../wire";

const path = "/api/v2/updates";
const modes = { automatic: "Automatic", notify: "Tell me", hold: "Hold" };

function modeOf(app: Package): keyof typeof modes {
  return app.held ? "hold" : app.ask_first ? "notify" : "automatic";
}

function chooseMode(app: Package): void {
  const field = <Field label="When it has one" name="mode" initial={modeOf(app)} choices={Object.entries(modes)} />;
  ask(`Updates of ${titleOf(app)}`, field, {
    action: "Save",
    onSubmit: (values) => api("PUT", url`/api/v2/packages/${app.name}/updates`, { mode: values.text("mode") }),
  });
}

function chooseWindow(policy: UpdatePolicy): void {
  const isFleets = policy.from === "fleet";
  const fields = (
    <>
      {!isFleets && (
        <Field
          label="Days and hours"
          name="window"
          initial={policy.window}
          placeholder="sun 02:00-04:00"
          suggestions={["sun 02:00-04:00", "mon-fri 23:00-01:00", "daily 03:00-05:00"]}
          hint="By the device's clock. Leave it empty for no window."
        />
      )}
      <Check name="reboot" label="Reboot in the window if an update needs it" initial={policy.reboot} />
    </>
  );
  ask("Update window", fields, {
    action: "Save",
    onSubmit: (values) =>
      api("PATCH", path, {
        window: isFleets ? undefined : values.text("window") || "off",
        reboot: values.checked("reboot"),
      }),
  });
}

function describe({ window, open, next_turn, from, reboot }: UpdatePolicy): string {
  if (!window) return "Apps from the store may be refreshed at any hour. With a window, that happens only inside it.";
  return [
    next_turn && `${open ? "Closes" : "Opens"} ${formatTime(next_turn)}.`,
    reboot ? "The device may reboot in it." : "An update that needs a reboot waits for you.",
    from === "fleet" && "The fleet's plan sets it.",
  ]
    .filter(Boolean)
    .join(" ");
}

export function Updates(): JSX.Element {
  const session = useSession();
  const live = useLive<UpdatePolicy>(path, ["updates"]);
  const installed = useLive<Package[]>("/api/v2/packages?installed_only=true", ["packages"]).data ?? [];
  return (
    <Page title="Update window" back={["#/device", "Device"]}>
      <Card>
        <Loaded live={live}>
          {(policy) => (
            <Rows>
              <Row icon="clock" title={policy.window || "No window"} detail={describe(policy)}>
                {policy.open && <Badge tone="good">open</Badge>}
                {session.may("admin") && (
                  <Button onClick={() => chooseWindow(policy)}>{policy.window ? "Change" : "Set one"}</Button>
                )}
              </Row>
            </Rows>
          )}
        </Loaded>
      </Card>
      {installed.length > 0 && (
        <Card title="What the window does">
          <Rows>
            {installed.map((app) => (
              <Row
                key={app.name}
                title={titleOf(app)}
                detail={app.managed_by ? `Managed by ${app.managed_by}` : modes[modeOf(app)]}
              >
                {session.may("packages") && !app.managed_by && (
                  <Button label={`Change: ${titleOf(app)}`} disabled={!!app.job} onClick={() => chooseMode(app)}>
                    Change
                  </Button>
                )}
              </Row>
            ))}
          </Rows>
        </Card>
      )}
    </Page>
  );
}

import type { JSX } from "preact";
import {
  api,
  ask,
  Button,
  Card,
  Check,
  Field,
  formatTime,
  type IconName,
  Row,
  Rows,
  sentence,
  type Tone,
  useSession,
} from "../kit";
import type { Package, SnapHealth } from "../wire";
import { keep, pathOf } from "./actions";

const looks: Record<SnapHealth["state"], { icon: IconName; tone?: Tone; title: string }> = {
  ok: { icon: "check", tone: "good", title: "Working" },
  starting: { icon: "refresh", tone: "accent", title: "Starting" },
  failing: { icon: "alert", tone: "bad", title: "Failing" },
  unknown: { icon: "info", title: "Not known" },
};

function setPolicy(app: Package): void {
  const fields = (
    <>
      <Field
        label="Health URL"
        name="url"
        initial={app.health_policy?.url ?? ""}
        hint="Such as /health. Leave it empty to judge the snap by its ports."
      />
      <Check name="undo" label="Undo an upgrade that fails" initial={!app.health_policy?.no_undo} />
    </>
  );
  ask("How it is judged", fields, {
    action: "Save",
    onSubmit: (values) =>
      api("PUT", `${pathOf(app)}/health`, { url: values.text("url"), no_undo: !values.checked("undo") }),
  });
}

export function Health({ app }: { app: Package }): JSX.Element | null {
  const manages = useSession().may("packages");
  const { health, probation_until: probation } = app;
  if (!health || app.disabled || (!app.services && !app.used_by && health.state === "ok")) return null;
  return (
    <Card title="Health" actions={manages && <Button onClick={() => setPolicy(app)}>Set checks</Button>}>
      <Rows>
        <Row {...looks[health.state]} detail={sentence(health.reason)} />
        {probation && !app.job && (
          <Row
            icon="clock"
            title="On probation"
            detail={`If it fails before ${formatTime(probation)}, the upgrade is undone.`}
          >
            {manages && <Button onClick={() => keep(app.name)}>Keep</Button>}
          </Row>
        )}
        {app.health_policy?.no_undo && (
          <Row icon="alert" tone="warn" title="Undoing is off" detail="A version that fails stays installed." />
        )}
      </Rows>
    </Card>
  );
}

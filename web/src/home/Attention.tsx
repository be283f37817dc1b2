import type { JSX } from "preact";
import { IdentityAttention } from "../access/Identity";
import { updateAll } from "../apps/actions";
import { JobRow } from "../apps/Jobs";
import { isFailing, titleOf, wantsUpdate } from "../apps/model";
import { ClockAttention } from "../device/ClockAttention";
import { reboot } from "../device/power";
import { Button, count, formatBytes, Row, Rows, sentence, url, useLive, useSession } from "../kit";
import { sectionsFor } from "../shell/sections";
import type { DeviceInfo, Job, Package } from "../wire";

function AppTrouble({ app }: { app: Package }): JSX.Element | null {
  if (isFailing(app) && !app.job) {
    return (
      <Row
        icon="alert"
        tone="bad"
        title={`${titleOf(app)} is failing`}
        detail={`${sentence(app.health?.reason)} See its log.`}
        href={url`#/apps/${app.name}/logs`}
      />
    );
  }
  if (!app.failed_job) return null;
  return (
    <Row
      icon="alert"
      tone="warn"
      title={`A change to ${titleOf(app)} failed`}
      detail={sentence(app.error)}
      href={url`#/apps/_/jobs/${app.failed_job}`}
    />
  );
}

/** What needs the owner. The card hides itself while it has no row. */
export function Attention({ installed, device }: { installed?: Package[]; device?: DeviceInfo }): JSX.Element {
  const session = useSession();
  const running = useLive<Job[]>(installed ? "/api/v2/jobs" : null, ["packages"]).data?.filter(
    ({ status }) => status === "running",
  );
  const updates = installed?.filter((app) => wantsUpdate(app) && !app.job) ?? [];
  return (
    <section class="attention" aria-label="Needs attention">
      <Rows>
        {Object.entries(session.agent.services).map(
          ([name, health]) =>
            health?.error && (
              <Row
                key={name}
                icon="alert"
                tone="bad"
                title={`The ${name} service is down`}
                detail={sentence(health.error)}
              />
            ),
        )}
        <IdentityAttention />
        {device && <ClockAttention device={device} />}
        {installed?.map((app) => (
          <AppTrouble key={app.name} app={app} />
        ))}
        {device?.disk_low && (
          <Row
            icon="layers"
            tone="warn"
            title="The disk is nearly full"
            detail={`${formatBytes(device.disk_free)} is free. See what can go.`}
            href="#/device/disk"
          />
        )}
        {device?.reboot_due && (
          <Row icon="power" tone="warn" title="A reboot is due" detail="It finishes an update.">
            {session.may("admin") && <Button onClick={reboot}>Reboot</Button>}
          </Row>
        )}
        {sectionsFor(session).map(({ name, Attention: Trouble }) => Trouble && <Trouble key={name} />)}
        {running?.map((job) => (
          <JobRow key={job.id} job={job} />
        ))}
        {updates.length > 0 && (
          <Row
            icon="download"
            title={count(updates.length, "update")}
            detail={updates.slice(0, 5).map(titleOf).join(", ")}
            href="#/apps"
          >
            {session.may("packages") && (
              <Button kind="primary" onClick={updateAll}>
                Update all
              </Button>
            )}
          </Row>
        )}
      </Rows>
    </section>
  );
}

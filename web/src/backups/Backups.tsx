import type { JSX } from "preact";
import {
  Actions,
  api,
  ask,
  Button,
  Card,
  Empty,
  Facts,
  Field,
  formatBytes,
  formatDuration,
  Loaded,
  Note,
  Page,
  Progress,
  Row,
  Rows,
  send,
  sentence,
  useLive,
} from "../kit";
import type { Place } from "../kit/router";
import type { BackupPlan, StoredBackup } from "../wire";
import { home, lastGood, saveFile, usePlan } from "./model";
import { Recover } from "./Recover";
import { Restored } from "./Restored";
import { Stored } from "./Stored";
import { chooseTarget, forgetTarget } from "./target";

const schedules = new Map([
  [3600, "Every hour"],
  [6 * 3600, "Every 6 hours"],
  [86400, "Every day"],
  [7 * 86400, "Every week"],
  [0, "Only on request"],
]);

function spell(every: number): string {
  return schedules.get(every) ?? `Every ${formatDuration(every)}`;
}

function changePlan({ every, keep, skip_snaps, skip_folders }: BackupPlan): void {
  const choices = [...new Set([...schedules.keys(), every])].map((time): [string, string] => [`${time}`, spell(time)]);
  ask(
    "Schedule",
    <>
      <Field label="Back up" name="every" choices={choices} initial={`${every}`} />
      <Field label="Backups to keep" name="keep" type="number" initial={`${keep}`} required />
      <Field label="Snaps to leave out" name="snaps" initial={skip_snaps?.join(", ")} hint="Put commas between them." />
      <Field
        label="Folders to leave out"
        name="folders"
        lines={2}
        initial={skip_folders?.join("\n")}
        hint="One on each line, such as catalog or snaps/NAME/data/common/cache."
      />
    </>,
    {
      action: "Save",
      onSubmit: (values) =>
        api("PATCH", "/api/v2/backups/plan", {
          every: Number(values.text("every")),
          keep: Number(values.text("keep")),
          skip_snaps: values.text("snaps").split(/[\s,;]+/),
          skip_folders: values.text("folders").split("\n"),
        }),
    },
  );
}

function Standing({ plan }: { plan: BackupPlan }): JSX.Element {
  const { running, last_good, overdue, next_in } = plan;
  if (running) {
    const detail = (
      <>
        {formatBytes(running.read)} read · {formatBytes(running.sent)} sent
        <Progress label="Backup" percent={last_good && Math.min(99, (100 * running.read) / last_good.size)} />
      </>
    );
    return (
      <Row icon="upload" title="Backing up" detail={detail}>
        <Button onClick={() => api("DELETE", "/api/v2/backups/run")}>Cancel</Button>
      </Row>
    );
  }
  const next = next_in === undefined ? undefined : `The next is in ${formatDuration(next_in)}.`;
  return (
    <Row
      icon={overdue ? "alert" : last_good ? "check" : "clock"}
      tone={overdue ? "warn" : last_good && "good"}
      title={lastGood(plan)}
      detail={overdue ? "A backup is overdue." : next}
    />
  );
}

function Planned({ plan }: { plan: BackupPlan }): JSX.Element {
  const backups = useLive<StoredBackup[]>("/api/v2/backups", ["backups"]);
  return (
    <>
      <Card>
        <Rows>
          <Standing plan={plan} />
        </Rows>
        <Facts
          facts={{
            Target: plan.target,
            Schedule: spell(plan.every),
            Keep: plan.keep,
            "Left out": [...(plan.skip_snaps ?? []), ...(plan.skip_folders ?? [])].join(", "),
          }}
        />
        <Actions>
          <Button kind="primary" disabled={!!plan.running} onClick={() => api("POST", "/api/v2/backups/run")}>
            Back up now
          </Button>
          <Button onClick={() => changePlan(plan)}>Change the schedule</Button>
          <Button onClick={() => chooseTarget(plan)}>Change the target</Button>
          <Button onClick={forgetTarget}>Stop</Button>
        </Actions>
      </Card>
      {!(plan.error && backups.error) && (
        <Card title="On the target">
          <Loaded live={backups}>{(all) => <Stored backups={all} />}</Loaded>
        </Card>
      )}
    </>
  );
}

function Plan({ plan }: { plan: BackupPlan }): JSX.Element {
  return (
    <>
      {plan.error && <Note tone="bad">The last backup failed. {sentence(plan.error)}</Note>}
      {plan.warning && <Note tone="warn">{sentence(plan.warning)}</Note>}
      {plan.target ? (
        <Planned plan={plan} />
      ) : (
        <Card>
          <Empty icon="upload" title="Nothing is backed up by itself">
            <p>The device can send its apps, data and settings to a disk or a server every day, encrypted.</p>
            <Button kind="primary" onClick={() => chooseTarget(plan)}>
              Choose a target
            </Button>
          </Empty>
        </Card>
      )}
    </>
  );
}

async function download(full: boolean): Promise<void> {
  const answer = await send(`/api/v2/backup?full=${full}`, { method: "POST" });
  const archive = await answer.blob().catch(async () => {
    const { download_error } = await api<BackupPlan>("GET", "/api/v2/backups/plan");
    throw new Error(`the backup was cut short: ${download_error ?? "this browser could not take all of it"}`);
  });
  saveFile(`webdm-${new Date().toISOString().slice(0, 10)}${full ? "-full" : ""}.tar.gz`, archive);
}

function Backups(): JSX.Element {
  const plan = usePlan();
  const restore = (
    <Button icon="refresh" href={`${home}/restore`}>
      Restore from a backup
    </Button>
  );
  return (
    <Page title="Backup" back={["#/device", "Device"]} actions={restore}>
      <Loaded live={plan}>{(loaded) => <Plan plan={loaded} />}</Loaded>
      <Card title="As a file">
        <p>A backup file is not encrypted, and holds the device's keys, so keep it private.</p>
        <Actions>
          <Button icon="download" onClick={() => download(true)}>
            Download everything
          </Button>
          <Button icon="download" onClick={() => download(false)}>
            Download without apps
          </Button>
        </Actions>
      </Card>
    </Page>
  );
}

export function View({ path: [view, job] }: Place): JSX.Element {
  if (view === "restore") return <Recover />;
  return view === "restored" || view === "data" ? <Restored job={job} /> : <Backups />;
}

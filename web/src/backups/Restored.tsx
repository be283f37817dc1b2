import type { JSX } from "preact";
import { JobProgress } from "../apps/JobProgress";
import { Card, Loaded, Note, Page, Progress, Row, Rows, sentence, url, useLive } from "../kit";
import type { Job, Restore } from "../wire";
import { home } from "./model";

const looks = {
  done: { icon: "check", tone: "good" },
  failed: { icon: "alert", tone: "bad" },
  skipped: { icon: "info", tone: "warn" },
} as const;

function Apps({ id }: { id: string }): JSX.Element {
  const live = useLive<Job>(url`/api/v2/jobs/${id}`, ["packages", "job"]);
  return (
    <Loaded live={live}>
      {(job) => (
        <>
          {job.status === "done" && <Note tone="good">Restored.</Note>}
          {job.error && <Note tone="bad">{sentence(job.error)}</Note>}
          <Card title="Apps">
            {job.status === "running" && <JobProgress id={id} percent={job.progress} message={job.message} />}
            <Rows>
              {job.results?.map(({ package: name, status, message }) => (
                <Row
                  key={name}
                  {...(looks[status as keyof typeof looks] ?? { icon: "clock" })}
                  title={name}
                  detail={sentence(message ?? status)}
                  href={status === "done" ? url`#/apps/${name}` : undefined}
                />
              ))}
            </Rows>
          </Card>
        </>
      )}
    </Loaded>
  );
}

function Outcome({ state, error, notes, jobs }: Restore): JSX.Element {
  return (
    <>
      {error && <Note tone="bad">{sentence(error)}</Note>}
      {state === "done" && !jobs && <Note tone="good">Restored.</Note>}
      {state !== "done" && !error && <Progress label="Restoring" />}
      {notes && (
        <Note tone="warn">
          {notes.map((note) => (
            <p key={note}>{sentence(note)}</p>
          ))}
        </Note>
      )}
      {jobs?.map((id) => (
        <Apps key={id} id={id} />
      ))}
    </>
  );
}

/** How the last restore went or, given its job, that of one app's data. */
export function Restored({ job }: { job?: string }): JSX.Element {
  const restore = useLive<Restore>(job ? null : "/api/v2/restore", ["backups"]);
  return (
    <Page title="The restore" back={[home, "Backup"]}>
      {job ? <Apps id={job} /> : <Loaded live={restore}>{(loaded) => <Outcome {...loaded} />}</Loaded>}
    </Page>
  );
}

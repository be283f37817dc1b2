import type { JSX } from "preact";
import { useState } from "preact/hooks";
import {
  Actions,
  Button,
  Card,
  Empty,
  Facts,
  formatTime,
  type IconName,
  Loaded,
  Note,
  Page,
  Row,
  Rows,
  Scroller,
  sentence,
  type Tone,
  url,
  useEvents,
  useLive,
  useSession,
} from "../kit";
import type { Job } from "../wire";
import { cancel, keep } from "./actions";
import { JobProgress } from "./JobProgress";

const looks: Record<string, { icon: IconName; tone: Tone }> = {
  done: { icon: "check", tone: "good" },
  failed: { icon: "alert", tone: "bad" },
  cancelled: { icon: "close", tone: "warn" },
  skipped: { icon: "info", tone: "warn" },
  running: { icon: "refresh", tone: "accent" },
  waiting: { icon: "clock", tone: "accent" },
};

function author(job: Job): string | undefined {
  return job.external ? "begun outside webdm" : job.by;
}

/** While a version is judged, the owner can settle the matter either way. Going back cannot be stopped. */
export function JobButtons({ id, narrow }: { id: string; narrow?: boolean }): JSX.Element | null {
  const read = useLive<Job>(url`/api/v2/jobs/${id}`).data;
  const [seen, setSeen] = useState<Job>();
  useEvents<Job>(["job"], (job) => job.id === id && setSeen(job));
  const job = seen?.id === id ? seen : read;
  if (!useSession().may("packages") || job?.phase === "going-back") return null;
  const judged = job?.phase === "judging" && !narrow ? job.package : undefined;
  return (
    <>
      {judged && <Button onClick={() => keep(judged)}>Keep</Button>}
      <Button onClick={() => cancel(id)}>Cancel</Button>
    </>
  );
}

export function JobRow({ job }: { job: Job }): JSX.Element {
  const running = job.status === "running";
  const past = [job.status, formatTime(job.created_at), author(job)].filter(Boolean).join(" · ");
  return (
    <Row
      {...looks[job.status]}
      title={job.summary}
      href={url`#/apps/_/jobs/${job.id}`}
      detail={running ? <JobProgress id={job.id} percent={job.progress} message={job.message} /> : past}
    >
      {running && <JobButtons id={job.id} narrow />}
    </Row>
  );
}

export function Jobs(): JSX.Element {
  const jobs = useLive<Job[]>("/api/v2/jobs", ["packages"]);
  return (
    <Page title="Activity" back={["#/apps", "Apps"]}>
      <Card>
        <Loaded live={jobs}>
          {(all) =>
            all.length === 0 ? (
              <Empty icon="clock" title="Nothing has been installed or changed yet" />
            ) : (
              <Rows>
                {all.map((job) => (
                  <JobRow key={job.id} job={job} />
                ))}
              </Rows>
            )
          }
        </Loaded>
      </Card>
    </Page>
  );
}

export function JobPage({ id }: { id: string }): JSX.Element {
  const live = useLive<Job>(url`/api/v2/jobs/${id}`, ["packages"]);
  return (
    <Page title={live.data?.summary ?? `Job ${id}`} back={["#/apps/_/jobs", "Activity"]}>
      <Loaded live={live}>
        {(job) => (
          <>
            {job.status === "running" ? (
              <Card>
                <Rows>
                  <JobRow job={job} />
                </Rows>
              </Card>
            ) : (
              <Note tone={looks[job.status]?.tone}>{sentence(job.error ?? job.message)}</Note>
            )}
            {job.results && (
              <Card title="Results">
                <Rows>
                  {job.results.map(({ package: name, status, message }) => (
                    <Row
                      key={name}
                      {...looks[status]}
                      title={name}
                      href={url`#/apps/${name}`}
                      detail={message ? `${status}: ${message}` : status}
                    />
                  ))}
                </Rows>
              </Card>
            )}
            {job.log && (
              <Card title="The service's last log lines">
                <Scroller label="Log">
                  <pre>{job.log.join("\n")}</pre>
                </Scroller>
              </Card>
            )}
            <Card>
              <Facts facts={{ Job: job.id, Began: formatTime(job.created_at), By: author(job) }} />
              <Actions>
                {job.error_kind === "disk-full" && <Button href="#/device/disk">See what can go</Button>}
                {job.package && <Button href={url`#/apps/${job.package}`}>Go to {job.package}</Button>}
                {job.snapshot && <Button href={url`#/apps/${job.package ?? ""}/snapshots`}>See its snapshots</Button>}
              </Actions>
            </Card>
          </>
        )}
      </Loaded>
    </Page>
  );
}

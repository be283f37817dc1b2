import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { Progress, useEvents } from "../kit";
import type { Job } from "../wire";

/** Follows a job by its events, so that progress costs no request. */
export function JobProgress({ id, percent, message }: { id: string; percent?: number; message?: string }): JSX.Element {
  const [seen, setSeen] = useState<Job>();
  useEvents<Job>(["job"], (job) => job.id === id && setSeen(job));
  const current = seen?.id === id && seen.progress >= (percent ?? 0) ? seen : { progress: percent, message };
  return (
    <>
      <bdi>{current.message}</bdi>
      <Progress label="Progress" percent={current.progress} />
    </>
  );
}
